"""A record condensed to a bounded size, however long it is.

Neighbouring samples are averaged as far as the waves allow. That keeps any constant law, since
averages commute with derivatives. If the record is still too long, stretches of it are kept.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.activity import evenly, moving_part
from ...data.field import Grid, Times, Wavefield, snapshots
from ...signal.filters import Banded, along_last_axes, from_band
from ...signal.wavelength import coherence_length

SAMPLES = 2**23
POINTS = 2**15
SNAPSHOTS = (128, 4096)


@dataclass(frozen=True, eq=False)
class Sketch:
    """`field` holds the snapshots with these `numbers`, which count its steps from its start."""

    field: Wavefield
    numbers: Array
    periodic: bool = False


class Sketcher:
    """Takes snapshots one by one, and never holds more than `samples` values of them."""

    def __init__(self, shape: tuple[int, ...], samples: int = SAMPLES) -> None:
        capacity = int(np.clip(samples // math.prod(shape), *SNAPSHOTS)) // 8 * 8
        self._values = np.full((capacity, *shape), np.nan)
        self._numbers = np.zeros(capacity, dtype=int)
        self._stretch, self._held, self._seen = capacity // 2, 0, 0
        self._sum = np.zeros(shape)
        # So many snapshots are averaged into one, and one stretch in `_period` is kept.
        self.stride, self._period = 1, 1

    def add(self, values: Array) -> None:
        self._sum += values
        self._seen += 1
        if self._seen % self.stride:
            return
        number = self._seen // self.stride - 1
        if number // self._stretch % self._period == 0:
            self._values[self._held], self._numbers[self._held] = self._sum / self.stride, number
            self._held += 1
        self._sum[...] = 0
        if self._held == len(self._values):
            self._make_room()

    def held(self) -> tuple[Array, Array]:
        return self._values[: self._held], self._numbers[: self._held]

    def _make_room(self) -> None:
        values, half = self._values, self._held // 2
        if self._period == 1 and coherence_length(values - values.mean(axis=0), 0, 4) >= 4:
            values[:half] = (values[::2] + values[1::2]) / 2
            self.stride, self._held = 2 * self.stride, half
            return
        if self._period == 1:
            self._stretch = max(len(values) // 8, SNAPSHOTS[0] // 4)
        self._period *= 2
        kept = self._numbers // self._stretch % self._period == 0
        self._held = int(kept.sum())
        values[: self._held], self._numbers[: self._held] = values[kept], self._numbers[kept]


def sketch_of(field: Wavefield, periodic: bool = False, thorough: bool = False) -> Sketch:
    """A `thorough` sketch may be larger, so that it misses no brief event in a long record."""
    samples = SAMPLES * (8 if thorough else 1)
    count, *shape = field.values.shape
    sample = moving_part(field, evenly(field, 9))
    widest = math.ceil((math.prod(shape) / POINTS) ** (1 / len(shape)))
    widths = [
        max(
            width
            for width in range(1, max(coherence_length(sample, axis, 2 * widest) // 2, 1) + 1)
            if not (periodic and size % width)
        )
        for axis, size in enumerate(shape, 1)
    ]
    coarse = tuple(size // width for size, width in zip(shape, widths, strict=True))
    sketcher = Sketcher(coarse, min(samples, (count + 8) * math.prod(coarse)))
    means = [
        Banded(from_band(width * np.arange(size // width), np.ones(width) / width, size))
        for size, width in zip(shape, widths, strict=True)
    ]
    for _, block in snapshots(field.zeroed()):
        for snapshot in along_last_axes(block, means):
            sketcher.add(snapshot)
    values, numbers = sketcher.held()
    mask = None if field.mask is None else along_last_axes(1.0 * field.mask, means) > 0
    steps = np.array([field.dt, *field.dx])
    factors = np.array([sketcher.stride, *widths])
    origin = np.array(field.origin) + steps * (factors - 1) / 2
    dt, *dx = (steps * factors).tolist()
    grid = Grid(tuple(dx), tuple(origin[1:]))
    small = Wavefield(values, Times(dt, origin[0]), grid, mask, field.units)
    return Sketch(small, numbers, periodic)
