"""The model of the noise: its power in each bin is σ²(ω, k) = min(level · Π profile, cap).

Waves lie on a thin surface in (ω, k), so quantiles of the power measure the noise. In one bin the
power of Gaussian noise is exponentially distributed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from ...core.arrays import Array
from ...core.threads import for_each
from ...data.field import blocks
from ...signal.noise import spectral_floor
from .tapers import WeakAxis

# Quantiles are taken over evenly spaced frequencies that hold about this many bins.
SAMPLE = 2**20
# Power below this, for a field of variance 1, is rounding.
ROUNDING = 1e-26


@dataclass(frozen=True, eq=False)
class NoisePower:
    """σ² for a field of variance 1, with a profile along each axis. White noise has flat ones."""

    level: float
    profiles: tuple[Array, ...]
    cap: float = math.inf

    def at(self, index: Sequence[Array]) -> Array:
        factors = (profile[part] for profile, part in zip(self.profiles, index, strict=True))
        return np.minimum(self.level * math.prod(factors), self.cap)

    @property
    def variance(self) -> float:
        means = (float(profile.mean()) for profile in self.profiles)
        return min(self.level * math.prod(means), self.cap)


def smooth_and_measure_noise(
    power: Array, axes: Sequence[WeakAxis]
) -> tuple[NoisePower, NoisePower]:
    """Smooth `power` in place. Give the noise in it, taken as white and as coloured."""
    stride = min(-(-power.size // SAMPLE), max(len(power) // 16, 1))
    power += ROUNDING
    sample = power[::stride].astype(float)
    profiles = _profiles(power, stride, axes)
    _smooth(power)
    smoothed = power[::stride]
    colour = math.prod(np.ix_(profiles[0][::stride], *profiles[1:]))
    # The power starts at bin 1 of the time axis.
    profiles[0] = np.pad(profiles[0], (1, axes[0].length // 2 - len(power)), mode="edge")
    white = NoisePower(_level(sample, smoothed, axes), tuple(np.ones(axis.length) for axis in axes))
    return white, NoisePower(_level(sample / colour, smoothed / colour, axes), tuple(profiles))


def _level(power: Array, smoothed: Array, axes: Sequence[WeakAxis]) -> float:
    """The floor of the spectrum, taken again without the bins that then stand out as signal."""
    level = spectral_floor(power)
    for _ in range(2):
        quiet = smoothed < threshold(axes, 1e-3) * level
        if quiet.mean() > 0.1:
            level = spectral_floor(power[quiet])
    return level


def _profiles(power: Array, stride: int, axes: Sequence[WeakAxis]) -> list[Array]:
    """How the lower quartile of the power varies along each axis."""
    parts = for_each(lambda part: _quartile(power[part], 0), blocks(len(power), power[0].size))
    profiles = [_profile(np.concatenate(parts), power[0].size / redundancy(axes[1:]), "nearest")]
    sample = (power[::stride].T / profiles[0][::stride]).T
    for a in range(1, sample.ndim):
        others = sample.size / sample.shape[a] / redundancy([*axes[:a], *axes[a + 1 :]])
        profiles.append(_profile(_quartile(sample, a), others, "wrap"))
    return profiles


def _quartile(values: Array, axis: int) -> Array:
    """The lower quartile of each slice across `axis`."""
    lines = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
    return np.partition(lines, lines.shape[1] // 4, axis=1)[:, lines.shape[1] // 4].astype(float)


def _profile(quartiles: Array, independent: float, mode: str) -> Array:
    """Smooth away the scatter of quartiles, but keep lines and slopes that stand out of it."""
    if independent < 6:
        return np.ones(len(quartiles))
    scatter, logs = 2 / math.sqrt(independent), np.log(quartiles)
    smooth = ndimage.gaussian_filter1d(logs, max(10 * scatter, 0.5), mode=mode)
    return np.exp(np.where(logs > smooth + 2.5 * scatter, logs, smooth))


def redundancy(axes: Sequence[WeakAxis]) -> float:
    """How many bins hold one independent value, as the taper ties neighbours together."""
    return math.prod(float(axis.overlap.sum()) for axis in axes)


def _smooth(power: Array) -> None:
    """Replace each bin by the mean over its neighbours, three along each axis."""
    lines = power.reshape(len(power), -1)

    def in_space(part: slice) -> None:
        for axis in range(1, power.ndim):
            power[part] += np.roll(power[part], 1, axis) + np.roll(power[part], -1, axis)

    def in_time(part: slice) -> None:
        padded = np.pad(lines[:, part], ((1, 1), (0, 0)), mode="edge")
        lines[:, part] = (padded[:-2] + padded[1:-1] + padded[2:]) / 3**power.ndim

    for_each(in_space, blocks(len(power), power[0].size))
    for_each(in_time, blocks(lines.shape[1], len(lines)))


def threshold(axes: Sequence[WeakAxis], chance: float) -> float:
    """The multiple of σ² that smoothed noise exceeds with this chance."""
    shape = math.prod(9 / (3 + 4 * axis.overlap[1] + 2 * axis.overlap[2]) for axis in axes)
    return float(special.gammainccinv(shape, chance) / shape)
