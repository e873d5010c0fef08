"""A wavefield on a regular grid."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from .regions import Region, covered

AXES = "txyz"
BLOCK = 2**18
# The fewest that hold two second differences in time.
FEWEST_SNAPSHOTS = 4


@dataclass(frozen=True, eq=False)
class Field:
    """Samples with axes (t, x[, y[, z]]) and positive spacings.

    `values` is a NumPy array, a memory map, or anything with `shape` and `dtype` whose
    `values[a:b]` gives an array of those snapshots, so that estimators can stream it.
    `origin` holds the coordinates (t, x, ...) of the first sample; empty means zeros.
    `mask` is True at the points in space that are left out, where the values may be NaN.
    With `frequencies`, in cycles, the first axis runs over those: the values are then complex
    amplitudes, and `dt` means nothing.
    """

    values: Any
    dt: float
    dx: tuple[float, ...]
    origin: tuple[float, ...] = ()
    time_unit: str | None = None
    length_unit: str | None = None
    mask: Array | None = None
    frequencies: Array | None = None

    @property
    def dimension(self) -> int:
        return len(self.dx)

    @property
    def start(self) -> float:
        return self.origin[0] if self.origin else 0.0

    @property
    def points(self) -> Array:
        """The coordinates of all samples in space, with the shape (x[, y[, z]], d)."""
        indices = np.moveaxis(np.indices(self.values.shape[1:]), 0, -1)
        return indices * np.array(self.dx) + np.array(self.origin[1:] or 0.0)

    @property
    def left_out(self) -> float:
        """The share of the points that are masked."""
        return 0.0 if self.mask is None else float(self.mask.mean())

    def zeroed(self) -> "Field":
        """The same field with zeros at the masked points."""
        if (mask := self.mask) is None:
            return self
        stored = self.values
        values = Derived(stored.shape, stored.dtype, lambda a, b: np.where(mask, 0, stored[a:b]))
        return replace(self, values=values)

    def without(self, regions: Sequence[Region]) -> "Field":
        if not regions:
            return self
        return replace(
            self, mask=covered(regions, self.points) | (self.mask is not None and self.mask)
        )


@dataclass(frozen=True, eq=False)
class Derived:
    """Values that are computed when asked for: `compute(start, stop)` gives those snapshots."""

    shape: tuple[int, ...]
    dtype: np.dtype
    compute: Callable[[int, int], Array]

    def __getitem__(self, part: slice) -> Array:
        start, stop, step = part.indices(self.shape[0])
        if stop <= start:
            return np.empty((0, *self.shape[1:]), self.dtype)
        return self.compute(start, stop)[::step]


def blocks(count: int, size: int) -> Iterator[slice]:
    """Split `count` items of `size` samples each into slices that fit the processor's cache."""
    step = max(BLOCK // size, 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def snapshots(field: Field, copy: bool = True) -> Iterator[tuple[slice, Array]]:
    """Stream the field in blocks of snapshots: copies in double precision, or as they are."""
    count, *space = field.values.shape
    # A lazy reader pays for each call, and for each chunk of its file that a call touches.
    for part in blocks(count, max(math.prod(space) // 4, 1)):
        block = getattr(field.values, "borrow", field.values.__getitem__)(part)
        yield part, np.array(block, dtype=float, order="C") if copy else block
