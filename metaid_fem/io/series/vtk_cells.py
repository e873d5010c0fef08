"""VTK's types of cell, which ADIOS2 files use too."""

import numpy as np

from ...core.arrays import Array
from ...core.cells import Block
from ...core.errors import InputError

# By shape: the straight cell, those of second and third order, and the Lagrange cell of any degree.
_TYPES = {
    "interval": (3, 21, 35, 68),
    "triangle": (5, 22, 34, 69),
    "quadrilateral": (9, 8, 23, 28, 30, 70),
    "tetrahedron": (10, 24, 71),
    "hexahedron": (12, 11, 25, 29, 33, 72),
    "prism": (13, 26, 31, 32, 73),
    "pyramid": (14, 27, 37, 74),
}
_SHAPES = {number: shape for shape, numbers in _TYPES.items() for number in numbers}
_POINTS, _POLYLINE, _POLYGON, _PIXEL, _VOXEL = (0, 1, 2), 4, 7, 8, 11


def vtk_blocks(number: int, cells: Array) -> list[Block]:
    """The block of cells of one type and size; none if they are mere points."""
    size = cells.shape[1]
    if number in _POINTS:
        return []
    if number == _POLYLINE:
        return [Block("interval", np.stack([cells[:, :-1], cells[:, 1:]], -1).reshape(-1, 2))]
    if number in (_PIXEL, _VOXEL):
        cells = cells[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
    polygon = {3: "triangle", 4: "quadrilateral"}.get(size) if number == _POLYGON else None
    if (shape := _SHAPES.get(number, polygon)) is None:
        raise InputError(
            f"It has cells of VTK's type {number}, such as polygons, polyhedra or Bézier cells. "
            "Cut them into simplices, for instance with ParaView's filter Tetrahedralize."
        )
    return [Block(shape, cells.astype(np.int64))]
