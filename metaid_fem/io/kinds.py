"""Which files hold series on meshes. This is asked before NumPy or MPI is loaded."""

import importlib.util
from pathlib import Path

XDMF = (".xdmf", ".xmf")
ADIOS = (".bp", ".bp4", ".bp5")
VTK_INDICES = (".pvd", ".series")
VTK_SNAPSHOTS = (".vtk", ".vtm", *(f".{p}vt{kind}" for p in ("", "p") for kind in "uirsp"))


def is_adios(path: Path) -> bool:
    return path.suffix.lower() in ADIOS or (path.is_dir() and (path / "md.idx").is_file())


def is_mesh_file(path: Path) -> bool:
    """Recordings on meshes are the only files that all ranks work on."""
    return path.suffix.lower() in (*XDMF, *VTK_INDICES, *VTK_SNAPSHOTS) or is_adios(path)


def has_stack() -> bool:
    """Without DOLFINx, one process reads a series, for the methods that need only its points."""
    return importlib.util.find_spec("dolfinx") is not None
