"""Sources: small places where the law fails because a force acts.

There the residual r is the force f of u_tt = div(μ ∇u) + f. Unlike a change of the medium, a force
does work, Σ r v_t > 0, and need not follow the field around it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...core.law import TIME
from ...data.regions import Ball, Region, Slab
from .residual import FITS, Residual, power, regress

# A spot starts where r² is above this fraction of its peak, and ends at the second fraction.
PEAK, RIM = 0.1, 2e-3
# It stands this far above the usual r², and all spots cover at most this fraction of space.
CONTRAST, LARGEST = 8.0, 0.4
# Of the most that a force of its size could do.
WORK = 0.3


def sources_in(r: Residual) -> list[Region]:
    """The regions that hold sources, if these account for most of the residual."""
    columns = np.array([*r.columns, r.acceleration])
    local = np.einsum("iatx,jatx->aijx", columns, columns)
    hot, values = np.zeros(r.v.shape[1], dtype=bool), r.values
    # A source also bends θ, which spreads the residual. So θ is fitted outside the spots.
    for _ in range(3):
        hot = _spots(r, values)
        if not 0 < hot.mean() < LARGEST:
            return []
        theta, left = regress(local[..., ~hot].sum(axis=-1))
        values = r.acceleration - np.tensordot(theta, r.columns, 1)
    outside = float(power(r.acceleration[..., ~hot]))
    if left > min(r.excess / 2, FITS**2 * outside + 2 * r.chance):
        return []
    labels, count = _labelled(r, hot)
    spots = [labels == number for number in range(1, count + 1)]
    axes = [r.v.coordinates(axis + 1) for axis in range(r.v.dimension)]
    # The kernel cannot look close to an edge, so a spot that comes so near goes up to it.
    forces = [spot for spot in spots if _is_force(r, values, spot[r.v.valid])]
    return [region_around(spot, axes, to_edge=True) for spot in forces]


def _labelled(r: Residual, chosen: Array) -> tuple[Array, int]:
    grid = np.zeros(r.v.valid.shape, dtype=bool)
    grid[r.v.valid] = chosen
    # The smoothed force may change sign within its spot.
    labels, count = ndimage.label(ndimage.maximum_filter(grid, 3))
    return labels * grid, count


def _spots(r: Residual, values: Array) -> Array:
    squares = power(values, 0)
    usual = np.quantile(np.abs(squares), 0.5)
    labels = _labelled(r, squares > max(RIM * squares.max(), CONTRAST * usual))[0][r.v.valid]
    return np.isin(labels, labels[squares > PEAK * squares.max()]) & (labels > 0)


def _is_force(r: Residual, values: Array, spot: Array) -> bool:
    force, velocity = values[:, :, spot], r.v([(1.0, (TIME,))])[:, :, spot]
    work = np.sum(force[0] * velocity[0] - force[1] * velocity[1])
    if work > WORK * np.sqrt(np.abs(power(force) * power(velocity))):
        return True
    # A weak source among stronger waves does little work, but no local medium imitates it.
    near = np.array([r.stiffness[0][:, spot], *r.flux[:, 0][..., spot], velocity[0]]).T
    weights = np.linalg.pinv(near) @ force[0].T[..., None]
    return bool(np.sum((near @ weights) ** 2) < power(force) / 2)


def region_around(spot: Array, axes: Sequence[Array], to_edge: bool = False) -> Region:
    """A ball around the nodes `spot` of the grid `axes`, or a box if the spot is long.

    With `to_edge`, a box that reaches the end of the grid has no limit there.
    """
    indices = np.argwhere(spot)
    points = np.transpose([axis[at] for axis, at in zip(axes, indices.T, strict=True)])
    margin = np.array([np.ptp(axis) / max(len(axis) - 1, 1) for axis in axes]) / 2
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    if (high - low).max() > 2 * (high - low).min():
        ends = to_edge & np.array([indices.min(axis=0) == 0, indices.max(axis=0) + 1 == spot.shape])
        return Slab(*map(tuple, np.where(ends, None, [low, high]).tolist()))  # type: ignore[call-overload]
    centre = (low + high) / 2
    radius = np.linalg.norm(points - centre, axis=1).max() + margin.max()
    return Ball(tuple(centre.tolist()), float(radius))
