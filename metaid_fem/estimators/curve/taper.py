"""The taper of a time record, and the further tapers that measure its leakage.

A record that is cut off while it rings spreads each frequency ω′ over its neighbours. In place of
the taper w, its n-th derivative over iⁿ weighs every wave by (ω′ − ω)ⁿ, and so shows that spread.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from . import rules

# The taper itself and three derivatives. A fourth would hardly shift a wavenumber.
ORDERS = np.arange(4)
# A long ramp leaks little by wiping out the first arrivals. This fraction of the power must remain.
LEAST_KEPT = 1 / 6
# The ramps that are tried, as fractions of half the record.
RAMPS = 0.7 ** np.arange(9)
# On a line, the waves of a bin are modelled at these distances from it, in bins.
OFFSETS = np.arange(-7, 8) / 2


@dataclass(frozen=True, eq=False)
class TaperSet:
    """`weights` (taper, sample) start with w and w′. `ramp` is the shorter of rise and fall.

    For a plane, w″ and w‴ follow. For a line, w times polynomials of the degrees 1 and 2 follow,
    which see the frequencies on both sides of the bin. Derivatives are per sample.
    """

    weights: Array
    dt: float
    ramp: float

    @classmethod
    def suited_to(cls, power: Array, dt: float, on_line: bool) -> "TaperSet":
        """Those that leak least for a record with this power at each time."""
        count = len(power)
        ramps = np.maximum(np.floor(count / 2 * RAMPS), len(ORDERS))
        # A record that starts before its first arrival loses nothing to a ramp that ends there.
        onset = np.argmax(power > rules.NOTABLE * power.mean())
        rises = ramps[ramps <= onset] if onset >= ramps[-2] else ramps
        trials = list(itertools.product(rises, ramps))
        kept, leaked = np.array([_derivatives(count, *pair)[:2] ** 2 @ power for pair in trials]).T
        enough = kept >= min(LEAST_KEPT * power.sum(), kept.max())
        # The last term favours long ramps where the record is quiet at both ends.
        spread = leaked / np.maximum(kept, 1e-300) + 1e-9 / np.min(trials, axis=1) ** 2
        rise, fall = trials[np.argmin(np.where(enough, spread, np.inf))]
        weights = _derivatives(count, rise, fall)
        if on_line:
            t = np.linspace(-1, 1, count)
            weights[2:] = weights[0] * t, weights[0] * t**2
            orthonormal = np.linalg.qr(weights.T)[0].T
            # The ramps are symmetric, so w′ is already orthogonal to w.
            weights[2:] = np.linalg.norm(weights[0]) * orthonormal[2:]
        return cls(weights, dt, min(rise, fall) * dt)

    @property
    def duration(self) -> float:
        return self.weights.shape[1] * self.dt

    @cached_property
    def overlap(self) -> float:
        """Neighbouring bins share their noise, so that this many are worth one."""
        energy = self.weights[0] ** 2
        return float(len(energy) * (energy @ energy) / energy.sum() ** 2)

    @cached_property
    def noise(self) -> Array:
        """The covariance of white noise under the tapers, over its variance under the first."""
        products = self.weights @ self.weights.T
        return products / products[0, 0]

    @cached_property
    def kernel(self) -> Array:
        """How each taper responds to waves at the `OFFSETS`, with the axes (taper, offset).

        Each taper is scaled to pass as much noise as the first.
        """
        count = self.weights.shape[1]
        turns = np.outer(np.arange(count) / count - 1 / 2, OFFSETS)
        response = self.weights @ np.exp(-2j * np.pi * turns)
        response /= np.sqrt(self.noise.diagonal())[:, None]
        return response / np.linalg.norm(response[0])


def _derivatives(count: int, rise: float, fall: float) -> Array:
    """w and its derivatives at each sample. A ramp is s − sin(2πs)/2π for s from 0 to 1."""
    t = np.arange(count) + 1 / 2
    rising = t < rise
    pace = np.where(rising, 1 / rise, -1 / fall)
    s = np.minimum(np.where(rising, t, t - count) * pace, 1)
    turn = 2 * np.pi * s
    shapes = [s - np.sin(turn) / (2 * np.pi), 1 - np.cos(turn), 2 * np.pi * np.sin(turn)]
    return np.array([*shapes, (2 * np.pi) ** 2 * np.cos(turn) * (s < 1)]) * pace ** ORDERS[:, None]
