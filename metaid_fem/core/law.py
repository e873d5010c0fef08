"""The effective law and the layout of its parameter vector θ.

    u_tt = div(μ ∇u) − damping · u_t − 2 drift · ∇u_t − mass · u + dispersion · Δ²u

θ holds the entries μ_ij (i ≤ j), then the chosen terms in the order above.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import InputError
from .symmetric import to_entries, to_matrix

TERMS = ("damping", "drift", "mass", "dispersion")


def parse_terms(terms: str | Iterable[str]) -> tuple[str, ...]:
    """Names, or one comma-separated string of them, checked and put in the law's order."""
    names = {name.strip() for name in (terms.split(",") if isinstance(terms, str) else terms)}
    if unknown := sorted(names - {"", *TERMS}):
        raise InputError(f"There is no term {unknown[0]!r}. Choose from {', '.join(TERMS)}.")
    return tuple(name for name in TERMS if name in names)


@dataclass(frozen=True)
class Law:
    dimension: int
    terms: tuple[str, ...] = ()

    @property
    def slices(self) -> dict[str, slice]:
        """Where "mu" and each term stand in θ."""
        end = self.dimension * (self.dimension + 1) // 2
        slices = {"mu": slice(0, end)}
        for name in self.terms:
            start, end = end, end + (self.dimension if name == "drift" else 1)
            slices[name] = slice(start, end)
        return slices

    @property
    def size(self) -> int:
        return max(part.stop for part in self.slices.values())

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
        """The matrix, and the terms by name: drift is an array, the others are floats."""
        slices = self.slices
        terms = {
            name: theta[slices[name]].copy() if name == "drift" else float(theta[slices[name]][0])
            for name in self.terms
        }
        return to_matrix(theta[slices["mu"]], self.dimension), terms
