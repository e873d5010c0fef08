"""The one type of a wavefield: samples, an axis of times or frequencies, and a geometry."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..core.arrays import Array
from ..core.law import Units
from .regions import Region, covered

AXES = "txyz"
BLOCK = 2**18
# The fewest that hold two second differences in time.
FEWEST_SNAPSHOTS = 4


class Samples(Protocol):
    """An array, a memory map, or a reader: `samples[a:b]` is an array of those snapshots."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, snapshots: slice, /) -> Array: ...


@dataclass(frozen=True, eq=False)
class LazySamples:
    """Samples that are read or computed when asked for, by `compute(start, stop)`."""

    shape: tuple[int, ...]
    dtype: np.dtype
    compute: Callable[[int, int], Array]

    def __getitem__(self, snapshots: slice) -> Array:
        start, stop, step = snapshots.indices(self.shape[0])
        if stop <= start:
            return np.empty((0, *self.shape[1:]), self.dtype)
        return self.compute(start, stop)[::step]


@dataclass(frozen=True)
class Times:
    step: float
    start: float = 0.0


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Ascending, in cycles per unit of time. The samples are then complex amplitudes."""

    values: Array


@dataclass(frozen=True)
class Grid:
    """Positive spacings along x, y, z, and the place of the first node, by default zero."""

    spacings: tuple[float, ...]
    corner: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Points:
    """Sensors or the nodes of a mesh, of the shape (point, d).

    Masked points are not kept: `dropped` is the fraction of the original ones that is gone.
    """

    coordinates: Array
    dropped: float = 0.0


@dataclass(frozen=True, eq=False)
class Wavefield:
    """`values` has the axes (t or f, x[, y[, z]]) on a grid, and (t or f, point) at points.

    `mask` is True at the nodes of a grid that are left out, where the values may be NaN.
    """

    values: Samples
    axis: Times | Frequencies
    geometry: Grid | Points
    mask: Array | None = None
    units: Units = (None, None)

    @property
    def frequencies(self) -> Array | None:
        return self.axis.values if isinstance(self.axis, Frequencies) else None

    @property
    def dt(self) -> float:
        """The time step, or 1 for a field that is given by frequency."""
        return self.axis.step if isinstance(self.axis, Times) else 1.0

    @property
    def start(self) -> float:
        return self.axis.start if isinstance(self.axis, Times) else 0.0

    @property
    def is_grid(self) -> bool:
        return isinstance(self.geometry, Grid)

    @property
    def dx(self) -> tuple[float, ...]:
        assert isinstance(self.geometry, Grid)
        return self.geometry.spacings

    @property
    def origin(self) -> tuple[float, ...]:
        """The coordinates (t, x, ...) of a grid's first sample."""
        assert isinstance(self.geometry, Grid)
        return (self.start, *(self.geometry.corner or (0.0,) * self.dimension))

    @property
    def dimension(self) -> int:
        return len(self.dx) if self.is_grid else self.points.shape[1]

    @property
    def points(self) -> Array:
        """The coordinates of the samples: the space axes of `values`, and then one of length d."""
        if isinstance(self.geometry, Points):
            return self.geometry.coordinates
        indices = np.moveaxis(np.indices(self.values.shape[1:]), 0, -1)
        return indices * np.array(self.dx) + np.array(self.origin[1:])

    @property
    def left_out(self) -> float:
        """The fraction of the points that are masked or dropped."""
        if isinstance(self.geometry, Points):
            return self.geometry.dropped
        return 0.0 if self.mask is None else float(self.mask.mean())

    def zeroed(self) -> "Wavefield":
        """The same field with zeros at the masked points."""
        if (mask := self.mask) is None:
            return self
        return self.mapped(self.values.shape[1:], lambda block: np.where(mask, 0, block))

    def mapped(self, space: tuple[int, ...], change: Callable[[Array], Array]) -> "Wavefield":
        """With `change` applied to each block of snapshots, which then has the shape `space`."""
        stored = self.values
        values = LazySamples(
            (stored.shape[0], *space), stored.dtype, lambda start, stop: change(stored[start:stop])
        )
        return replace(self, values=values)

    def as_points(self) -> "Wavefield":
        """The nodes of a grid that are not masked, as a list of points."""
        if not self.is_grid:
            return self
        points = self.points.reshape(-1, self.dimension)
        flat = self.mapped((len(points),), lambda block: block.reshape(len(block), -1))
        listed = replace(flat, geometry=Points(points), mask=None)
        return listed if self.mask is None else listed.masked(self.mask.ravel())

    def masked(self, mask: Array | None) -> "Wavefield":
        """Without the points at which `mask` is true, as well as those left out before."""
        if mask is None or not mask.any():
            return self
        if self.is_grid:
            return replace(self, mask=mask if self.mask is None else mask | self.mask)
        kept = np.flatnonzero(~mask)
        rest = Points(self.points[kept], 1 - (1 - self.left_out) * len(kept) / len(mask))
        return replace(self.mapped(kept.shape, lambda block: block.take(kept, 1)), geometry=rest)

    def without(self, regions: Sequence[Region]) -> "Wavefield":
        return self.masked(covered(regions, self.points)) if regions else self


def blocks(count: int, size: int) -> Iterator[slice]:
    """Split `count` items of `size` samples each into slices that fit the processor's cache."""
    step = max(BLOCK // size, 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def snapshots(field: Wavefield, copy: bool = True) -> Iterator[tuple[slice, Array]]:
    """Stream the field in blocks of snapshots: copies in double precision, or as they are."""
    count, *space = field.values.shape
    # A lazy reader pays for each call, and for each chunk of its file that a call touches.
    for part in blocks(count, max(math.prod(space) // 4, 1)):
        block = getattr(field.values, "borrow", field.values.__getitem__)(part)
        yield part, np.array(block, dtype=float, order="C") if copy else block
