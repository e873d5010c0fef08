"""A wavefield at points that need not form a grid: sensors, or the nodes of a mesh."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from .field import Derived, Field


@dataclass(frozen=True, eq=False)
class PointField:
    """`values` has the axes (time, point) and is streamed like `Field.values`.

    `points` has the shape (point, d). The snapshots lie `dt` apart from the time `start` on. With
    `frequencies` the first axis runs over those instead, as in a `Field`. Masked points are not
    kept: `left_out` is the share of the original ones that is gone.
    """

    values: Any
    points: Array
    dt: float = 1.0
    start: float = 0.0
    time_unit: str | None = None
    length_unit: str | None = None
    frequencies: Array | None = None
    left_out: float = 0.0

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @classmethod
    def of(cls, record: "Record") -> "PointField":
        """The same record, or the points of a grid that are not masked."""
        if isinstance(record, PointField):
            return record
        points, stored = record.points.reshape(-1, record.dimension), record.values
        values = Derived(
            (stored.shape[0], len(points)),
            stored.dtype,
            lambda start, stop: np.reshape(stored[start:stop], (stop - start, -1)),
        )
        units = record.time_unit, record.length_unit
        whole = cls(values, points, record.dt, record.start, *units, record.frequencies)
        return whole if record.mask is None else whole.without(record.mask.ravel())

    def without(self, mask: Array) -> "PointField":
        kept, stored = np.flatnonzero(~mask), self.values
        values = Derived(
            (stored.shape[0], len(kept)), stored.dtype, lambda a, b: stored[a:b].take(kept, axis=1)
        )
        left_out = 1 - (1 - self.left_out) * len(kept) / len(mask)
        return replace(self, values=values, points=self.points[kept], left_out=left_out)


Record = Field | PointField
