"""What a map leaves unexplained in the band of the waves, beyond what white noise would."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from .detail import blended
from .levels import Level
from .record import Summed
from .sums import independent_values

# The widths, in 1/k, over which the residual is shown, and over which it widens the errors.
SHOWN, WIDENING = 1.5, 4.0
# Noise may seem stronger than its model says by this many standard deviations, and this share.
DEVIATIONS, MODEL = 3.0, 0.06


class Residual:
    """Of the map that `gates` make of `levels`."""

    def __init__(self, records: Sequence[Summed], levels: Sequence[Level], gates: Sequence[Array]):
        self._records, self._gates = records, gates
        self._powers = [
            [record.residuals(level.knots, level.coefficients) for record in records]
            for level in levels
        ]

    def excess(self) -> Array:
        """How many times the residual's power is above that of white noise, and at least 1."""
        beyond, noise = self._local(WIDENING)
        return np.maximum(1 + beyond / np.maximum(noise, 1e-30) - self._scatter(WIDENING), 1)

    def ambiguity(self) -> Array:
        """The relative shift of μ if what is unexplained belongs to the other side of the equation.

        Noise that is not white does this, as its share is then subtracted wrongly.
        """
        beyond, noise = self._local(WIDENING)
        sure = np.abs(beyond) - (MODEL + self._scatter(WIDENING)) * noise
        return np.maximum(sure, 0) / np.maximum(self._power(WIDENING), 1e-30)

    def relative(self, lit: Array) -> tuple[Array, float]:
        """Its size over that of u_tt at each place, and over all places that are `lit`."""
        beyond, noise = self._local(SHOWN)
        # Where the waves are weak for a moment, their surroundings set the scale.
        near, far = self._power(SHOWN), self._power(WIDENING)
        power = np.maximum(np.maximum(near, far), 1e-30)
        # A mean of few squares has a long tail, and a map has many places.
        local = np.maximum(beyond - (MODEL + 2 * self._scatter(SHOWN)) * noise, 0) / power
        sure = beyond[lit].sum() - (MODEL + self._scatter(np.inf)) * noise[lit].sum()
        whole = max(sure, 0) / near[lit].sum() if near[lit].sum() > 0 else np.nan
        return np.where(lit, np.sqrt(local), np.nan), float(np.sqrt(whole))

    def _power(self, width: float) -> Array:
        return np.sum([record.local(record.products[-1, -1], width) for record in self._records], 0)

    def _local(self, width: float) -> Array:
        by_level = [
            sum(record.local(own, width) for record, own in zip(self._records, powers, strict=True))
            for powers in self._powers
        ]
        return blended(by_level, self._gates)

    def _scatter(self, width: float) -> float:
        return DEVIATIONS / sum(independent_values(r.columns, width) for r in self._records) ** 0.5
