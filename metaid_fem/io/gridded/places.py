"""Points in space that turn out to lie on a line, or to fill a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...data.field import Grid, LazySamples, Points, Wavefield
from .contents import Variable, in_memory
from .spacing import JITTER

# Coordinates closer than this share of their range are one, written with other rounding errors.
SAME_COORDINATE = 3e-7
# On a grid, even one with an outline and dead channels, this share of the points has a successor
# along each axis. On a hexagonal lattice, or for a few points drawn from a fine grid, it is less.
NEIGHBOURED = 0.7
MOST_NODES_PER_POINT = 20
# Points that stray from a line by less than this share of their distance lie on it.
ON_LINE = 0.02


def levels(values: Array) -> tuple[Array, Array]:
    """An index for each distinct value, in ascending order, and each value's number among them."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > SAME_COORDINATE * (distinct[-1] - distinct[0])
    return first[new], (np.cumsum(new) - 1)[inverse]


def fills_grid(indices: Sequence[Array]) -> bool:
    """Whether the nodes with these indices, an array for each axis, are a solid part of a grid."""
    shape = [int(index.max()) + 1 for index in indices]
    if math.prod(shape) > MOST_NODES_PER_POINT * len(indices[0]):
        return False
    filled = np.zeros(shape, dtype=bool)
    filled[tuple(indices)] = True
    rows = (np.moveaxis(filled, axis, 0) for axis in range(filled.ndim))
    return all((row[:-1] & row[1:]).sum() >= NEIGHBOURED * row[:-1].sum() for row in rows)


@dataclass(frozen=True, eq=False)
class Places:
    """The distinct places in a table's rows, as the space axes of an array.

    `rows` has the shape of those axes, and holds the first row at each place, or -1 at a hole in
    a grid. `numbers` gives each row's place, as an index into `rows.ravel()`. On a grid the axes
    have `scales`; scattered points have the one axis p, and their coordinates in `vectors`.
    """

    rows: Array
    numbers: Array
    dims: list[str]
    scales: list[Variable | None]
    vectors: list[Variable]

    @classmethod
    def of(cls, columns: Sequence[Variable]) -> "Places":
        firsts, indices = zip(*(levels(column.whole()) for column in columns), strict=True)
        _, rows, numbers = np.unique(indices, axis=1, return_index=True, return_inverse=True)
        if not fills_grid([index[rows] for index in indices]):
            rows, numbers = np.sort(rows), np.argsort(np.argsort(rows))[numbers.ravel()]
            vectors = [replace(taken(column, rows), dims=["p"]) for column in columns]
            return cls(rows, numbers, ["p"], [None], vectors)
        grid = np.full([len(first) for first in firsts], -1)
        grid[tuple(index[rows] for index in indices)] = rows
        scales: list[Variable | None] = [*map(taken, columns, firsts)]
        numbers = np.ravel_multi_index(indices, grid.shape)
        return cls(grid, numbers, [column.name for column in columns], scales, [])


def taken(column: Variable, rows: Array) -> Variable:
    """These `rows` of a table's column, in their shape, and NaN for the row -1."""
    values = np.where(rows < 0, np.nan, column.whole()[rows])
    variable = in_memory(column.name, column.path, values, column.unit)
    return replace(variable, locate=lambda index: column.position([rows[tuple(index)]]))


def simplified(record: Wavefield, mask: Array | None) -> Wavefield:
    """The record in as few dimensions as its points span, and on a grid if they fill one.

    `mask` is True at the points to leave out.
    """
    record = replace(record, geometry=Points(_spanned(record.points)))
    mask = np.zeros(len(record.points), dtype=bool) if mask is None else mask
    return _on_grid(record, mask) or record.masked(mask)


def _spanned(points: Array) -> Array:
    """Without constant coordinates. On a slanted line, the distance along it takes their place."""
    extents = np.ptp(points, axis=0)
    points = points[:, extents > SAME_COORDINATE * extents.max()] if extents.any() else points
    if points.shape[1] == 1 or len(points) < 3 or not extents.any():
        return points
    centred = points - points.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ (direction := direction * np.copysign(1, direction[0]))
    aside = np.abs(centred - np.outer(along, direction)).max()
    return (
        (along - along.min())[:, None] if aside < ON_LINE * np.ptp(along) / len(along) else points
    )


def _on_grid(record: Wavefield, mask: Array) -> Wavefield | None:
    lattices = [lattice for column in record.points.T if (lattice := _lattice(column))]
    if len(lattices) < record.dimension:
        return None
    origin, spacings, indices = zip(*lattices, strict=True)
    if not fills_grid(indices) or len(np.unique(indices, axis=1).T) < len(record.points):
        return None
    shape, stored = tuple(int(index.max()) + 1 for index in indices), record.values
    dtype = np.result_type(stored.dtype, np.float32)

    def compute(start: int, stop: int) -> Array:
        values = np.full((stop - start, *shape), np.nan, dtype)
        values[(slice(None), *indices)] = stored[start:stop]
        return values

    absent = np.ones(shape, dtype=bool)
    absent[indices] = mask
    values = LazySamples((stored.shape[0], *shape), dtype, compute)
    return replace(record, values=values, geometry=Grid(spacings, origin)).masked(absent)


def _lattice(values: Array) -> tuple[float, float, Array] | None:
    """Origin, step and indices, if all values are whole steps apart."""
    first, numbers = levels(values)
    if len(first) < 3:
        return None
    gaps = np.diff(values[first])
    counts = np.cumsum([0, *np.rint(gaps / np.median(gaps))])
    step, origin = np.polyfit(counts, values[first], 1)
    if np.abs(origin + step * counts - values[first]).max() > JITTER * step:
        return None
    return float(values.min()), float(f"{step:.14g}"), counts.astype(int)[numbers]
