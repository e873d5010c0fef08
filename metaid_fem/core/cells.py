"""Cells of any shape and degree, cut into straight simplices that use the same points.

A cell lists its corners first, in the order that VTK, Gmsh and XDMF share. Its other points may
come in any order, which is found from where they lie.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
CORNERS = {
    "interval": np.array([(0,), (1,)]),
    "triangle": np.array([(0, 0), (1, 0), (0, 1)]),
    "quadrilateral": np.array(_SQUARE),
    "tetrahedron": np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]),
    "hexahedron": np.array([(*corner, z) for z in (0, 1) for corner in _SQUARE]),
    "prism": np.array([(*corner, z) for z in (0, 1) for corner in [(0, 0), (1, 0), (0, 1)]]),
    "pyramid": np.array([*((*corner, 0) for corner in _SQUARE), (0, 0, 1)]),
}
SIMPLICES = ("interval", "triangle", "tetrahedron")
_BOXES = ("quadrilateral", "hexahedron")
_FACES: dict[str, list[tuple[int, ...]]] = {
    "hexahedron": [
        *[(0, 1, 2, 3), (4, 5, 6, 7)],
        *[(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
    ],
    "prism": [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "pyramid": [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
}
# No edge of a usual mesh is normal to this direction, so that rounding decides nothing.
_UPWARDS = np.array([1.0, 0.7390851332, 0.5671432904])


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one shape. Each row of `cells` holds the numbers of one cell's points."""

    shape: str
    cells: Array

    @property
    def dimension(self) -> int:
        return CORNERS[self.shape].shape[1]

    @property
    def degree(self) -> int | None:
        """None if the points fill no lattice, as those of serendipity cells do not."""
        count = self.cells.shape[1]
        if count == len(CORNERS[self.shape]):
            return 1
        if self.shape not in (*SIMPLICES, *_BOXES):
            return None
        degree = next(p for p in itertools.count(1) if len(_lattice(self.shape, p)) >= count)
        return degree if len(_lattice(self.shape, degree)) == count else None

    def __str__(self) -> str:
        higher = "" if self.degree == 1 else f" of {self.cells.shape[1]} points"
        return f"{len(self.cells):,} {self.shape} cells{higher}"


def split(points: Array, blocks: Sequence[Block]) -> list[tuple[Array, Array]]:
    """For each block its simplices, and the row of the cell that each came from.

    Cells that all have one degree are subdivided at their points, and others are taken by their
    corners. Neighbours cut a common face alike, and so do opposite faces of a periodic mesh.
    """
    top = max(block.dimension for block in blocks)
    degrees = {block.degree for block in blocks if block.dimension == top}
    degree = degrees.pop() if len(degrees) == 1 else None
    order = np.argsort(np.argsort(points @ _UPWARDS[: points.shape[1]], kind="stable"))
    pieces = []
    for block in blocks:
        corners = block.cells[:, : len(CORNERS[block.shape])]
        if degree not in (None, 1) and block.degree == degree:
            corners = block.cells[:, _subcells(points, block)].reshape(-1, corners.shape[1])
        if block.shape in SIMPLICES:
            simplices, parents = corners, np.arange(len(corners))
        else:
            if block.shape == "quadrilateral":
                simplices = _halves(order, corners, points if top == 2 else None)
                parents = np.arange(len(simplices)) // 2
            else:
                simplices, parents = _cones(order, corners, block.shape)
            # Some programs write a prism as a hexahedron that repeats corners.
            whole = (np.diff(np.sort(simplices, axis=1), axis=1) != 0).all(axis=1)
            simplices, parents = simplices[whole], parents[whole]
        pieces.append((simplices, parents * len(block.cells) // max(len(corners), 1)))
    return pieces


def _lattice(shape: str, degree: int) -> Array:
    dimension = CORNERS[shape].shape[1]
    places = np.indices((degree + 1,) * dimension).reshape(dimension, -1).T
    return places if shape in _BOXES else places[places.sum(axis=1) <= degree]


def _subcells(points: Array, block: Block) -> Array:
    """The columns of the corners of the degree^d cells of degree 1 that make up a cell."""
    degree, dimension = block.degree or 1, block.dimension
    lattice = _lattice(block.shape, degree)
    column = np.full((degree + 1,) * dimension, -1)
    column[tuple(lattice.T)] = _columns(points, block, lattice / degree)
    origins = np.indices((degree,) * dimension).reshape(dimension, -1).T[:, None]
    if block.shape in _BOXES:
        places = origins + CORNERS[block.shape]
    else:
        # Freudenthal: of the paths across each small cube, those in degree ≥ s_1 ≥ … ≥ s_d ≥ 0.
        steps = np.eye(dimension, dtype=int)[list(itertools.permutations(range(dimension)))]
        paths = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        sums = (origins[:, None] + paths).reshape(-1, dimension + 1, dimension)
        places = -np.diff(sums, axis=-1, append=0)
        places = places[(places >= 0).all(axis=(1, 2))]
    return column[tuple(np.moveaxis(places, -1, 0))]


def _columns(points: Array, block: Block, places: Array) -> Array:
    """Which point of a cell stands for each place in the reference cell."""
    from scipy.optimize import linear_sum_assignment

    corners = CORNERS[block.shape]
    x = points[block.cells[:: 1 + len(block.cells) // 32]]
    if block.shape in _BOXES:
        weights = np.where(corners, places[:, None], 1 - places[:, None]).prod(axis=-1)
    else:
        weights = np.column_stack([1 - places.sum(axis=1), places])
    straight = weights @ x[:, : len(corners)]
    # Distances count in each cell's own axes, so that flat cells are no harder than round ones.
    axes = np.linalg.pinv(corners - corners.mean(axis=0)) @ x[:, : len(corners)]
    misses = (straight[:, :, None] - x[:, None]) @ np.linalg.pinv(axes)[:, None]
    return linear_sum_assignment(np.median(np.square(misses).sum(axis=-1), axis=0))[1]


def _halves(order: Array, quadrilaterals: Array, points: Array | None = None) -> Array:
    """Two triangles each, cut from the lowest corner unless `points` show the other cut better."""
    rows = np.arange(len(quadrilaterals))[:, None]
    turned = quadrilaterals[rows, (order[quadrilaterals].argmin(axis=1)[:, None] + range(4)) % 4]
    if points is not None:
        x = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[turned]
        normal = np.cross(x[:, 2] - x[:, 0], x[:, 3] - x[:, 1])
        ears = np.cross(np.roll(x, -1, axis=1) - x, np.roll(x, 1, axis=1) - x)
        areas = np.einsum("cai,ci->ca", ears, normal)
        other = areas[:, ::2].min(axis=1) > 1.1 * areas[:, 1::2].min(axis=1)
        turned[other] = np.roll(turned[other], -1, axis=1)
    return turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _cones(order: Array, cells: Array, shape: str) -> tuple[Array, Array]:
    """Join each cell's lowest corner to the triangles of the faces that do not hold it."""
    apexes = cells[np.arange(len(cells)), order[cells].argmin(axis=1)]
    simplices, parents = [], []
    for face in _FACES[shape]:
        rows = np.flatnonzero((cells[:, face] != apexes[:, None]).all(axis=1))
        bases = cells[rows][:, face]
        if len(face) == 4:
            bases, rows = _halves(order, bases), np.repeat(rows, 2)
        simplices.append(np.column_stack([apexes[rows], bases]))
        parents.append(rows)
    return np.concatenate(simplices), np.concatenate(parents)
