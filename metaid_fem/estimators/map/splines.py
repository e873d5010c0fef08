"""Cubic B-splines B_p on a box, and the banded equations for their coefficients θ.

The equation is tested with what each coefficient adds to it, div(B_p ∇ G u). In the products P,

    Σ_q A_pq θ_q = b_p,    A_pq = Σ_x D B_p · P · D B_q,    b_p = Σ_x D B_p · P_(·, tt),

where D B stands for B and its slopes, each beside the column that it multiplies.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ...core.arrays import Array
from ...core.errors import SolverError
from ...signal.filters import Banded, along_last_axes, from_band
from ...signal.splines import spline_basis
from .equation import Equation

# A spline overlaps with this many others on each side.
REACH = 3
NEIGHBOURS = 2 * REACH + 1
# The penalty on μ − 1, relative to that on the differences between neighbouring coefficients.
RIDGE = 0.02


@dataclass(frozen=True)
class Knots:
    """`cells[a]` equal cells from `lower[a]` to `upper[a]`, along each varying axis."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    cells: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(cells + REACH for cells in self.cells)

    @property
    def spacings(self) -> Array:
        return (np.array(self.upper) - self.lower) / self.cells

    def band(self, entries: int) -> tuple[int, int]:
        """The number of unknowns, and the matrix's reach from its diagonal."""
        shape = sorted(self.shape, reverse=True)
        strides = sum(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
        size = entries * math.prod(shape)
        return size, min(entries * (REACH * strides + 1), size) - 1


class Basis:
    """The splines at the places of a grid. Beyond the box they keep their value at its edge."""

    def __init__(self, knots: Knots, places: Sequence[Array]) -> None:
        self.knots = knots
        ends = zip(places, knots.lower, knots.spacings, knots.cells, strict=True)
        self._places = [np.clip((x - lower) / h, 0, cells) for x, lower, h, cells in ends]
        self._matrix = cache(self._build)

    def evaluate(self, coefficients: Array, slope: Sequence[int] | None = None) -> Array:
        orders = enumerate(slope or [0] * len(self._places))
        return along_last_axes(coefficients, [self._matrix("at", *pair) for pair in orders])

    def factors(self, equation: Equation, coefficients: Array) -> Array:
        """What multiplies each column in the residual div(μ ∇u) − u_tt."""
        shape = [len(places) for places in self._places]
        factors = np.zeros((len(equation.columns), *shape), np.float32)
        for term in equation.summands:
            factors[term.column] += self.evaluate(coefficients[term.entry], term.slope)
        factors[-1] = -1.0
        return factors

    def tested(self, equation: Equation, values: Array) -> Array:
        """Σ_x D B_p · values, from (any, column, axes…) to (any, entry, coefficients…)."""
        total = np.zeros((len(values), len(equation.identity), *self.knots.shape), np.float32)
        for term in equation.summands:
            sums = [self._matrix("sum", *pair) for pair in enumerate(term.slope)]
            total[:, term.entry] += along_last_axes(values[:, term.column], sums)
        return total

    def stencil(self, equation: Equation, products: Array) -> Array:
        """A, with the axes (entry, entry, p_1, q_1 − p_1 + REACH, p_2, …)."""
        count = len(equation.identity)
        total = np.zeros((count, count, *(NEIGHBOURS * n for n in self.knots.shape)))
        for row, column in itertools.product(equation.summands, repeat=2):
            slopes = enumerate(zip(row.slope, column.slope, strict=True))
            sums = [self._matrix("pairs", axis, *pair) for axis, pair in slopes]
            values = products[row.column, column.column].astype(float)
            total[row.entry, column.entry] += along_last_axes(values, sums)
        return total.reshape(
            count, count, *(n for size in self.knots.shape for n in (size, NEIGHBOURS))
        )

    def _build(self, kind: str, axis: int, order: int, other: int = 0) -> Banded:
        places, cells, count = self._places[axis], self.knots.cells[axis], self.knots.shape[axis]
        first, values = spline_basis(places, cells, REACH, order)
        values /= self.knots.spacings[axis] ** order
        if kind != "pairs":
            matrix = from_band(first, values, count)
            return Banded(matrix if kind == "at" else matrix.T)
        place, p, q = np.indices((len(first), REACH + 1, REACH + 1)).reshape(3, -1)
        rows = NEIGHBOURS * (first[place] + p) + q - p + REACH
        others = spline_basis(places, cells, REACH, other)[1] / self.knots.spacings[axis] ** other
        entries = values[place, p] * others[place, q]
        return Banded(sparse.coo_array((entries, (rows, place)), (NEIGHBOURS * count, len(first))))


def diagonal(stencil: Array) -> Array:
    """A_pp, with the axes (entry, coefficients…)."""
    middle = (slice(None), REACH) * (stencil.ndim // 2 - 1)
    return np.array([stencil[entry, entry][middle] for entry in range(len(stencil))])


def solve(knots: Knots, stencil: Array, sides: Array, penalties: Array, prior: Array) -> Array:
    """θ for each of the right-hand `sides`, with the axes (side, entry, coefficients…).

    `penalties` weigh a Tikhonov penalty on the differences between neighbours, which decides where
    the data do not. A weaker one pulls the first solution towards the entries `prior`.
    """
    penalties = np.broadcast_to(penalties, sides.shape[1:])
    sides = sides.astype(float)
    sides[0] += RIDGE * (penalties.T * prior).T
    # The longest axis runs slowest, which keeps the band narrow.
    order = [*(1 + np.argsort(knots.shape)[::-1]), 0]
    numbers = (
        np.arange(penalties.size)
        .reshape([penalties.shape[a] for a in order])
        .transpose(np.argsort(order))
    )
    size, reach = knots.band(len(penalties))
    band = np.zeros((size, 3 * reach + 1))
    for shifts in itertools.product(range(-REACH, REACH + 1), repeat=len(knots.shape)):
        here = [slice(max(-s, 0), n - max(s, 0)) for s, n in zip(shifts, knots.shape, strict=True)]
        there = [slice(max(s, 0), n + min(s, 0)) for s, n in zip(shifts, knots.shape, strict=True)]
        rows, columns = numbers[:, None, *here], numbers[None, :, *there]
        index = itertools.chain(*zip(here, np.add(shifts, REACH), strict=True))
        band[columns, 2 * reach + rows - columns] = stencil[:, :, *index]
    band[numbers, 2 * reach] += RIDGE * penalties
    for axis in range(1, penalties.ndim):
        line, weights = np.moveaxis(numbers, axis, 0), np.moveaxis(penalties, axis, 0)
        # The weaker end decides, so that a place without waves is only loosely coupled.
        weights = np.minimum(weights[:-1], weights[1:])
        for p, q in itertools.permutations((line[:-1], line[1:])):
            band[p, 2 * reach] += weights
            band[q, 2 * reach + p - q] -= weights
    flat = np.empty((len(sides), size))
    flat[:, numbers] = sides
    *_, solutions, status = lapack.dgbsv(reach, reach, band.T, flat.T, True, True)
    if status or not np.isfinite(solutions).all():
        raise SolverError("The equations of the map are singular. Give a coarser --resolution.")
    return solutions.T[:, numbers].astype(np.float32)
