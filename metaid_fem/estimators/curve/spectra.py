"""Records as bins: one complex field for each frequency.

A time record gives U(x) = Σ w(t) u(x, t) exp(iωt), for each of its tapers w.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...core.arrays import Array
from ...core.errors import DataError
from ...core.memory import require_memory
from ...data.field import Wavefield, blocks
from .choice import is_whole_periods
from .sensors import Sensors
from .taper import ORDERS, TaperSet

# Records with more samples are transformed in single precision.
MANY_SAMPLES = 8_000_000
# The taper is chosen from this many sensors.
SAMPLED_SENSORS = 1024


@dataclass(frozen=True, eq=False)
class Shots:
    """Records with the same sensors. `values` has the axes (taper, sensor, shot).

    `noise` is the covariance of the values under the tapers, once they are scaled as moments.
    """

    sensors: Sensors
    values: Array
    tapers: TaperSet | None = None
    noise: Array | None = None


@dataclass(frozen=True, eq=False)
class FrequencyBin:
    """The fields at one frequency, in cycles, scaled so that the loudest has the norm 1."""

    frequency: float
    shots: tuple[Shots, ...]

    @property
    def dimension(self) -> int:
        return self.shots[0].sensors.dimension

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.frequency

    def plain(self) -> "FrequencyBin":
        """The same fields under the first taper alone."""
        shots = tuple(Shots(shots.sensors, shots.values[:1]) for shots in self.shots)
        return FrequencyBin(self.frequency, shots)


@dataclass(frozen=True, eq=False)
class _Transforms:
    """`size` times `values`, with the axes (frequency, taper, sensor, shot), are the transforms."""

    sensors: Sensors
    frequencies: Array
    values: Array
    size: float = 1.0
    tapers: TaperSet | None = None

    def find(self, frequency: float) -> Array:
        return np.flatnonzero(abs(self.frequencies - frequency) <= 1e-9 * frequency)

    def amplitude(self, index: int) -> float:
        return self.size * float(np.linalg.norm(self.values[index, 0].astype(complex)))

    def shots(self, index: int, unit: float) -> Shots:
        values = self.values[index].astype(complex) * (self.size / unit)
        return Shots(self.sensors, values, self.tapers)


class Spectra:
    """The bins of records of one medium at `frequencies`, with the `amplitudes` that they had."""

    def __init__(self, records: Sequence[Wavefield], frequencies: Array, on_line: bool) -> None:
        self.frequencies = frequencies
        self._transforms = [
            _transformed(group, frequencies, on_line)
            if group[0].frequencies is None
            else _stacked(group)
            for group in _alike(records)
        ]
        self.sensors = [part.sensors for part in self._transforms]
        self.overlap = max(part.tapers.overlap if part.tapers else 1.0 for part in self._transforms)
        self.amplitudes = np.array(
            [
                max((t.amplitude(i) for t in self._transforms for i in t.find(f)), default=0.0)
                for f in frequencies
            ]
        )

    def __getitem__(self, number: int) -> FrequencyBin:
        frequency, unit = float(self.frequencies[number]), self.amplitudes[number] or 1.0
        shots = [part.shots(i, unit) for part in self._transforms for i in part.find(frequency)]
        return FrequencyBin(frequency, tuple(shots))

    def loud_bins(self, count: int) -> list[int]:
        """At most `count` bins that divide the power equally."""
        power = np.cumsum((self.amplitudes / (self.amplitudes.max() or 1.0)) ** 2)
        middles = np.searchsorted(power, power[-1] * (np.arange(count) + 1 / 2) / count)
        return [int(number) for number in np.unique(middles) if self.amplitudes[number]]


def require_room(records: Sequence[Wavefield]) -> None:
    """Refuse records that cannot be held whole beside their spectrum, before any is read."""
    size = sum(math.prod(r.values.shape) * np.dtype(r.values.dtype).itemsize for r in records)
    require_memory(2.0 * size, "The field with its spectrum", "Choose fewer samples with --crop.")


def _alike(records: Sequence[Wavefield]) -> list[list[Wavefield]]:
    groups: dict[tuple, list[Wavefield]] = {}
    for record in records:
        held = None if record.frequencies is None else record.frequencies.tobytes()
        key = (record.values.shape, record.dt, held, record.points.tobytes())
        groups.setdefault(key, []).append(record)
    return list(groups.values())


def _loaded(record: Wavefield) -> Array:
    values = np.asarray(record.values[0 : record.values.shape[0]])
    for part in blocks(*values.shape):
        if not np.isfinite(values[part]).all():
            raise DataError("The field holds infinite values. Mask those points, or crop them.")
    return values


def _stacked(group: list[Wavefield]) -> _Transforms:
    first = group[0]
    values = np.stack([_loaded(record) for record in group], axis=-1)[:, None]
    return _Transforms(Sensors(first.points), np.asarray(first.frequencies), values)


def _transformed(group: list[Wavefield], frequencies: Array, on_line: bool) -> _Transforms:
    (count, sensors), dt = group[0].values.shape, group[0].dt
    real = np.float32 if count * sensors * len(group) > MANY_SAMPLES else np.float64
    numbers = 2 * sensors * len(group) * (len(ORDERS) * len(frequencies) + count)
    require_memory(
        numbers * np.dtype(real).itemsize,
        "The spectrum of the field",
        "Choose fewer frequencies with --band, or fewer samples with --crop.",
    )
    records = [_loaded(record) for record in group]
    size = max(max(float(u.max()), -float(u.min())) for u in records) or 1.0
    tapers, weights = None, np.ones((1, count))
    if not is_whole_periods(group[0], frequencies):
        few = np.random.default_rng(0).permutation(sensors)[:SAMPLED_SENSORS]
        sample = np.concatenate([u[:, few] / np.float64(size) for u in records], axis=1)
        power = (abs(sample - np.median(sample, axis=0)) ** 2).sum(axis=1)
        tapers = TaperSet.suited_to(power, dt, on_line)
        weights = tapers.weights
    shape = len(frequencies), len(weights), sensors, len(group)
    stored = np.empty(shape, np.result_type(real, 1j))
    for (shot, u), part in itertools.product(enumerate(records), blocks(sensors, count)):
        block = u[:, part].T / np.float64(size)
        block -= (block @ weights[0])[:, None] / weights[0].sum()
        block = block.astype(real, order="C")
        for order, taper in enumerate(weights.astype(real)):
            stored[:, order, part, shot] = _fourier(block * taper, frequencies * dt).T
    return _Transforms(Sensors(group[0].points), frequencies, stored, size, tapers)


def _fourier(values: Array, cycles: Array) -> Array:
    """Σ_t values[:, t] exp(2πi cycles t), by the FFT if it has those frequencies."""
    count = values.shape[1]
    index = np.rint(cycles * count).astype(int)
    if np.allclose(index, cycles * count, rtol=1e-9):
        return fft.rfft(values)[:, index].conj()
    return values @ np.exp(2j * np.pi * np.outer(np.arange(count), cycles))
