"""What one record contributes to the map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array
from .banded import Banded, along_last_axes, averages
from .columns import Columns
from .splines import Basis, Knots


@dataclass(eq=False)
class Summed:
    """The `products` of a record's columns without the noise's `share`, both times its weight.

    `places` are those of the map's grid, and `variance` is the noise's, over the field's.
    """

    columns: Columns
    places: Sequence[Array]
    products: Array
    share: Array
    variance: float = 0.0
    _bases: dict[Knots, Basis] = field(default_factory=dict)
    _means: dict[float, list[Banded]] = field(default_factory=dict)

    def basis(self, knots: Knots) -> Basis:
        if knots not in self._bases:
            self._bases[knots] = Basis(knots, [axis.places for axis in self.columns.axes])
        return self._bases[knots]

    def local(self, values: Array, width: float) -> Array:
        """Gaussian means on the map's grid, as densities, so that records can be added."""
        volume = math.prod(axis.spacing for axis in self.columns.axes)
        return self._averaged(values, width) / volume

    def seen(self) -> Array:
        """The taper on the map's grid."""
        return self._averaged(self.columns.taper, 0.0)

    def _averaged(self, values: Array, width: float) -> Array:
        if width not in self._means:
            pairs = zip(self.places, self.columns.axes, strict=True)
            self._means[width] = [averages(own, axis.places, width) for own, axis in pairs]
        return along_last_axes(values, self._means[width])

    def residuals(self, knots: Knots, coefficients: Array) -> Array:
        """The power in the waves' band of the map's residual beyond noise, and of that noise."""
        factors = self.basis(knots).factors(self.columns.equation, coefficients)
        both = (self.products, self.share)
        return np.array(
            [
                np.einsum("a...,a...->...", factors, np.einsum("ab...,b...->a...", p, factors))
                for p in both
            ]
        )
