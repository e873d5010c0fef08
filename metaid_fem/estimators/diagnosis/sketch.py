"""A record condensed to a bounded size, however long it is.

Neighbouring samples are averaged as far as the waves allow. That keeps any constant law, since
averages commute with derivatives. If the record is still too long, stretches of it are kept.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.field import Grid, Times, Wavefield, snapshots

SAMPLES = 2**23
POINTS = 2**15
SNAPSHOTS = (128, 4096)
# Waves are this much alike over a distance of about 0.8/k.
ALIKE = 0.7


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


def coherence_length(values: Array, axis: int, longest: int) -> int:
    """The lag, in samples, at which the waves are no longer alike. White noise does not count."""
    lines = np.moveaxis(values, axis, 0)
    lines = lines.reshape(len(lines), -1)
    lines = np.nan_to_num(lines[:, :: max(lines.size // 2**18, 1) | 1])
    lines = lines / (np.abs(lines).max() or 1.0)

    def difference(lag: int) -> float:
        return float(np.mean((lines[lag:] - lines[:-lag]) ** 2)) / 2

    noise = difference(1)
    allowed = noise + (1 - ALIKE) * (lines.var() - noise)
    lags = range(2, min(longest, len(lines) - 1) + 1)
    return next((lag - 1 for lag in lags if difference(lag) > allowed), max(longest, 1))


def sketch_of(field: Wavefield, periodic: bool = False, thorough: bool = False) -> Sketch:
    """A `thorough` sketch may be larger, so that it misses no brief event in a long record."""
    samples = SAMPLES * (8 if thorough else 1)
    count, *shape = field.values.shape
    numbers = np.unique(np.linspace(0, count - 1, 9).astype(int))
    probes = np.concatenate([field.values[n : n + 1] for n in numbers], dtype=float)
    probes -= probes.mean(axis=0)
    widest = math.ceil((math.prod(shape) / POINTS) ** (1 / len(shape)))
    widths = [
        max(
            width
            for width in range(1, max(coherence_length(probes, axis, 2 * widest) // 2, 1) + 1)
            if not (periodic and size % width)
        )
        for axis, size in enumerate(shape, 1)
    ]
    coarse = tuple(size // width for size, width in zip(shape, widths, strict=True))
    sketcher = Sketcher(coarse, min(samples, (count + 8) * math.prod(coarse)))
    for _, block in snapshots(field, copy=False):
        for snapshot in _block_means(block, widths):
            sketcher.add(snapshot)
    values, numbers = sketcher.held()
    mask = None if field.mask is None else _block_means(field.mask[None], widths)[0] > 0
    steps = np.array([field.dt, *field.dx])
    factors = np.array([sketcher.stride, *widths])
    origin = np.array(field.origin) + steps * (factors - 1) / 2
    dt, *dx = (steps * factors).tolist()
    grid = Grid(tuple(dx), tuple(origin[1:]))
    small = Wavefield(values, Times(dt, origin[0]), grid, mask, field.units)
    return Sketch(small, numbers, periodic)


def _block_means(block: Array, widths: list[int]) -> Array:
    for axis, width in enumerate(widths, 1):
        if width > 1:
            lines = np.moveaxis(block, axis, 0)
            stop = len(lines) // width * width
            means = functools.reduce(np.add, (lines[n:stop:width] / width for n in range(width)))
            block = np.moveaxis(means, 0, axis)
    return block
