"""The equation as columns: derivatives of the field, and what of the unknowns multiplies each.

    stiffness:   Σ_ij μ_ij ∂_i∂_j u + Σ_ij (∂_i μ_ij) ∂_j u − γ u_t = u_tt
    density:     ρ u_tt + ρ_t u_t + ρ γ u_t = Δu

Both are linear in their unknown functions: the entries of μ, or ρ, and then the factor of each
further term, which is −γ or ρ γ for the damping γ. Each unknown has one column. The first
derivatives that its slopes multiply follow, and the right-hand side comes last.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.symmetric import index_pairs
from ...signal.filters import Orders

OVER = ("space", "time", "space-time")
EQUATIONS = ("stiffness", "density")
# The axes along which each further term differentiates the field.
TERMS = {"damping": (0,), "mass": ()}


@dataclass(frozen=True)
class Summand:
    """The column `column` times the derivative `slope`, along the varying axes, of an unknown."""

    entry: int
    slope: Orders
    column: int


@dataclass(frozen=True)
class Equation:
    dimension: int
    over: str
    anisotropic: bool
    density: bool = False
    terms: tuple[str, ...] = ()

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
        """For each entry of μ, the places (i, j) at which it stands in the matrix."""
        if not self.anisotropic:
            return [[(i, i) for i in range(self.dimension)]]
        return [sorted({(i, j), (j, i)}) for i, j in index_pairs(self.dimension)]

    @cached_property
    def identity(self) -> Array:
        """The unknowns of u_tt = Δu."""
        return np.array([float(i == j) for (i, j), *_ in self.entries] + [0.0] * len(self.terms))

    @cached_property
    def columns(self) -> list[list[Orders]]:
        """Each column as a sum of derivatives along (t, x, ...)."""
        second = [[self._orders(i + 1, j + 1) for i, j in places] for places in self.entries]
        sides = [*second, [self._orders(0, 0)]][:: -1 if self.density else 1]
        further = [[self._orders(*TERMS[name])] for name in self.terms]
        first = [[self._orders(axis)] for axis in self.varying if (axis == 0) == self.density]
        return [*sides[:-1], *further, *first, sides[-1]]

    @cached_property
    def summands(self) -> list[Summand]:
        summands = [Summand(n, (0,) * len(self.varying), n) for n in range(len(self.identity))]
        for entry, places in enumerate(self.entries):
            for i, j in [(0, 0)] if self.density else np.add(places, 1):
                if any(slope := self.split(self._orders(i))[1]):
                    column = self.columns.index([self._orders(j)], len(self.identity))
                    summands.append(Summand(entry, slope, column))
        return summands

    @property
    def time_orders(self) -> list[int]:
        return sorted({orders[0] for column in self.columns for orders in column})

    def split(self, orders: Orders) -> tuple[Orders, Orders]:
        """The orders along the constant axes, and those along the varying axes."""
        return tuple(orders[a] for a in self.constant), tuple(orders[a] for a in self.varying)

    def _orders(self, *axes: int) -> Orders:
        return tuple(axes.count(axis) for axis in range(self.dimension + 1))
