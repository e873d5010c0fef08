"""The [mesh] section: a box, or a mesh file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..meshes import describe_file
from .section import Section, on_axes
from .spelling import shown

if TYPE_CHECKING:
    from ...fem.space import Space


@dataclass(frozen=True)
class BoxMesh:
    cells: list[int]
    lower: Array
    upper: Array
    boundary: str

    def space(self, comm: Any) -> "Space":
        from ...fem.space import Space

        return Space.box(self.cells, self.lower, self.upper, self.boundary, comm)


@dataclass(frozen=True)
class MeshFile:
    """`names` holds the tag of each pair (dimension, name) of a physical group."""

    path: Path
    tile: int | list[int]
    boundary: str
    names: dict[tuple[int, str], int]
    checksum: str

    def space(self, comm: Any) -> "Space":
        from ..mesh_files import read_mesh

        return read_mesh(self.path, self.boundary, tile=self.tile, comm=comm)


def read_domain(table: Section, folder: Path) -> BoxMesh | MeshFile:
    boundary = table.choice("boundary", ("periodic", "dirichlet", "neumann"), "periodic")
    table.exclude("file", ("cells", "lower", "upper"))
    table.exclude("cells", ("tile",))
    if "cells" in table:
        counts = table.counts("cells", least=2)
        cells = counts if isinstance(counts, list) else [counts]
        corners = read_corners(
            table, len(cells), table.vector("lower", 0), table.vector("upper", 1)
        )
        return BoxMesh(cells, *corners, boundary)
    if "file" not in table:
        raise InputError('There is no mesh. Add cells = [64, 64] or file = "NAME.msh" to [mesh].')
    name = table.raw("file")
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(
            f"mesh.file is {shown(name)}. Give a path in quotes, with / between folders."
        )
    path = folder / Path(name.replace("\\", "/")).expanduser()
    if not path.is_file():
        raise InputError(
            f"mesh.file: there is no file {path}. Paths start at the case file's folder."
        )
    return MeshFile(path, table.counts("tile", 1), boundary, *describe_file(path))


def read_corners(table: Section, dimension: int, lower: Array, upper: Array) -> tuple[Array, Array]:
    lower = on_axes(table.place("lower"), lower, dimension)
    upper = on_axes(table.place("upper"), upper, dimension)
    if not np.all(upper > lower):
        raise InputError(f"The box of [{table.name}] is empty. Put upper above lower on each axis.")
    return lower, upper
