"""The length of the waves in a record: from its spectrum on a grid, or from its variogram."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..core.arrays import Array
from .noise import spectral_floor
from .tapers import beside_mask, tukey

# The window of a spectrum rises over this fraction of each axis, and these samples beside a mask.
RAMP, RAMP_AT_MASK = 0.2, 4
# A shell holds waves if it exceeds the noise by this fraction and this many standard deviations.
EXCESS, DEVIATIONS = 0.2, 8
# The correlation of waves falls to this over a distance of about 0.8/k.
CORRELATION = 0.7


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The mean `power` of `averaged` spectra. White noise gives its variance in every bin.

    `axes` are the wavenumbers of the bins along each axis, in radians per length.
    """

    power: Array
    axes: tuple[Array, ...]
    averaged: int

    @classmethod
    def of(cls, frames: Array, inside: Array, spacings: tuple[float, ...]) -> "Periodogram":
        """Of `frames` with the axes (frame, x, ...), where `inside` is true.

        The mean of each frame stays in the first bin, so that it cannot leak.
        """
        window = tukey(inside.shape, RAMP * np.array(inside.shape))
        window *= beside_mask(inside, RAMP_AT_MASK)
        axes = tuple(range(1, frames.ndim))
        means = (frames * window).sum(axes, keepdims=True) / window.sum()
        single = np.complex64 if np.iscomplexobj(frames) else np.float32
        spectra = fft.fftn(((frames - means) * window).astype(single), axes=axes)
        power = np.mean(np.abs(spectra) ** 2, axis=0) / (window**2).sum()
        power.flat[0] = np.mean(np.abs(means) ** 2) * power.size
        lines = (2 * np.pi * fft.fftfreq(n, h) for n, h in zip(inside.shape, spacings, strict=True))
        return cls(power, np.ix_(*lines), len(frames))

    @cached_property
    def floor(self) -> float:
        """The variance of white noise."""
        return spectral_floor(self.power, self.averaged)

    def shells(self, floor: Array | float) -> tuple[Array, Array]:
        """|k| of even shells, and their power above the noise `floor` where that is no chance."""
        step = min(axis.flat[1] for axis in self.axes)
        shell = np.round(np.sqrt(sum((axis / step) ** 2 for axis in self.axes))).astype(int).ravel()
        floors = np.broadcast_to(floor, self.power.shape).ravel()
        excess = np.bincount(shell, self.power.ravel() - floors)
        scatter = np.sqrt(np.bincount(shell, floors**2) / self.averaged)
        excess[excess < EXCESS * np.bincount(shell, floors) + DEVIATIONS * scatter] = 0.0
        return step * np.arange(len(excess)), excess

    @cached_property
    def wavenumber(self) -> float:
        """The typical |k|, weighted by |k| times the power. NaN if no wave exceeds the noise."""
        wavenumbers, excess = self.shells(self.floor)
        return interquartile_mean(wavenumbers, excess * wavenumbers)


def interquartile_mean(values: Array, weights: Array) -> float:
    """The weighted mean of the values between the weighted quartiles."""
    if not weights.sum() > 0:
        return math.nan
    order = np.argsort(values)
    fractions = np.clip(np.r_[0, np.cumsum(weights[order])] / weights.sum(), 0.25, 0.75)
    return float(np.average(values[order], weights=np.diff(fractions)))


def weighted_quantile(values: Array, weights: Array, fraction: float) -> float:
    """The least value up to which `fraction` of the weight lies. Infinite if there is none."""
    order = np.argsort(values)
    sums = np.cumsum(weights[order], dtype=float)
    return float(values[order[sums.searchsorted(fraction * sums[-1])]]) if sums.any() else math.inf


def coherence_length(values: Array, axis: int, longest: int) -> int:
    """The lag, in samples, at which the waves are no longer alike. White noise does not count."""
    lines = np.moveaxis(values, axis, 0)
    lines = lines.reshape(len(lines), -1)
    lines = np.nan_to_num(lines[:, :: max(lines.size // 2**18, 1) | 1])
    lines = lines / (np.abs(lines).max() or 1.0)

    def variogram(lag: int) -> float:
        return float(np.mean((lines[lag:] - lines[:-lag]) ** 2)) / 2

    nugget = variogram(1)
    allowed = nugget + (1 - CORRELATION) * (lines.var() - nugget)
    lags = range(2, min(longest, len(lines) - 1) + 1)
    return next((lag - 1 for lag in lags if variogram(lag) > allowed), max(longest, 1))


def wavenumber_at_points(values: Array, points: Array, pairs: Array) -> float:
    """√(Σ|∇u|²/Σ|u|²) of `values` with the axes (frame, point), from `pairs` of near `points`.

    Noise and microstructure raise it.
    """
    first, second = pairs.T
    squared_distance = np.mean(np.sum((points[first] - points[second]) ** 2, axis=1))
    slopes = points.shape[1] * np.sum(np.abs(values[:, first] - values[:, second]) ** 2)
    return math.sqrt(slopes / max(np.sum(np.abs(values[:, first]) ** 2) * squared_distance, 1e-300))
