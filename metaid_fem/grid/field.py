"""A wavefield on a regular grid."""

from dataclasses import dataclass
from typing import Any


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
