"""Gmsh's .msh files.

Gmsh runs as a script any file whose head it does not know, and also a file NAME.opt beside it. So
it only ever sees a copy with a checked head, in a folder of its own.
"""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.cells import Block
from ...core.errors import InputError
from ..encoding import decode
from ..extras import optional
from .contents import Group, MeshContents
from .from_meshio import read_with_meshio

_HEAD = re.compile(rb"\$(MeshFormat|Comments)\r?\n")
_NAME = re.compile(rb'\s*(\d)\s+(\d{1,10})\s+"(.*)"')
_SHAPES = {
    (1, 2): "interval",
    (2, 3): "triangle",
    (2, 4): "quadrilateral",
    (3, 4): "tetrahedron",
    (3, 5): "pyramid",
    (3, 6): "prism",
    (3, 8): "hexahedron",
}


def is_gmsh(path: Path) -> bool:
    head = _head(path)
    return bool(_HEAD.match(head) or re.search(rb"\$MeshFormat\s+[\d.]+\s+0", _letters(head)))


def physical_names(path: Path) -> dict[tuple[int, str], int]:
    """The tag of each pair (dimension, name), from the head of the file alone."""
    names = {}
    with path.open("rb") as file:
        for line in file if _HEAD.match(_head(path)) else _recoded(path).splitlines():
            if line.strip() in (b"$EndPhysicalNames", b"$Entities", b"$Nodes"):
                break
            if match := _NAME.match(line):
                names[int(match[1]), match[3].decode(errors="replace")] = int(match[2])
    return names


def require_whole(path: Path) -> None:
    """Readers take a file that ends within its last number for a whole one."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        if not re.search(rb"\$End\w+[\s\x1a]*\Z", _letters(file.read())):
            raise InputError(f"{path} is cut short. Copy or save it again.")


def read_gmsh(path: Path) -> MeshContents:
    """Call this in isolation."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh")
        if _HEAD.match(_head(path)):
            shutil.copyfile(path, copy)
        else:
            copy.write_bytes(_recoded(path))
        if not _HEAD.match(head := _head(copy)):
            raise InputError(f"{path} does not begin with $MeshFormat. Save it again from Gmsh.")
        # Format 2 has a group for each cell, which Gmsh would spread over the cell's entity.
        if re.search(rb"\$MeshFormat\s+2", head) and b"$ParametricNodes" not in copy.read_bytes():
            contents = read_with_meshio(copy, path, "gmsh")
        else:
            contents = _through_gmsh(copy, path)
    contents = replace(contents, names=physical_names(path))
    if contents.names and contents.blocks and not any(group.tag for group in contents.groups):
        raise InputError(
            f"{path} names physical groups, and no cell is in one: format 2.2 drops them when "
            "Mesh.SaveAll is set. Save it without Mesh.SaveAll, or in format 4.1."
        )
    return contents


def _through_gmsh(copy: Path, shown: Path) -> MeshContents:
    gmsh = optional("gmsh", f"Reading {shown}", "mesh")
    gmsh.initialize(readConfigFiles=False)
    gmsh.merge(str(copy))
    model = gmsh.model
    labels, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(labels)
    blocks, members, count = [], {}, 0  # type: list[Block], dict[int, list], int
    for dimension, entity in model.getEntities():
        if not dimension or _is_scaffolding(model, dimension, entity):
            continue
        kinds, _, nodes = model.mesh.getElements(dimension, entity)
        for kind, used in zip(kinds, nodes, strict=True):
            *_, size, _, corners = model.mesh.getElementProperties(kind)
            cells = np.searchsorted(labels[order], used).reshape(-1, size)
            blocks.append(Block(_SHAPES[dimension, corners], cells))
            for tag in model.getPhysicalGroupsForEntity(dimension, entity):
                members.setdefault(abs(int(tag)), []).append(count + np.arange(len(cells)))
            count += len(cells)
    groups = [Group(np.concatenate(members[tag]), tag) for tag in sorted(members)]
    return MeshContents(coordinates.reshape(-1, 3)[order], blocks, groups)


def _is_scaffolding(model: Any, dimension: int, entity: int) -> bool:
    """Partitioning adds copies of cells, and borders that inherit the groups of what they cut."""
    parent = model.getParent(dimension, entity)[0]
    return parent > dimension or model.getType(dimension, entity).startswith("Ghost")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(400)


def _letters(raw: bytes) -> bytes:
    return raw.replace(b"\0", b"")


def _recoded(path: Path) -> bytes:
    """A text file that an editor has re-encoded, as Gmsh would write it."""
    return "\n".join(decode(path.read_bytes()) or ()).lstrip().encode()
