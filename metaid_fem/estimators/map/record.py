"""What one record contributes to the map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...core.arrays import Array
from ...signal.filters import along_last_axes, gaussian_means
from .columns import Columns
from .splines import Basis, Knots


@dataclass(eq=False)
class Moments:
    """The `products` of a record's columns without the noise `bias`, both times its weight.

    `places` are those of the map's grid, and `variance` is the noise's, over the field's.
    """

    columns: Columns
    places: Sequence[Array]
    products: Array
    bias: Array
    variance: float = 0.0

    def __post_init__(self) -> None:
        places = [axis.places for axis in self.columns.axes]
        pairs = list(zip(self.places, places, strict=True))
        self.basis = cache(lambda knots: Basis(knots, places))
        self._means = cache(lambda width: [gaussian_means(*pair, width) for pair in pairs])

    def local(self, values: Array, width: float) -> Array:
        """Gaussian means on the map's grid, as densities, so that records can be added."""
        volume = math.prod(axis.spacing for axis in self.columns.axes)
        return along_last_axes(values, self._means(width)) / volume

    def seen(self) -> Array:
        """The taper on the map's grid."""
        return along_last_axes(self.columns.taper, self._means(0.0))

    def residuals(self, knots: Knots, coefficients: Array) -> Array:
        """The power in the waves' band of the map's residual beyond noise, and of that noise."""
        factors = self.basis(knots).factors(self.columns.equation, coefficients)
        both = (np.einsum("ab...,b...->a...", p, factors) for p in (self.products, self.bias))
        return np.array([np.einsum("a...,a...->...", factors, half) for half in both])


def local_products(records: Sequence[Moments], index: tuple, width: float) -> Array:
    """The local means of the products of the columns `index`, summed over the records."""
    return np.sum([record.local(record.products[index], width) for record in records], axis=0)
