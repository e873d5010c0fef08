"""The floor of a power spectrum, and the bins that stand above it.

Waves lie on a thin surface in (ω, k), so quantiles of the power measure the noise. In one bin the
power of Gaussian noise is exponentially distributed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from ..core.arrays import Array
from .field import blocks
from .weak_axis import Axis

# Quantiles are taken over evenly spaced rows that hold about this many bins.
SAMPLE = 2**20
# Power below this share of the mean is rounding.
ROUNDING = 1e-26


@dataclass(frozen=True, eq=False)
class Floor:
    """The noise's power in a bin: `level` times one factor from each axis's profile, up to `cap`."""

    level: float
    profiles: tuple[Array, ...]
    cap: float = math.inf

    def at(self, index: Sequence[Array]) -> Array:
        power = np.array(self.level)
        for profile, part in zip(self.profiles, index, strict=True):
            power = power * profile[part]
        return np.minimum(power, self.cap)

    @property
    def variance(self) -> float:
        means = (float(profile.mean()) for profile in self.profiles)
        return min(self.level * math.prod(means), self.cap)


def floors(power: Array, axes: Sequence[Axis]) -> tuple[Floor, Floor]:
    """The floor if the noise is white, and if it has a colour along each axis."""
    least = ROUNDING * max(float(power.mean()), 1.0)
    stride = min(-(-power.size // SAMPLE), max(len(power) // 16, 1))
    sample = np.log(power[::stride].astype(float) + least)
    white = Floor(_median_level(sample), tuple(np.ones(axis.length) for axis in axes))
    logs = [np.zeros(count) for count in power.shape]
    rows = [np.log(_quartile(power[part], 0) + least) for part in blocks(len(power), power[0].size)]
    logs[0] = _profile(np.concatenate(rows), power[0].size / redundancy(axes[1:]), "nearest")
    sample -= _spread(logs[0][::stride], 0, sample.ndim)
    for a in range(1, sample.ndim):
        others = sample.size / sample.shape[a] / redundancy([*axes[:a], *axes[a + 1 :]])
        logs[a] = _profile(_quartile(sample, a), others, "wrap")
    for a in range(1, sample.ndim):
        sample -= _spread(logs[a], a, sample.ndim)
    # Row r of the power is bin r + 1 of the time axis.
    logs[0] = np.pad(logs[0], (1, axes[0].length // 2 - len(power)), mode="edge")
    return white, Floor(_median_level(sample), tuple(map(np.exp, logs)))


def _median_level(log_power: Array) -> float:
    return math.exp(np.median(log_power)) / math.log(2)


def _quartile(values: Array, axis: int) -> Array:
    """The lower quartile of each slice across `axis`."""
    lines = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
    return np.partition(lines, lines.shape[1] // 4, axis=1)[:, lines.shape[1] // 4].astype(float)


def _profile(log_quartiles: Array, independent: float, mode: str) -> Array:
    """Smooth away the scatter of quartiles, but keep lines and slopes that stand out of it."""
    if independent < 6:
        return np.zeros(len(log_quartiles))
    scatter = 2 / math.sqrt(independent)
    smooth = ndimage.gaussian_filter1d(log_quartiles, max(10 * scatter, 0.5), mode=mode)
    return np.where(log_quartiles > smooth + 2.5 * scatter, log_quartiles, smooth)


def _spread(line: Array, axis: int, ndim: int) -> Array:
    return line.reshape([-1 if a == axis else 1 for a in range(ndim)])


def redundancy(axes: Sequence[Axis]) -> float:
    """How many bins hold one independent value, as the window ties neighbours together."""
    return math.prod(float(axis.overlap.sum()) for axis in axes)


def smooth(power: Array) -> None:
    """Replace each bin by the mean over its neighbours, three along each axis."""
    for part in blocks(len(power), power[0].size):
        for axis in range(1, power.ndim):
            power[part] += np.roll(power[part], 1, axis) + np.roll(power[part], -1, axis)
    lines = power.reshape(len(power), -1)
    for part in blocks(lines.shape[1], len(lines)):
        padded = np.pad(lines[:, part], ((1, 1), (0, 0)), mode="edge")
        lines[:, part] = (padded[:-2] + padded[1:-1] + padded[2:]) / 3**power.ndim


def threshold(axes: Sequence[Axis], chance: float) -> float:
    """The multiple of the floor that smoothed noise exceeds with this chance."""
    shape = math.prod(9 / (3 + 4 * axis.overlap[1] + 2 * axis.overlap[2]) for axis in axes)
    return float(special.gammainccinv(shape, chance) / shape)
