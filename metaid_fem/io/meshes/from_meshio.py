"""Any mesh that meshio reads. Call this in isolation: its readers can loop on a damaged file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cells import Block
from ...core.errors import InputError
from ..extras import optional
from .contents import Group, MeshContents, groups_by_tag, material_array

_SHAPES = {
    "line|curve": "interval",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "hexahedron": "hexahedron",
    "wedge": "prism",
    "pyramid": "pyramid",
}
# What meshio passes over in text formats, though it changes the mesh.
_UNREAD = {
    (".bdf", ".fem", ".nas"): rb"^(GRDSET|INCLUDE|CQUADX|CTRAX|CTRIAX|BEGIN SUPER)",
    (".dat", ".tec"): rb"^\s*ZONE\b.*?^\s*(ZONE)\b",
}


def read_with_meshio(path: Path, shown: Path, file_format: str | None = None) -> MeshContents:
    """`shown` is the name for messages."""
    meshio = optional("meshio", f"Reading {shown}", "mesh")
    name = path.name.lower()
    if not file_format and not name.endswith(tuple(meshio.extension_to_filetypes)):
        raise InputError(
            f"{shown} is not a Gmsh mesh, and meshio does not know its ending. Give a .msh file, "
            "or one that meshio reads, such as .inp, .xdmf, .vtu, .med or .mesh."
        )
    for endings, pattern in _UNREAD.items():
        if name.endswith(endings) and (match := re.search(b"(?ims)" + pattern, path.read_bytes())):
            raise InputError(
                f"{shown} has an entry {match[1].decode()} that may change the mesh and is not "
                "read. Export all cells as one plane or solid part, in global coordinates."
            )
    try:
        mesh = meshio.read(path, file_format)
        if name.endswith((".e", ".exo", ".ex2")):
            mesh.cell_data["exodus:material"] = _exodus_blocks(path, mesh.cells)
        return _contents(mesh, shown)
    except ImportError as error:
        raise InputError(f"Reading {shown} needs {error.name}. Install it with pip.") from None


def _exodus_blocks(path: Path, blocks: list[Any]) -> list[Array]:
    """Exodus gives each material a block of cells, whose number meshio does not pass on."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        used = [n for n in range(len(file["eb_prop1"])) if f"connect{n + 1}" in file.variables]
        numbers = np.array(file["eb_prop1"][:])[used]
    # meshio's own writer counts from 0, which is no tag.
    numbers += 0 in numbers
    return [np.full(len(block), n) for block, n in zip(blocks, numbers, strict=True)]


def _contents(mesh: Any, shown: Path) -> MeshContents:
    kept = [n for n, block in enumerate(mesh.cells) if block.dim and len(block)]
    blocks = [_block(mesh.cells[n], shown) for n in kept]
    arrays = {
        name: np.concatenate([np.asarray(parts[n]).reshape(len(mesh.cells[n]), -1) for n in kept])
        for name, parts in mesh.cell_data.items()
        if kept and len({np.shape(parts[n])[1:] for n in kept}) == 1
    }
    if np.any(arrays.get("vtkGhostType", 0)):
        raise InputError(f"{shown} has hidden or ghost cells (vtkGhostType). Save it without them.")
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise InputError(f"{shown} has a GRID in a local system (CP). Export global coordinates.")
    tags, notices = material_array(arrays, shown)
    # Gmsh's sign only tells an orientation.
    groups = [] if tags is None else groups_by_tag(abs(tags) if "gmsh:physical" in arrays else tags)
    if tags is not None and (families := getattr(mesh, "cell_tags", None)):
        # MED numbers each combination of groups, and users know only the groups' names.
        labels = dict.fromkeys(name for names in families.values() for name in names)
        members = (np.isin(tags, [f for f in families if name in families[f]]) for name in labels)
        groups = [Group(np.flatnonzero(m), name=n) for m, n in zip(members, labels, strict=True)]
    starts = np.cumsum([0, *(len(block.cells) for block in blocks)])
    for name, parts in mesh.cell_sets.items():
        if kept and not name.startswith("gmsh:"):
            rows = [np.asarray([] if parts[n] is None else parts[n], dtype=int) for n in kept]
            groups.append(Group(np.concatenate(list(map(np.add, rows, starts))), name=name))
    names = {
        (int(entry[1]), name): abs(int(entry[0]))
        for name, entry in mesh.field_data.items()
        if np.shape(entry) == (2,) and np.asarray(entry).dtype.kind in "iu"
    }
    return MeshContents(np.asarray(mesh.points, dtype=float), blocks, groups, names, notices)


def _block(block: Any, shown: Path) -> Block:
    for pattern, shape in _SHAPES.items():
        if re.search(pattern, block.type.lower()):
            return Block(shape, np.asarray(block.data, dtype=np.int64))
    raise InputError(
        f"{shown} has {block.type} cells. Mesh it with triangles, quadrilaterals, tetrahedra, "
        "hexahedra, prisms or pyramids."
    )
