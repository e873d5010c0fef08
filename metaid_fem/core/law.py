"""The effective law, with each of its terms defined once.

    u_tt = div(μ ∇u) − damping · u_t − 2 drift · ∇u_t − mass · u + dispersion · Δ²u

The law is linear in its parameters θ, which are the entries μ_ij (i ≤ j) and then the chosen terms:
u_tt = Σ_p θ_p D_p u. A term is given by its operators D_p. Its columns in every estimator, its unit
and its part in the dispersion relation all follow from those.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import InputError
from .symmetric import to_entries, to_matrix

# A sum of derivatives of one order, each as (factor, the axes that it runs along). Axis 0 is time,
# so [(2.0, (0, 1))] stands for 2 ∂_t ∂_x.
Operator = list[tuple[float, tuple[int, ...]]]
# The names of the units of length and of time, where they are known.
Units = tuple[str | None, str | None]
_RAISED = ("", "", "²", "³", "⁴", "⁵", "⁶")
TIME = 0
ACCELERATION: Operator = [(1.0, (TIME, TIME))]


@dataclass(frozen=True)
class Term:
    """`operators(space_axes)` has one operator for each parameter; `text` is how the term reads."""

    text: str
    operators: Callable[[range], list[Operator]]

    @property
    def orders(self) -> tuple[int, int]:
        """How often it differentiates in time and in space."""
        along = self.operators(range(1, 2))[0][0][1]
        return along.count(TIME), len(along) - along.count(TIME)

    @property
    def unit(self) -> tuple[int, int]:
        """The powers of length and of 1/time that give the term the unit of u_tt."""
        return self.orders[1], 2 - self.orders[0]

    @property
    def is_vector(self) -> bool:
        return len(self.operators(range(1, 3))) > 1


def _pairs(space: range) -> list[tuple[int, int, int]]:
    """(i, j, how often the pair stands in a sum over all i and j) for i ≤ j."""
    return [(i, j, 1 + (i < j)) for i, j in itertools.combinations_with_replacement(space, 2)]


MU = Term("div(μ ∇u)", lambda space: [[(n, (i, j))] for i, j, n in _pairs(space)])
TERMS = {
    "damping": Term("− damping · u_t", lambda space: [[(-1, (TIME,))]]),
    "drift": Term("− 2 drift · ∇u_t", lambda space: [[(-2, (TIME, i))] for i in space]),
    "mass": Term("− mass · u", lambda space: [[(-1, ())]]),
    "dispersion": Term(
        "+ dispersion · Δ²u", lambda space: [[(n, (i, i, j, j)) for i, j, n in _pairs(space)]]
    ),
}


def term_of(name: str) -> Term:
    return MU if name == "mu" else TERMS[name]


def parse_terms(terms: str | Iterable[str]) -> tuple[str, ...]:
    """Names, or one comma-separated string of them, checked and put in the law's order."""
    names = {name.strip() for name in (terms.split(",") if isinstance(terms, str) else terms)}
    if unknown := sorted(names - {"", *TERMS}):
        raise InputError(f"There is no term {unknown[0]!r}. Choose from {', '.join(TERMS)}.")
    return tuple(name for name in TERMS if name in names)


def symbol(operator: Operator, rates: Sequence[Any]) -> Any:
    """The factor that the operator puts before exp(rates · (t, x, ...))."""
    return sum(factor * math.prod(rates[axis] for axis in along) for factor, along in operator)


@dataclass(frozen=True)
class Law:
    """The law in `dimension` space dimensions, with μ and the `terms` of these names."""

    dimension: int
    terms: tuple[str, ...] = ()

    def operators_of(self, name: str) -> list[Operator]:
        return term_of(name).operators(range(1, self.dimension + 1))

    @property
    def operators(self) -> list[Operator]:
        """D_p for each parameter."""
        return [operator for name in ("mu", *self.terms) for operator in self.operators_of(name)]

    @property
    def order(self) -> int:
        """That of the highest derivative."""
        return max(sum(term_of(name).orders) for name in ("mu", *self.terms))

    @property
    def slices(self) -> dict[str, slice]:
        """Where "mu" and each term stand in θ."""
        slices, end = {}, 0
        for name in ("mu", *self.terms):
            slices[name] = slice(end, end := end + len(self.operators_of(name)))
        return slices

    @property
    def size(self) -> int:
        return len(self.operators)

    def pack(self, mu: ArrayLike, terms: Mapping[str, ArrayLike] | None = None) -> Array:
        """θ of a matrix (or a multiple of the identity) and terms; those left out are zero."""
        matrix = np.asarray(mu, dtype=float)
        if matrix.ndim == 0:
            matrix = matrix * np.eye(self.dimension)
        if matrix.shape != (self.dimension,) * 2:
            raise InputError(
                f"mu has shape {matrix.shape}. Give a number or a "
                f"{self.dimension} × {self.dimension} matrix."
            )
        if not np.abs(matrix - matrix.T).max() <= 1e-12 * np.abs(matrix).max():
            raise InputError(
                f"mu = {matrix.tolist()} is not finite and symmetric. Give one that is."
            )
        theta = np.zeros(self.size)
        theta[self.slices["mu"]] = to_entries(matrix)
        for name, value in (terms or {}).items():
            if name not in self.terms:
                raise InputError(f"The term {name!r} was not fitted. Identify with it, or omit it.")
            theta[self.slices[name]] = value
        return theta

    def unpack(self, theta: Array) -> tuple[Array, dict[str, Any]]:
        """The matrix, and the terms by name: an array for a vector, else a float."""
        parts = {name: theta[part].copy() for name, part in self.slices.items()}
        terms = {n: parts[n] if TERMS[n].is_vector else float(parts[n][0]) for n in self.terms}
        return to_matrix(parts["mu"], self.dimension), terms


def unit_of(name: str, units: Units) -> str:
    """The unit of mu, a term or a speed. It is empty if the input has none."""
    if not any(units):
        return ""
    (length, time), (up, down) = units, (1, 1) if name == "speed" else term_of(name).unit
    above = f"{length or 'length'}{_RAISED[up]}" if up else "1"
    return f"{above}/{time or 'time'}{_RAISED[down]}"
