"""Records as rows: one complex field for each frequency.

A time record gives U(x) = Σ w(t) u(x, t) exp(iωt), with a taper w. A record that is cut off while
it rings spreads each frequency ω′ over its neighbours. The derivatives of the taper measure that:
in place of w, the n-th derivative over iⁿ weighs every wave by (ω′ − ω)ⁿ. These are the moments.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, linalg

from ...core.arrays import Array
from ...core.errors import DataError
from ...core.memory import require_memory
from ...data.field import Wavefield, blocks
from .sensors import Sensors

# The powers n of the moments. An even one would add little, since it hardly shifts a wavenumber.
ORDERS = np.arange(4)
# Sensors above the median amplitude are turned down, but keep at least this weight.
LEAST_WEIGHT = 0.05
# A share of a record's power.
LEAST_KEPT = 1 / 6


@dataclass(frozen=True, eq=False)
class Taper:
    """`noise` is the covariance of the moments of white noise, over the variance of the first.

    `flank` is the time that the taper takes to rise or fall, whichever is shorter. It makes
    neighbouring rows share their noise, so that `overlap` of them are worth one.
    """

    noise: Array
    flank: float
    duration: float
    overlap: float


@dataclass(frozen=True, eq=False)
class Shots:
    """Records with the same sensors. `values` has the axes (moment, sensor, shot)."""

    sensors: Sensors
    values: Array
    taper: Taper | None = None


@dataclass(frozen=True, eq=False)
class Row:
    """The fields at one frequency, in cycles. Moments count ω′ − ω in units of ω."""

    frequency: float
    shots: tuple[Shots, ...]

    @property
    def dimension(self) -> int:
        return self.shots[0].sensors.dimension

    def centred(self, shift: float) -> "Row":
        """The same fields, taken as those of a frequency that is higher by the share `shift`."""
        # The binomial expansion of ((ε − shift) / (1 + shift))ⁿ.
        mix = linalg.pascal(len(ORDERS), "lower") * (-shift) ** abs(ORDERS[:, None] - ORDERS)
        mix = mix / (1 + shift) ** ORDERS[:, None]
        return Row(self.frequency * (1 + shift), tuple(_mixed(each, mix) for each in self.shots))

    def plain(self) -> "Row":
        """The same fields without their moments."""
        return Row(self.frequency, tuple(Shots(s.sensors, s.values[:1]) for s in self.shots))


def _mixed(shots: Shots, mix: Array) -> Shots:
    assert shots.taper is not None
    taper = replace(shots.taper, noise=mix @ shots.taper.noise @ mix.T)
    return Shots(shots.sensors, np.tensordot(mix, shots.values, 1), taper)


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """`size` times `values`, with the axes (frequency, taper, sensor, shot), are the transforms.

    Derivatives are per sample here, so that single precision holds them in any units.
    """

    sensors: Sensors
    frequencies: Array
    values: Array
    size: float = 1.0
    dt: float = 1.0
    taper: Taper | None = None

    def find(self, frequency: float) -> Array:
        return np.flatnonzero(abs(self.frequencies - frequency) <= 1e-9 * frequency)

    def amplitude(self, index: int) -> float:
        return self.size * float(np.linalg.norm(self.values[index, 0].astype(complex)))

    def shots(self, index: int, unit: float) -> Shots:
        values = self.values[index].astype(complex) * (self.size / unit)
        if self.taper is None:
            return Shots(self.sensors, values)
        factors = (2j * np.pi * self.frequencies[index] * self.dt) ** -ORDERS
        noise = self.taper.noise * np.outer(factors, factors.conj())
        return Shots(
            self.sensors, values * factors[:, None, None], replace(self.taper, noise=noise)
        )


class Rows:
    """The rows of records of one medium at `frequencies`, with the `amplitudes` they had."""

    def __init__(self, records: Sequence[Wavefield], frequencies: Array) -> None:
        self.frequencies = frequencies
        self._spectra = [
            _transformed(group, frequencies) if group[0].frequencies is None else _stacked(group)
            for group in _alike(records)
        ]
        self.sensors = [each.sensors for each in self._spectra]
        self.overlap = max(each.taper.overlap if each.taper else 1.0 for each in self._spectra)
        self.amplitudes = np.array(
            [max(s.amplitude(i) for s in self._spectra for i in s.find(f)) for f in frequencies]
        )

    def __getitem__(self, number: int) -> Row:
        frequency, unit = float(self.frequencies[number]), self.amplitudes[number] or 1.0
        shots = [each.shots(i, unit) for each in self._spectra for i in each.find(frequency)]
        return Row(frequency, tuple(shots))


def _alike(records: Sequence[Wavefield]) -> list[list[Wavefield]]:
    groups: dict[tuple, list[Wavefield]] = {}
    for each in records:
        held = None if each.frequencies is None else each.frequencies.tobytes()
        key = (each.values.shape, each.dt, held, each.points.tobytes())
        groups.setdefault(key, []).append(each)
    return list(groups.values())


def _loaded(record: Wavefield) -> Array:
    values = np.asarray(record.values[0 : record.values.shape[0]])
    for part in blocks(*values.shape):
        if not np.isfinite(values[part]).all():
            raise DataError("The field holds infinite values. Mask those points, or crop them.")
    return values


def _stacked(group: list[Wavefield]) -> _Spectrum:
    first = group[0]
    needed = 32.0 * len(group) * np.prod(first.values.shape)
    require_memory(needed, "The complex field", "Choose fewer samples with --crop.")
    values = np.stack([_loaded(each) for each in group], axis=-1)[:, None]
    return _Spectrum(Sensors(first.points), np.asarray(first.frequencies), values)


def _transformed(group: list[Wavefield], frequencies: Array) -> _Spectrum:
    (count, sensors), dt = group[0].values.shape, group[0].dt
    real = np.float32 if count * sensors * len(group) > 2**23 else np.float64
    require_memory(
        sensors
        * len(group)
        * np.dtype(real).itemsize
        * 2
        * (len(ORDERS) * len(frequencies) + count),
        "The spectrum of the field",
        "Choose fewer frequencies with --band, or fewer samples with --crop.",
    )
    records = [_loaded(each) for each in group]
    size = max(max(float(u.max()), -float(u.min())) for u in records) or 1.0
    few = np.random.default_rng(0).permutation(sensors)[:1024]
    sample = np.concatenate([u[:, few] / np.float64(size) for u in records], axis=1)
    flanks = _best_flanks((abs(sample - np.median(sample, axis=0)) ** 2).sum(axis=1))
    tapers = _taper(count, *flanks)
    shape = len(frequencies), len(ORDERS), sensors, len(group)
    stored = np.empty(shape, np.result_type(real, 1j))
    for (shot, u), part in itertools.product(enumerate(records), blocks(sensors, count)):
        block = u[:, part].T / np.float64(size)
        block -= (block @ tapers[0])[:, None] / tapers[0].sum()
        block = block.astype(real, order="C")
        for order, taper in enumerate(tapers.astype(real)):
            stored[:, order, part, shot] = _fourier(block * taper, frequencies * dt).T
    weights = _channel_weights(stored[:, 0]) if group[0].dimension == 1 else None
    if weights is not None:
        stored *= weights[:, None]
    noise = tapers @ tapers.T / (tapers[0] @ tapers[0])
    overlap = count * np.sum(tapers[0] ** 4) / np.sum(tapers[0] ** 2) ** 2
    about = Taper(noise, min(flanks) * dt, count * dt, overlap)
    return _Spectrum(Sensors(group[0].points, weights), frequencies, stored, size, dt, about)


def _channel_weights(values: Array) -> Array:
    """Weights that turn down loud sensors, from values with the axes (frequency, sensor, shot).

    Those near a source hold its near field and may clip. In 2D and 3D they get patches of their
    own, but a line of sensors is often one patch, which they would dominate.
    """
    amplitudes = np.linalg.norm(values, axis=(0, 2))
    usual = max(np.median(amplitudes), LEAST_WEIGHT * amplitudes.max()) or 1.0
    return usual / np.maximum(amplitudes, usual).astype(float)


def _fourier(values: Array, cycles: Array) -> Array:
    """Σ_t values[:, t] exp(2πi cycles t), by the FFT if it has those frequencies."""
    count = values.shape[1]
    index = np.rint(cycles * count).astype(int)
    if abs(index - cycles * count).max() < 1e-6:
        return fft.rfft(values)[:, index].conj()
    return values @ np.exp(2j * np.pi * np.outer(np.arange(count), cycles))


def _taper(count: int, rise: float, fall: float) -> Array:
    """w and its derivatives at each sample. A flank is s − sin(2πs)/2π for s from 0 to 1."""
    t = np.arange(count) + 0.5
    rising = t < rise
    pace = np.where(rising, 1 / rise, -1 / fall)
    s = np.minimum(np.where(rising, t, t - count) * pace, 1)
    turn = 2 * np.pi * s
    shapes = [s - np.sin(turn) / (2 * np.pi), 1 - np.cos(turn), 2 * np.pi * np.sin(turn)]
    return np.array([*shapes, (2 * np.pi) ** 2 * np.cos(turn) * (s < 1)]) * pace ** ORDERS[:, None]


def _best_flanks(power: Array) -> tuple[float, float]:
    """The flanks that smear a record with this power at each time least, or nearly so.

    A long flank smears little by wiping out the first arrivals, so the taper must keep LEAST_KEPT.
    """
    count = len(power)
    lengths = [n for n in np.floor(count / 2 * 0.7 ** np.arange(9)) if n >= min(6, count // 2)]
    trials = list(itertools.product(lengths, lengths))
    kept, smeared = np.array([_taper(count, *each)[:2] ** 2 @ power for each in trials]).T
    enough = kept >= min(LEAST_KEPT * power.sum(), kept.max())
    spread = np.where(enough, smeared / np.maximum(kept, 1e-300), np.inf)
    # Longer flanks come first, and allow larger patches.
    return trials[np.argmax(spread <= 1.05 * spread.min())]
