"""The typical wavenumber and frequency of a record, from which all smoothing follows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ...core.arrays import Array
from ...core.errors import DataError
from ...data.checks import survey
from ...data.field import Wavefield, snapshots

# The spectra are those of this many snapshots and channels at most.
SNAPSHOTS, CHANNELS = 32, 512
SNAPSHOT_SAMPLES = 2**21
# A mean over time is a background if it has this many times the power of the slowest waves.
STANDS_OUT = 10.0
# A microstructure lies beyond this many times the waves' k, with this share of their Σ (Δu)².
BEYOND, TEXTURED = 2.5, 0.5


@dataclass(frozen=True, eq=False)
class Scales:
    """`wavenumber` and `frequency` count radians, and are NaN if no wave rises above the noise.

    `background` is what to subtract from each snapshot, and `amplitude` the root mean square of
    the rest. `texture` is the wavenumber at which a microstructure starts, or infinity.
    """

    wavenumber: float
    frequency: float
    background: Array
    amplitude: float
    texture: float


def scales_of(field: Wavefield) -> Scales:
    inside = np.ones(field.values.shape[1:], bool) if field.mask is None else ~field.mask
    if field.frequencies is not None:
        return _of_frequencies(field, inside)
    frames, series, slow = _sample(field, inside)
    mean = slow[0]
    frames -= mean
    series -= series.mean(axis=0)
    amplitude = _root_mean_square(series) or _root_mean_square(frames)
    if not 0 < amplitude < math.inf or not np.isfinite(mean).all():
        survey(field)  # It names the sample at fault.
        raise DataError("The field is constant or not finite. Check the variable and its axes.")
    wavenumber, floor = _in_space(frames / amplitude, inside, field.dx)
    power = np.abs(fft.rfft(series.T / amplitude * _flat_top(len(series)))) ** 2
    frequencies = 2 * np.pi * fft.rfftfreq(len(series), field.dt)
    frequency = _typical(frequencies, power.mean(axis=0), len(power), frequencies[1])[0]
    widths = [min(1 / (wavenumber * h), 8) if wavenumber > 0 else 2 for h in field.dx]
    texture = _texture(frames / amplitude, inside, field.dx, wavenumber, floor)
    return Scales(wavenumber, frequency, _background(slow, inside, widths), amplitude, texture)


def _background(slow: Array, inside: Array, widths: list[float]) -> Array:
    """The mean over time if it is a pattern of its own, and else a constant.

    Waves leave a mean too, and the equation would miss it. But they leave as much in the slowest
    oscillations. Only the curvature counts, at the `widths` of the waves in samples.
    """
    level = slow[0][inside].mean()
    patterns = [np.where(inside, slow[0] - level, 0.0), *slow[1:]]
    scale = max(np.abs(pattern).max() for pattern in patterns) or 1.0
    smooth = (ndimage.gaussian_filter(p / scale, widths, mode="constant") for p in patterns)
    clear = ndimage.minimum_filter(inside, 4 * np.ceil(widths).astype(int) + 1, mode="constant")
    still, *waves = (
        np.sum(ndimage.laplace(p)[clear if clear.any() else inside] ** 2) for p in smooth
    )
    return slow[0] if still > STANDS_OUT * np.mean(waves) else np.full(inside.shape, level)


def _of_frequencies(field: Wavefield, inside: Array) -> Scales:
    frames = np.where(inside, field.values[:], 0).astype(complex)
    amplitude = _root_mean_square(frames[:, inside])
    if not 0 < amplitude < math.inf:
        raise DataError("The field is zero or not finite. Check the variable, or mask such values.")
    wavenumber, floor = _in_space(frames / amplitude, inside, field.dx)
    power = np.mean(np.abs(frames[:, inside] / amplitude) ** 2, axis=1)
    signal = np.maximum(power - floor, 1e-9 * power)
    frequencies = 2 * np.pi * np.abs(np.asarray(field.frequencies))
    frequency = _median(frequencies, signal * frequencies)
    texture = _texture(frames / amplitude, inside, field.dx, wavenumber, floor)
    return Scales(wavenumber, frequency, np.zeros(inside.shape), amplitude, texture)


def _sample(field: Wavefield, inside: Array) -> tuple[Array, Array, Array]:
    """In one pass: some snapshots, some channels, and the mean and two slow waves of all."""
    count = field.values.shape[0]
    channels = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(inside))[:CHANNELS])
    wanted = int(np.clip(SNAPSHOT_SAMPLES // inside.size, 4, SNAPSHOTS))
    moments = np.unique(((np.arange(wanted) + 0.5) * count / wanted).astype(int))
    phase = 2 * np.pi * (np.arange(count) + 0.5) / count
    waves = [np.ones(count), *(f(n * phase) for n in (2, 3) for f in (np.cos, np.sin))]
    weights = np.array(waves) * (1 - np.cos(phase)) / count
    frames, series, slow = [], [], np.zeros((len(weights), inside.size))
    with np.errstate(all="ignore"):
        for part, stored in snapshots(field, copy=False):
            block = np.asarray(stored, dtype=float, order="C").reshape(len(stored), -1)
            slow += weights[:, part] @ block
            series.append(block[:, channels])
            frames.append(
                block[moments[(part.start <= moments) & (moments < part.stop)] - part.start]
            )
    frames_, slow = (
        np.where(inside, a.reshape(-1, *inside.shape), 0.0) for a in (np.vstack(frames), slow)
    )
    return frames_, np.vstack(series), slow


def _in_space(frames: Array, inside: Array, spacings: tuple[float, ...]) -> tuple[float, float]:
    """The typical wavenumber, and the floor of the spectrum."""
    lengths, power, lowest = _spectrum(frames, inside, spacings)
    return _typical(lengths, power, len(frames), lowest)


def _texture(
    frames: Array, inside: Array, spacings: tuple[float, ...], wavenumber: float, floor: float
) -> float:
    """A microstructure hardly shows in u, but it outweighs the waves in Δu. An edge does not."""
    clear = ndimage.minimum_filter(inside, 3, mode="constant")
    if not (wavenumber > 0 and clear.any()):
        return math.inf
    weights = (min(spacings) / np.array(spacings)) ** 2
    laplacian: Any = sum(
        ndimage.correlate1d(frames, own * np.array([1, -2, 1]), axis)
        for axis, own in enumerate(weights, 1)
    )
    lengths, power, lowest = _spectrum(laplacian, clear, spacings)
    lines = [
        4 * w * np.sin(np.pi * fft.fftfreq(n)) ** 2
        for w, n in zip(weights, inside.shape, strict=True)
    ]
    floors = floor * np.ravel(sum(np.ix_(*lines))) ** 2
    shells, excess = _above(floors, lengths, power, len(frames), lowest)
    fine = shells > BEYOND * wavenumber
    outweighs = np.cumsum(excess * fine) > TEXTURED * excess[~fine].sum()
    return float(shells[outweighs][0]) if outweighs.any() else math.inf


def _spectrum(
    frames: Array, inside: Array, spacings: tuple[float, ...]
) -> tuple[Array, Array, float]:
    """|k| and the mean power in each bin, and the least step in k."""
    window = math.prod(np.ix_(*map(_flat_top, inside.shape))) * inside
    if not inside.all():
        window *= np.sin(np.pi / 2 * np.minimum(ndimage.distance_transform_edt(inside) / 4, 1)) ** 2
    axes = tuple(range(1, frames.ndim))
    frames = frames - (frames * window).sum(axes, keepdims=True) / window.sum()
    single = np.complex64 if np.iscomplexobj(frames) else np.float32
    power = (np.abs(fft.fftn((frames * window).astype(single), axes=axes)) ** 2).mean(axis=0)
    lines = [2 * np.pi * fft.fftfreq(n, h) for n, h in zip(inside.shape, spacings, strict=True)]
    lowest = min(line[1] for line in lines)
    lengths = lowest * np.sqrt(sum((line / lowest) ** 2 for line in np.ix_(*lines)))
    return lengths.ravel(), power.ravel() / (window**2).sum(), lowest


def _typical(magnitudes: Array, power: Array, averaged: int, step: float) -> tuple[float, float]:
    """The median of |k|, weighted by |k| times the power above the floor; and that floor."""
    floor = float(np.median(power)) / (1 - 1 / (9 * averaged)) ** 3
    shells, excess = _above(np.full(len(power), floor), magnitudes, power, averaged, step)
    return _median(shells, excess * shells), floor


def _above(
    floors: Array, magnitudes: Array, power: Array, averaged: int, step: float
) -> tuple[Array, Array]:
    """Shells of the width `step`, and their power above the floors where that is no chance.

    `power` is a mean over `averaged` spectra.
    """
    shell = np.round(magnitudes / step).astype(int)
    excess, scatter = np.bincount(shell, power - floors), np.bincount(shell, floors**2) / averaged
    excess[excess < 0.2 * np.bincount(shell, floors) + 8 * np.sqrt(scatter)] = 0.0
    return step * np.arange(len(excess)), excess


def _median(values: Array, weights: Array) -> float:
    """The weighted mean of the values between the weighted quartiles."""
    if not weights.sum() > 0:
        return math.nan
    order = np.argsort(values)
    shares = np.clip(np.r_[0, np.cumsum(weights[order])] / weights.sum(), 0.25, 0.75)
    return float(np.average(values[order], weights=np.diff(shares)))


def _flat_top(count: int) -> Array:
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(edge / (0.2 * count), 1)) ** 2


def _root_mean_square(values: Array) -> float:
    largest = float(np.abs(values).max())
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt(np.mean(np.abs(values / largest) ** 2))
