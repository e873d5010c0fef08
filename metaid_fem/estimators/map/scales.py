"""The typical wavenumber and frequency of a record, from which all smoothing follows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...core.errors import DataError
from ...data.checks import survey
from ...data.field import Wavefield, snapshots
from ...signal.wavelength import Periodogram, interquartile_mean

# The spectra are those of this many snapshots and channels at most.
SNAPSHOTS, CHANNELS = 32, 512
SNAPSHOT_SAMPLES = 2**21
# A mean over time is a background if it has this many times the power of the slowest waves.
STANDS_OUT = 10.0
# A microstructure lies beyond this many times the waves' k, with this fraction of their Σ (Δu)².
BEYOND, TEXTURED = 2.5, 0.5


@dataclass(frozen=True, eq=False)
class Scales:
    """`wavenumber` and `frequency` count radians, and are NaN if no wave rises above the noise.

    `background` is what to subtract from each snapshot, and `amplitude` the root mean square of
    the rest. `texture` is the wavenumber at which a microstructure starts, or infinity.
    `spectrum` is that in space.
    """

    wavenumber: float
    frequency: float
    background: Array
    amplitude: float
    texture: float
    spectrum: Periodogram


def scales_of(field: Wavefield) -> Scales:
    inside = np.ones(field.values.shape[1:], bool) if field.mask is None else ~field.mask
    if field.frequencies is None:
        frames, series, slow = _sample(field, inside)
        frames -= slow[0]
        series -= series.mean(axis=0)
    else:
        frames, slow = field.zeroed().values[:].astype(complex), np.zeros((1, *inside.shape))
        series = frames[:, inside]
    amplitude = _root_mean_square(series) or _root_mean_square(frames)
    if not 0 < amplitude < math.inf or not np.isfinite(slow[0]).all():
        if field.frequencies is None:
            survey(field)  # It names the sample at fault.
        raise DataError("The field is constant or not finite. Check the variable, or mask values.")
    frames, series = frames / amplitude, series / amplitude
    spectrum = Periodogram.of(frames, inside, field.dx)
    if field.frequencies is None:
        frequency = Periodogram.of(series.T, np.ones(len(series), bool), (field.dt,)).wavenumber
        background = _background(slow, inside, spectrum.wavenumber * np.array(field.dx))
    else:
        power, frequencies = np.mean(np.abs(series) ** 2, axis=1), 2 * np.pi * field.frequencies
        signal = np.maximum(power - spectrum.floor, 1e-9 * power)
        frequency, background = interquartile_mean(frequencies, signal * frequencies), slow[0]
    texture = _texture(frames, inside, field.dx, spectrum)
    return Scales(spectrum.wavenumber, frequency, background, amplitude, texture, spectrum)


def _background(slow: Array, inside: Array, phases: Array) -> Array:
    """The mean over time if it is a static pattern, and else a constant.

    Waves leave a mean too, and the equation would miss it. But they leave as much in the slowest
    oscillations. Only the curvature counts, at the scale of waves with `phases` a sample.
    """
    widths = np.minimum(1 / np.nan_to_num(phases, nan=0.5), 8)
    level = slow[0][inside].mean()
    patterns = [np.where(inside, slow[0] - level, 0.0), *slow[1:]]
    scale = max(np.abs(pattern).max() for pattern in patterns) or 1.0
    smooth = (ndimage.gaussian_filter(p / scale, widths, mode="constant") for p in patterns)
    clear = ndimage.minimum_filter(inside, 4 * np.ceil(widths).astype(int) + 1, mode="constant")
    still, *waves = (
        np.sum(ndimage.laplace(p)[clear if clear.any() else inside] ** 2) for p in smooth
    )
    return slow[0] if still > STANDS_OUT * np.mean(waves) else np.full(inside.shape, level)


def _sample(field: Wavefield, inside: Array) -> tuple[Array, Array, Array]:
    """Some snapshots, some channels, and the mean and two slow waves of all."""
    count = field.values.shape[0]
    channels = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(inside))[:CHANNELS])
    wanted = int(np.clip(SNAPSHOT_SAMPLES // inside.size, 4, SNAPSHOTS))
    moments = np.unique(((np.arange(wanted) + 0.5) * count / wanted).astype(int))
    phase = 2 * np.pi * (np.arange(count) + 0.5) / count
    waves = [np.ones(count), *(f(n * phase) for n in (2, 3) for f in (np.cos, np.sin))]
    weights = np.array(waves) * (1 - np.cos(phase)) / count
    series, slow = [], np.zeros((len(weights), inside.size))
    with np.errstate(all="ignore"):
        for part, stored in snapshots(field, copy=False):
            block = np.asarray(stored, dtype=float, order="C").reshape(len(stored), -1)
            slow += weights[:, part] @ block
            series.append(block[:, channels])
    frames = np.concatenate([field.zeroed().values[n : n + 1] for n in moments], dtype=float)
    return frames, np.vstack(series), np.where(inside, slow.reshape(-1, *inside.shape), 0.0)


def _texture(
    frames: Array, inside: Array, spacings: tuple[float, ...], spectrum: Periodogram
) -> float:
    """A microstructure hardly shows in u, but it outweighs the waves in Δu. An edge does not."""
    clear = ndimage.minimum_filter(inside, 3, mode="constant")
    if not (spectrum.wavenumber > 0 and clear.any()):
        return math.inf
    weights = (min(spacings) / np.array(spacings)) ** 2
    laplacian: Any = sum(
        ndimage.correlate1d(frames, weight * np.array([1, -2, 1]), axis)
        for axis, weight in enumerate(weights, 1)
    )
    symbol = sum(
        4 * weight * np.sin(k * h / 2) ** 2
        for weight, k, h in zip(weights, spectrum.axes, spacings, strict=True)
    )
    shells, excess = Periodogram.of(laplacian, clear, spacings).shells(spectrum.floor * symbol**2)
    fine = shells > BEYOND * spectrum.wavenumber
    outweighs = np.cumsum(excess * fine) > TEXTURED * excess[~fine].sum()
    return float(shells[outweighs][0]) if outweighs.any() else math.inf


def _root_mean_square(values: Array) -> float:
    largest = float(np.abs(values).max())
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt(np.mean(np.abs(values / largest) ** 2))
