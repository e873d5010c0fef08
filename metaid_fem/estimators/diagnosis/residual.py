"""What a constant law leaves of a smoothed field, and least squares that allow for noise."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.law import ACCELERATION, Law
from .smoothing import Smoothed

# A combination of columns takes part in a fit if the waves have this fraction of its power.
CLEAR = 0.3
# A cause that leaves a larger misfit than this explains nothing.
FITS = 0.3


def gram(columns: Sequence[Array] | Array) -> Array:
    """The sums of products of the columns and of their noise realisations, shape (2, n, n)."""
    rows = np.moveaxis(np.reshape(columns, (len(columns), 2, -1)), 1, 0)
    return rows @ rows.transpose(0, 2, 1)


def power(column: Array, axis: int | None = None) -> Array:
    """Σ column² without the noise: in all, or at each time (axis 1) or each point (axis 0)."""
    return np.sum(column[0] ** 2 - column[1] ** 2, axis=axis)


def regress(products: Array) -> tuple[Array, float]:
    """The weights with which the other columns best give the last, and the power that is left."""
    raw, noise = products
    scale = np.sqrt(np.maximum(np.diag(raw)[:-1], 1e-300))
    values, vectors = np.linalg.eigh(raw[:-1, :-1] / np.outer(scale, scale))
    basis = vectors[:, values > 1e-7] / np.sqrt(values[values > 1e-7]) / scale[:, None]
    fractions, vectors = np.linalg.eigh(basis.T @ (raw - noise)[:-1, :-1] @ basis)
    basis, fractions = basis @ vectors[:, fractions > CLEAR], fractions[fractions > CLEAR]
    projections = basis.T @ (raw - noise)[:-1, -1]
    return basis @ (projections / fractions), float(
        (raw - noise)[-1, -1] - projections**2 @ (1 / fractions)
    )


class Residual:
    """r = v_tt − Σ θ_p D_p v: the part that no change of the law's constants θ removes.

    `excess` is its power above the noise, and `chance` is how far noise alone moves that.
    """

    def __init__(self, v: Smoothed, law: Law) -> None:
        self.v, self.law = v, law
        self.acceleration = v(ACCELERATION)
        self.columns = np.array([v(operator) for operator in law.operators])
        self.products = gram([*self.columns, self.acceleration])
        self.theta, self.excess = regress(self.products)
        self.values = self.acceleration - np.tensordot(self.theta, self.columns, 1)
        self.total = float(power(self.acceleration))
        self.chance = v.chance(self.values)

    @cached_property
    def stiffness(self) -> Array:
        """div(μ ∇v)."""
        mu = self.law.slices["mu"]
        return np.tensordot(self.theta[mu], self.columns[mu], 1)

    @cached_property
    def flux(self) -> Array:
        """μ ∇v, one column for each axis."""
        gradient = [self.v([(1.0, (axis + 1,))]) for axis in range(self.law.dimension)]
        return np.tensordot(self.law.unpack(self.theta)[0], gradient, 1)
