"""The equation as columns: derivatives of the field, and what of μ multiplies each.

    u_tt = div(μ ∇u) = Σ_ij μ_ij ∂_i∂_j u + Σ_ij (∂_i μ_ij) ∂_j u

The columns are the second derivatives, one for each entry of μ; then the first derivatives, if μ
varies in space; and last u_tt.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.symmetric import index_pairs
from ...signal.filters import Orders

OVER = ("space", "time", "space-time")


@dataclass(frozen=True)
class Summand:
    """The column `column` times the derivative `slope`, along the varying axes, of an entry."""

    entry: int
    slope: Orders
    column: int


@dataclass(frozen=True)
class Equation:
    dimension: int
    over: str
    anisotropic: bool

    @cached_property
    def varying(self) -> tuple[int, ...]:
        """The axes along which μ varies. Time is axis 0."""
        axes = tuple(range(self.dimension + 1))
        return {"space": axes[1:], "time": axes[:1], "space-time": axes}[self.over]

    @cached_property
    def constant(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(self.dimension + 1) if axis not in self.varying)

    @cached_property
    def entries(self) -> list[list[tuple[int, int]]]:
        """For each unknown function, the places (i, j) at which it stands in the matrix."""
        if not self.anisotropic:
            return [[(i, i) for i in range(self.dimension)]]
        return [sorted({(i, j), (j, i)}) for i, j in index_pairs(self.dimension)]

    @cached_property
    def identity(self) -> Array:
        return np.array([float(places[0][0] == places[0][1]) for places in self.entries])

    @cached_property
    def columns(self) -> list[list[Orders]]:
        """Each column as a sum of derivatives along (t, x, ...)."""
        second = [[self._orders(i + 1, j + 1) for i, j in places] for places in self.entries]
        first = [[self._orders(axis)] for axis in self.varying if axis > 0]
        return [*second, *first, [self._orders(0, 0)]]

    @cached_property
    def terms(self) -> list[Summand]:
        terms = []
        for entry, places in enumerate(self.entries):
            terms.append(Summand(entry, (0,) * len(self.varying), entry))
            for i, j in places if self.over != "time" else ():
                terms.append(
                    Summand(entry, self.split(self._orders(i + 1))[1], len(self.entries) + j)
                )
        return terms

    def split(self, orders: Orders) -> tuple[Orders, Orders]:
        """The orders along the constant axes, and those along the varying axes."""
        return tuple(orders[a] for a in self.constant), tuple(orders[a] for a in self.varying)

    def _orders(self, *axes: int) -> Orders:
        return tuple(axes.count(axis) for axis in range(self.dimension + 1))
