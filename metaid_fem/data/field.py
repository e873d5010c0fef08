"""A wavefield on a regular grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array

AXES = "txyz"
BLOCK = 2**18
# The fewest that hold two second differences in time.
FEWEST_SNAPSHOTS = 4


@dataclass(frozen=True, eq=False)
class Field:
    """Real samples with axes (t, x[, y[, z]]) and positive spacings.

    `values` is a NumPy array, a memory map, or anything with `shape` and `dtype` whose
    `values[a:b]` gives an array of those snapshots, so that estimators can stream it.
    `origin` holds the coordinates (t, x, ...) of the first sample; empty means zeros.
    """

    values: Any
    dt: float
    dx: tuple[float, ...]
    origin: tuple[float, ...] = ()
    time_unit: str | None = None
    length_unit: str | None = None

    @property
    def dimension(self) -> int:
        return len(self.dx)


def blocks(count: int, size: int) -> Iterator[slice]:
    """Split `count` items of `size` samples each into slices that fit the processor's cache."""
    step = max(BLOCK // size, 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def snapshots(field: Field, copy: bool = True) -> Iterator[tuple[slice, Array]]:
    """Stream the field in blocks of snapshots: copies in double precision, or as they are."""
    count, *space = field.values.shape
    # A lazy reader pays for each call, and for each chunk of its file that a call touches.
    for part in blocks(count, max(math.prod(space) // 4, 1)):
        block = field.values[part]
        yield part, np.array(block, dtype=float, order="C") if copy else block
