"""Minimise J(μ) = ‖u − u(μ)‖², the distance to the effective wave, from the paper's estimate.

With μ itself in □, the paper's cost Φ(μ) is J(μ). A Gauss–Newton step for J is therefore the
paper's estimate once more, with α_p = ∂u(μ)/∂θ_p and z = u − u(μ) + Σ θ_p α_p. The α are taken as
differences of effective waves, which any engine can compute.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.fit import Fit
from ...core.form import QuadraticForm, minimise
from ...core.symmetric import index_pairs, to_entries, to_matrix
from .cost import fit_of

# Takes matrices μ_0, ..., μ_P. Gives the inner products of u(μ_p) − u(μ_0) and, last, u − u(μ_0).
Products = Callable[[Sequence[Array]], Array]
# The step of the differences, as a fraction of μ.
NUDGE = 1e-4
MOST_PASSES = 30
# It ends when a step promises to lower J by less than this fraction.
SETTLED = 1e-4


def refined(fit: Fit, products: Products) -> Fit:
    """A step is taken only if it lowers J, so the result never fits worse than the start."""
    theta, dimension = minimise(fit.form), fit.form.dimension
    if not theta.any():
        return fit
    A, slope, cost = _linearised(theta, dimension, products)
    length = 1.0
    for _ in range(MOST_PASSES):
        step = length * (minimise(QuadraticForm(A, A @ theta + slope, 0.0, dimension)) - theta)
        if step @ (2 * slope - A @ step) <= SETTLED * cost or np.allclose(
            theta + step, theta, 1e-9, 0
        ):
            break
        trial = _linearised(theta + step, dimension, products)
        if trial[2] < cost:
            theta, (A, slope, cost), length = theta + step, trial, min(2 * length, 1.0)
        else:
            length /= 4
    # Centred on the last matrix whose J was measured.
    form = QuadraticForm(A, A @ theta, float(theta @ A @ theta + cost), dimension)
    others = (notice for notice in fit.notices if notice.code != "poor-fit")
    return replace(fit_of(form, others), refined=True)


def require_plain_law(terms: Sequence[str]) -> None:
    if terms:
        raise InputError(
            "Refining needs the effective wave, which is computed for mu alone. Leave out the "
            "further terms, or do not refine."
        )


def _linearised(theta: Array, dimension: int, products: Products) -> tuple[Array, Array, float]:
    """A, s and J for J(θ + δ) ≈ J − 2 s·δ + δᵀ A δ."""
    mu, axes = to_matrix(theta, dimension), np.eye(dimension)
    # Matrices v vᵀ keep μ positive semidefinite, even on the edge.
    sides = (np.maximum(axes[i], axes[j]) for i, j in index_pairs(dimension))
    nudges = [NUDGE * np.trace(mu) / dimension * np.outer(v, v) for v in sides]
    gram = products([mu, *(mu + nudge for nudge in nudges)])
    back = np.linalg.inv([to_entries(nudge) for nudge in nudges])
    return back @ gram[:-1, :-1] @ back.T, back @ gram[:-1, -1], float(gram[-1, -1])
