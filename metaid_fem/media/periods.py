"""The periods of a medium in time and in space, and the instants that resolve a modulation."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..core.checks import positive
from ..core.errors import MediumError

# Numbers of instants to a period. They meet the jumps of square waves with the usual duty cycles.
INSTANTS = (8, 12, 20, 40, 60, 120, 240)
FINEST = 960
# The most periods along an axis that are looked for, and the points at which they must hold.
MOST_PERIODS, POINTS = 5000, 50_000
# A medium may miss itself after one period by this fraction of its modulation.
MISMATCH = 1e-4
# A harmonic is strong if it has this fraction of the power of the strongest.
STRONG = 1 / 16


def declared_period(media: Iterable[Any], time_period: float | None) -> float | None:
    """The one given, or else the least common multiple of those that the media know."""
    if time_period is not None:
        return positive("time_period", time_period)
    periods = [period for medium in media if (period := getattr(medium, "time_period", None))]
    if not periods:
        return None
    ratios = (Fraction(max(periods) / period).limit_denominator(12) for period in periods)
    return max(periods) * math.lcm(*(ratio.denominator for ratio in ratios))


def midpoints(count: int, period: float) -> Array:
    return (np.arange(count) + 0.5) * period / count


class Modulation:
    """A medium through one period, at a few places. `series` maps n times to (n, any) values."""

    def __init__(self, series: Callable[[Array], Array], period: float) -> None:
        self.period, self._series = period, series
        self._fine = series(midpoints(FINEST, period))

    def require_periodic(self, name: str) -> None:
        times = np.random.default_rng(0).uniform(0, self.period, 100)
        first = self._series(times)
        allowed = MISMATCH * self._fine.std(axis=0).mean() + 1e-12 * np.abs(first).mean()
        for periods in (1, 10, 1000):
            later = self._series(times + periods * self.period)
            if np.abs(later - first).mean() > periods * allowed:
                raise MediumError(
                    f"{name} does not repeat after time_period = {self.period:.8g}. Give the "
                    "period that mu and the density have in common, to six digits or as an "
                    "expression. If there is none, simulate the medium and identify the result."
                )

    @property
    def highest_harmonic(self) -> int:
        """The last that is strong, or 0 in a medium at rest."""
        power = np.square(np.abs(np.fft.rfft(self._fine - self._fine[0], axis=0))).sum(axis=1)
        return int(np.flatnonzero(np.r_[True, power[1:] > STRONG * power[1:].max()])[-1])

    def sampling_error(self, count: int) -> float:
        """The relative error of the medium's mean over `count` instants."""
        error = self._series(midpoints(count, self.period)).mean(axis=0) - self._fine.mean(axis=0)
        return float(np.abs(error).mean() / np.abs(self._fine).mean())


def travelling_velocity(series: Array, x: Array, lengths: Array, shape: Array) -> Array | None:
    """The way that a pattern moves in one period, or None if it changes as it goes.

    `series` has the shape (instants, fields, N) for the points x of a periodic box, which a grid
    of this `shape` resolves. The spectrum of f(x − v t) lies in the plane G · v + Ω = 0.
    """
    grid = np.stack(np.meshgrid(*map(midpoints, shape, lengths), indexing="ij"), axis=-1)
    fields = series[..., KDTree(x.T).query(grid)[1]].swapaxes(0, 1)
    power = sum(np.abs(np.fft.fftn(field - field.mean())) ** 2 for field in fields)
    peaks = np.argwhere(power > STRONG * np.max(power))
    counts = np.array([len(series), *shape])
    harmonics = (peaks + counts // 2) % counts - counts // 2
    in_time, in_space = harmonics[:, 0], harmonics[:, 1:] / lengths
    velocity = np.linalg.lstsq(in_space, -in_time, rcond=None)[0]
    return velocity if velocity.any() and np.allclose(in_space @ velocity, -in_time) else None


def periods_in_box(values: Callable[[Array], Array], cells: Sequence[int]) -> Array:
    """How often a medium repeats along each axis of a box, or infinity where it is uniform.

    `values` maps points of the unit box, of shape (d, N), to an array of shape (any, N).
    """
    x = np.random.default_rng(0).random((len(cells), POINTS))
    reference = values(x)
    # The highest and the lowest values turn most shifts down at little cost.
    extremes = np.unique(np.r_[reference.argmin(axis=1), reference.argmax(axis=1), :10])

    def repeats(shifts: Array, points: Any = slice(None)) -> Any:
        moved = (x[:, None, points] + shifts.T[..., None]) % 1
        there = values(moved.reshape(len(x), -1)).reshape(len(reference), *moved.shape[1:])
        return np.isclose(there, reference[:, None, points], 1e-7, 0).all(axis=(0, 2))

    counts = []
    for axis, count in zip(np.eye(len(cells))[:, None], cells, strict=True):
        # Only a uniform medium repeats after an irrational fraction of the box.
        trials = np.r_[np.pi, min(count // 2, MOST_PERIODS) : 1 : -1]
        likely = trials[repeats(axis / trials[:, None], extremes)]
        counts.append(next((n for n in likely if repeats(axis / n)[0]), 1))
    return np.where(np.equal(counts, np.pi), np.inf, counts)
