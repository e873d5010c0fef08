"""Does the medium change in time or in space?

If μ is larger by the factor 1 + g, the residual is r = div(g μ ∇v) = g div(μ ∇v) + ∇g · μ ∇v.
g is fitted in a basis of quadratic splines, over time or over space.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from ...core.arrays import Array
from ...signal.filters import from_band
from ...signal.splines import spline_basis
from .residual import Residual, gram, power, regress

MOST_SPANS = {1: 40, 2: 14, 3: 5}
# A place counts if the waves there have this fraction of their mean power.
ILLUMINATED = 0.05


@dataclass(frozen=True, eq=False)
class Change:
    """`profile` is g on the grid of `axes`, NaN where the waves are faint. `left` of r² stays."""

    axes: tuple[int, ...]
    profile: Array
    left: float

    @property
    def size(self) -> float:
        """By which fraction of itself μ rises from its lowest to its highest."""
        low, high = np.nanquantile(self.profile, [0.01, 0.99])
        return float((high - low) / max(1 + low, 0.1))

    @property
    def offsets(self) -> Array:
        return np.nan_to_num(self.profile - np.nanmedian(self.profile))

    @property
    def repeats(self) -> bool:
        """Whether g rises or falls in more than two separate places, as a microstructure does."""
        half = np.abs(self.offsets).max() / 2
        for sign in (1, -1):
            labels, count = ndimage.label(sign * self.offsets > half / 2)
            peaks = ndimage.maximum(sign * self.offsets, labels, range(1, count + 1))
            if np.sum(np.array(peaks) > half) > 2:
                return True
        return False


def in_time(r: Residual) -> Change:
    basis, _ = _splines(r, (0,))
    products = _products(r, [basis], [r.stiffness], "iatx,jatx->aijt")
    # Where a static background was taken out of r, it must be taken out of g div(μ ∇v) too.
    if r.v.moving:
        means = np.array([basis.T @ part for part in r.stiffness]) / np.sqrt(r.v.shape[0])
        products[:, : basis.shape[1], : basis.shape[1]] -= means @ means.transpose(0, 2, 1)
    energy = ndimage.gaussian_filter1d(power(r.stiffness, 1), 2 * r.v.widths[0] / r.v.strides[0])
    return _fitted(r, (0,), basis, products, energy, np.ones(len(energy), dtype=bool))


def in_space(r: Residual) -> Change:
    axes = tuple(range(1, r.v.dimension + 1))
    basis, *slopes = _splines(r, axes)
    rows = np.flatnonzero(r.v.valid)
    factors = [matrix[rows] for matrix in (basis, *slopes)]
    products = _products(r, factors, [r.stiffness, *r.flux], "iatx,jatx->aijx")
    return _fitted(r, axes, factors[0], products, power(r.stiffness, 0), r.v.valid)


def _splines(r: Residual, axes: tuple[int, ...]) -> list[sparse.csr_array]:
    """The basis at the places along these axes, and its derivative along each."""
    values, slopes = list[sparse.csr_array](), list[sparse.csr_array]()
    for axis in axes:
        places = r.v.places[axis]
        finest = max(r.v.widths[axis], 1.5 * r.v.strides[axis])
        spans = int(np.clip(np.ptp(places) // finest, 1, MOST_SPANS[len(axes)]))
        cell = max(np.ptp(places), 1) / spans
        for order, matrices in enumerate((values, slopes)):
            band = spline_basis((places - places[0]) / cell, spans, 2, order)
            matrices.append(from_band(*band, spans + 2) / (cell * r.v.steps[axis]) ** order)

    def product(derived: int | None) -> sparse.csr_array:
        factors = (slopes[n] if n == derived else values[n] for n in range(len(axes)))
        return functools.reduce(functools.partial(sparse.kron, format="csr"), factors)

    return [product(n) for n in (None, *range(len(axes)))]


def _products(r: Residual, factors: list, columns: list[Array], local_sum: str) -> Array:
    """The Gram matrices of Σ_i factor_i · column_i for each spline, the law's columns, and r."""
    rest = [*r.columns, r.values]
    local = np.einsum(local_sum, np.array(columns), np.array([*columns, *rest]))
    pairs = list(enumerate(factors))
    blocks = []
    for at, of_rest in zip(local, gram(rest), strict=True):
        square: Any = sum(a.T @ b.multiply(at[i, j, :, None]) for i, a in pairs for j, b in pairs)
        mixed: Any = sum(a.T @ at[i, len(factors) :].T for i, a in pairs)
        blocks.append(np.block([[square.toarray(), mixed], [mixed.T, of_rest]]))
    return np.array(blocks)


def _fitted(
    r: Residual,
    axes: tuple[int, ...],
    basis: sparse.csr_array,
    products: Array,
    energy: Array,
    valid: Array,
) -> Change:
    count = basis.shape[1]
    # A faint Tikhonov penalty keeps g calm where the waves say little.
    products[0, range(count), range(count)] += 1e-3 * np.trace(products[0, :count, :count]) / count
    weights, left = regress(products)
    profile = np.full(valid.shape, np.nan)
    profile[valid] = np.where(
        energy >= min(ILLUMINATED * energy.mean(), energy.max()),
        basis @ weights[:count],
        np.nan,
    )
    # Each spline also fits a little of the noise.
    return Change(
        axes, profile, left + count * np.sum(r.values[1] ** 2) * r.v.overlap / r.values[1].size
    )
