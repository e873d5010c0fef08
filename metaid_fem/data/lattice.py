"""Points that turn out to lie on a line, or to fill a regular grid."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from .field import Grid, LazySamples, Points, Wavefield
from .spacing import JITTER

# Coordinates closer than this fraction of their range are one, written with other rounding errors.
SAME_COORDINATE = 3e-7
# On a grid, even one with an outline and dead channels, this fraction of the points has a successor
# along each axis. On a hexagonal lattice, or for a few points drawn from a fine grid, it is less.
NEIGHBOURED = 0.7
MOST_NODES_PER_POINT = 20
# Points that stray from a line by less than this fraction of their distance lie on it.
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


def lattice_of(points: Array, *, holes: bool = True) -> tuple[Grid, Array] | None:
    """The grid that `points` fill, and the number of the point at each node, or -1 at a hole."""
    axes = [axis for column in points.T if (axis := _whole_steps(column))]
    if len(axes) < points.shape[1]:
        return None
    corner, spacings, indices = zip(*axes, strict=True)
    if not fills_grid(indices):
        return None
    numbers = np.full([index.max() + 1 for index in indices], -1)
    numbers[indices] = np.arange(len(points))
    # Two points at one node leave fewer nodes than points.
    if np.count_nonzero(numbers >= 0) < (len(points) if holes else max(len(points), numbers.size)):
        return None
    return Grid(spacings, corner), numbers


def simplified(field: Wavefield, mask: Array | None) -> Wavefield:
    """A field at points in as few dimensions as they span, and on a grid if they fill one.

    `mask` is True at the points to leave out.
    """
    field = replace(field, geometry=Points(_spanned(field.points)))
    if (lattice := lattice_of(field.points)) is None:
        return field.masked(mask)
    (grid, numbers), stored = lattice, field.values
    holes, dtype = numbers < 0, np.result_type(stored.dtype, np.float32)

    def compute(start: int, stop: int) -> Array:
        return np.where(holes, dtype.type(np.nan), stored[start:stop].take(numbers, axis=1))

    values = LazySamples((stored.shape[0], *numbers.shape), dtype, compute)
    gridded = replace(field, values=values, geometry=grid)
    return gridded.masked(holes if mask is None else holes | mask[numbers])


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


def _whole_steps(values: Array) -> tuple[float, float, Array] | None:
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
