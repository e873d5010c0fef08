"""What a map leaves unexplained in the band of the waves, beyond what white noise would."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...core.arrays import Array
from .detail import blended
from .levels import Level
from .record import Moments, local_products
from .sums import independent_values

# The widths, in 1/k, over which the residual is shown, and over which it widens the errors.
SHOWN, WIDENING = 1.5, 4.0
# Noise may seem stronger than its model says by this many standard deviations, and this fraction.
DEVIATIONS, MODEL = 3.0, 0.06
# After a filter, the noise in the band is known only from that beside it.
MODEL_IF_FILTERED = 0.2


class MapResidual:
    """Of the map that the shrinkage factors `weights` make of `levels`."""

    def __init__(
        self,
        records: Sequence[Moments],
        levels: Sequence[Level],
        weights: Sequence[Array],
        filtered: bool = False,
    ):
        self._model = MODEL_IF_FILTERED if filtered else MODEL
        self._records, self._weights = records, weights
        self._power = cache(lambda width: local_products(records, (-1, -1), width))
        self._by_level = [
            [record.residuals(level.knots, level.coefficients) for record in records]
            for level in levels
        ]

    def excess(self) -> Array:
        """How many times the residual's power is above that of white noise, and at least 1."""
        beyond, noise = self._local(WIDENING)
        return np.maximum(1 + beyond / np.maximum(noise, 1e-30) - self._scatter(WIDENING), 1)

    def ambiguity(self) -> Array:
        """The relative shift of μ if what is unexplained belongs to the other side of the equation.

        Noise that is not white does this, as its bias is then subtracted wrongly.
        """
        beyond, noise = self._local(WIDENING)
        sure = np.abs(beyond) - (self._model + self._scatter(WIDENING)) * noise
        return np.maximum(sure, 0) / np.maximum(self._power(WIDENING), 1e-30)

    def relative(self, waves: Array) -> tuple[Array, float]:
        """Its size over that of u_tt at each place, and over all places with `waves`."""
        beyond, noise = self._local(SHOWN)
        # Where the waves are weak for a moment, their surroundings set the scale.
        near, far = self._power(SHOWN), self._power(WIDENING)
        power = np.maximum(np.maximum(near, far), 1e-30)
        # A mean of few squares has a long tail, and a map has many places.
        local = np.maximum(beyond - (self._model + 2 * self._scatter(SHOWN)) * noise, 0) / power
        sure = beyond[waves].sum() - (self._model + self._scatter(np.inf)) * noise[waves].sum()
        whole = max(sure, 0) / near[waves].sum() if near[waves].sum() > 0 else np.nan
        return np.where(waves, np.sqrt(local), np.nan), float(np.sqrt(whole))

    def _local(self, width: float) -> Array:
        local = partial(Moments.local, width=width)
        means = [sum(map(local, self._records, powers)) for powers in self._by_level]
        return blended(means, self._weights)

    def _scatter(self, width: float) -> float:
        return DEVIATIONS / sum(independent_values(r.columns, width) for r in self._records) ** 0.5
