"""The [mesh] section: a box, or a mesh file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...media.boundary import by_part, on_sides, summary
from ...media.pictures import Picture
from ..meshes import describe_file
from .boundary import WrittenBoundary, read_boundary
from .section import Section, on_axes

if TYPE_CHECKING:
    from ...fem.space import Space


@dataclass(frozen=True)
class BoxMesh:
    cells: list[int]
    lower: Array
    upper: Array
    boundary: WrittenBoundary
    voids: Picture | None = None

    @property
    def boundary_word(self) -> str:
        """As `Space.boundary` will be."""
        dimension = len(self.cells)
        parts = by_part(on_sides(self.boundary.conditions, dimension), dimension, {})
        periodic = sum(condition.kind == "periodic" for condition in parts.values()) // 2
        return summary(parts, periodic, dimension)

    def space(self, comm: Any) -> "Space":
        from ...fem.space import Space

        conditions = self.boundary.conditions
        return Space.box(self.cells, self.lower, self.upper, conditions, comm, self.voids)


@dataclass(frozen=True)
class MeshFile:
    """`names` holds the tag of each pair (dimension, name) of a physical group."""

    path: Path
    tile: int | list[int]
    boundary: WrittenBoundary
    names: dict[tuple[int, str], int]
    checksum: str

    def space(self, comm: Any) -> "Space":
        from ..mesh_files import read_mesh

        return read_mesh(self.path, self.boundary.conditions, tile=self.tile, comm=comm)


def read_mesh_file(table: Section, folder: Path) -> MeshFile:
    table.exclude("file", ("cells", "lower", "upper"))
    path = table.file("file", folder)
    names, checksum = describe_file(path)
    boundary = read_boundary(table, list(dict.fromkeys(name for _, name in names)))
    return MeshFile(path, table.counts("tile", 1), boundary, names, checksum)


def read_box(table: Section, picture: Picture | None) -> BoxMesh:
    """With the picture of mu, the box has by default its shape, and a cell for each pixel."""
    if picture is not None and "tile" in table:
        raise InputError(
            "mesh.tile repeats a mesh file. For a picture, put it in [medium.mu.image]."
        )
    table.exclude("cells", ("tile",))
    lower, upper = table.vector("lower", 0), table.vector("upper", 1)
    if "cells" in table:
        counts = table.counts("cells", least=2)
        cells = counts if isinstance(counts, list) else [counts]
    elif picture is not None:
        cells = [max(n, 2) for n in picture.shape]
        if "upper" not in table:
            upper = on_axes("mesh.lower", lower, len(cells)) + picture.proportions / cells[0]
    else:
        raise InputError('There is no mesh. Add cells = [64, 64] or file = "NAME.msh" to [mesh].')
    corners = read_corners(table, len(cells), lower, upper)
    box = BoxMesh(cells, *corners, read_boundary(table, None), picture)
    _ = box.boundary_word  # Checks the axes and their ends.
    return box


def read_corners(table: Section, dimension: int, lower: Array, upper: Array) -> tuple[Array, Array]:
    lower = on_axes(table.place("lower"), lower, dimension)
    upper = on_axes(table.place("upper"), upper, dimension)
    if not np.all(upper > lower):
        raise InputError(f"The box of [{table.name}] is empty. Put upper above lower on each axis.")
    return lower, upper
