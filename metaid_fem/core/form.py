"""The quadratic form Φ(θ) = θᵀ A θ − 2 bᵀ θ + c that every estimator ends in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import InputError
from .law import Law
from .semidefinite import ROUNDING, minimise_semidefinite


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """Φ(θ) = θᵀ A θ − 2 bᵀ θ + c, where θ holds the entries μ_ij (i ≤ j) and then the terms.

    `form(mu, terms)` is Φ at any matrix. The forms of several recordings of one medium add up with
    `+`, if they were identified with the same `speed`.

    Attributes
    ----------
    A : array of shape (P, P)
        The Gram matrix of the P parameters.
    b : array of shape (P,)
    c : float
        The cost at θ = 0.
    dimension : int
        The number of axes in space.
    terms : tuple of str
        The names of the further terms, in the order of θ.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> t, x = np.ogrid[:80, :60]
    >>> u = np.cos(0.3 * (x - 0.5 * t)) + np.cos(0.5 * (x + 0.5 * t))
    >>> form = mf.identify_grid(u, dt=1, dx=1).form
    >>> form.minimiser().round(3), form(0.25) < form(0.3)
    (array([[0.25]]), True)
    """

    A: Array
    b: Array
    c: float
    dimension: int
    terms: tuple[str, ...] = ()

    def __call__(self, mu: ArrayLike, terms: Mapping[str, ArrayLike] | None = None) -> float:
        return cost_at(self, law_of(self).pack(mu, terms))

    def __add__(self, other: "QuadraticForm") -> "QuadraticForm":
        if law_of(other) != law_of(self):
            raise InputError(
                f"A {self.dimension}D form with terms {list(self.terms)} cannot be added to a "
                f"{other.dimension}D form with terms {list(other.terms)}. Identify them apart."
            )
        return QuadraticForm(
            self.A + other.A, self.b + other.b, self.c + other.c, self.dimension, self.terms
        )

    def minimiser(self) -> Array:
        """The positive semidefinite matrix of least cost, whether or not the data determine it.

        Returns
        -------
        array of shape (d, d)
        """
        return law_of(self).unpack(minimise(self))[0]


def law_of(form: QuadraticForm) -> Law:
    return Law(form.dimension, form.terms)


def form_from_gram(gram: Array, law: Law) -> QuadraticForm:
    """The form ‖z − Σ θ_p α_p‖² from the inner products of α_1, ..., α_P and z, z last."""
    return QuadraticForm(
        gram[:-1, :-1], gram[:-1, -1], float(gram[-1, -1]), law.dimension, law.terms
    )


def cost_at(form: QuadraticForm, theta: Array) -> float:
    # The three parts cancel for exact data, and may leave a rounding error of either sign.
    return max(float(theta @ form.A @ theta - 2 * form.b @ theta + form.c), 0.0)


def minimise(form: QuadraticForm) -> Array:
    """θ of least cost with μ positive semidefinite. The other terms are free."""
    count = law_of(form).slices["mu"].stop
    mu, free = slice(0, count), slice(count, None)
    A, b = form.A, form.b
    # Terms differ in units, so their block is inverted with a unit diagonal.
    scale = np.sqrt(np.maximum(np.diag(A)[free], 0.0))
    scale[scale == 0] = 1.0
    scales = np.outer(scale, scale)
    inverse = np.linalg.pinv(A[free, free] / scales, ROUNDING, hermitian=True) / scales
    coupling = A[mu, free] @ inverse
    entries = minimise_semidefinite(
        A[mu, mu] - coupling @ A[free, mu], b[mu] - coupling @ b[free], form.dimension
    )
    return np.concatenate([entries, inverse @ (b[free] - A[free, mu] @ entries)])
