"""Which files hold series on meshes. This is asked before NumPy or MPI is loaded."""

from pathlib import Path

_MESH_SUFFIXES = (".xdmf", ".xmf", ".pvd", ".vtu")


def is_mesh_file(path: Path) -> bool:
    """Recordings on meshes are the only files that all ranks work on."""
    return path.suffix.lower() in _MESH_SUFFIXES
