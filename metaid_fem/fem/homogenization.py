"""Periodic homogenization, with the whole mesh as the cell: μ_hom = ∫ μ (I + ∇χ) / ∫ ρ.

The result samples the medium at centroids, as a simulation does. Its range comes from bounds for
the medium as it was given: an upper one from the mean of μ over each cell, a lower one from the
harmonic mean. A modulated medium has the cell problem of `space_time.py`.
"""

import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from mpi4py import MPI

from ..core.arrays import Array
from ..core.checks import point
from ..core.errors import InputError, MediumError, MetaidWarning, Notice
from ..core.symmetric import to_entries, to_matrix
from ..media.coefficient import (
    Coefficient,
    as_separable,
    eigenvalue_range,
    require_positive,
    require_scalar,
    values_at,
    varies,
)
from ..media.periods import FINEST, declared_period
from ..media.pictures import Picture
from .cell_media import on_space
from .cell_problem import TOLERANCE, lower_limit, plain_mean, upper_limit
from .parallel import reduced, together
from .repetition import not_periodic
from .resolution import unresolved
from .space import Space
from .space_time import modulated_limit
from .unit_cell import UnitCell

# The mesh is too coarse if a bound lies further than this fraction from the result.
GAP = 0.05
# Beyond this contrast, rounding decides whether the solver converges.
CONTRAST = 1e12
# The limit is the mean less a correction, and rounding spoils it this far below the mean.
CANCELLATION = 1e8
# The instants at which a modulated medium is held against the mesh, in periods.
SNAPSHOTS = (0.13, 0.41, 0.77)
# A mean over a cell is taken on a lattice with this many points to an edge, by dimension.
LATTICE = {1: 64, 2: 5, 3: 4}
_LOWER = (
    "rounding errors take over. Lower the contrast: 1e6 already stands for a rigid or empty phase."
)


class Homogenized(NamedTuple):
    """The ranges say how far each entry can be from that of an infinitely fine mesh."""

    mu: Array
    notices: list[Notice]
    mu_range: Array
    drift: Array
    drift_range: Array


def homogenize(
    space: Space,
    mu: Coefficient | Picture,
    *,
    density: Coefficient | Picture = 1.0,
    time_period: float | None = None,
) -> Array:
    """The matrix that long waves see in a periodic medium. Collective.

    Parameters
    ----------
    space : Space
        A periodic space, whose box is one period of the medium or several.
    mu, density
        μ and ρ in (ρ u_t)_t = div(μ ∇u), in any form that `simulate` takes.
    time_period : float, optional
        The period of a modulation, which is checked. The ready-made media know theirs. Without
        one, a plain function of (x, t) is tried at many times and refused if it changes. A very
        brief change cannot be found that way, and the result is then that of t = 0.

    Returns
    -------
    ndarray of shape (d, d)
        μ in u_tt = div(μ ∇u) − 2 drift · ∇u_t, as `identify` finds it, in length²/time². The
        drift is zero at rest. Where it is not, a warning gives it, as does `bands(...).drift`.

    Raises
    ------
    MediumError
        If there is no limit, as at a resonance of the cell.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.homogenize(mf.Space.box(8), mf.media.laminate([1, 4], period=1)).round(3)
    array([[1.6]])
    >>> moving = mf.media.travelling(2, 1, period=1, speed=0.4)
    >>> mf.homogenize(mf.Space.box(64), moving).round(3)
    array([[1.705]])
    """
    limit = solve_cell(space, mu, density, time_period)
    notices = limit.notices
    if (np.abs(limit.drift) > limit.drift_range).any():
        message = (
            f"Long waves also drift with the velocity {point(limit.drift)}, which the matrix "
            "leaves out. `bands` gives both."
        )
        notices.append(Notice("non-reciprocal", message))
    for notice in notices if space.comm.rank == 0 else ():
        warnings.warn(MetaidWarning(notice), stacklevel=2)
    return limit.mu


def solve_cell(
    space: Space, mu: Any, density: Any, time_period: float | None = None
) -> Homogenized:
    mu, density, period = periodic_medium(space, mu, density, time_period)
    if period is None:
        return limit_at_rest(space, mu, density)
    return limit_in_time(space, mu, density, UnitCell(space, mu, density, period))


def periodic_medium(
    space: Space, mu: Any, density: Any, time_period: float | None
) -> tuple[Coefficient, Coefficient, float | None]:
    """μ and ρ in their plain forms, and their period in time, which is None at rest."""
    require_periodic(space.boundary)
    period = declared_period([mu, density], time_period)
    mu, density = on_space(space, "mu", mu), on_space(space, "The density", density)
    space.release_dropped()
    with together(space.comm):
        require_scalar(
            "The density", values_at("The density", density, space.centroids, 0.0, space.cell_tags)
        )
        if period is None:
            _require_at_rest(space, "mu", mu)
            _require_at_rest(space, "The density", density)
    return mu, density, period if varies(mu) or varies(density) else None


def limit_at_rest(space: Space, mu: Coefficient, density: Coefficient) -> Homogenized:
    limit, notices = _snapshot(space, mu, density, 0.0), medium_notices(space, mu, density, None)
    return limit._replace(notices=[*notices, *limit.notices])


def limit_in_time(
    space: Space, mu: Coefficient, density: Coefficient, cell: UnitCell
) -> Homogenized:
    """There are no bounds here, so the mesh is judged by those of the medium at some instants."""
    snapshots = (_snapshot(space, mu, density, t) for t in np.multiply(SNAPSHOTS, cell.period))
    worst = max(snapshots, key=lambda snapshot: np.trace(snapshot.mu_range))
    mesh_error = np.trace(worst.mu_range) / np.trace(worst.mu)
    law, error, notices = modulated_limit(cell, mesh_error)
    notices = [*medium_notices(space, mu, density, cell.period), *worst.notices, *notices]
    mu_range = error[:, 1:] + worst.mu_range * max(np.trace(law[:, 1:]) / np.trace(worst.mu), 1)
    drift_range = error[:, 0] + mesh_error * np.sqrt(np.abs(law[:, 1:]).max()) / 2
    return Homogenized(law[:, 1:], notices, mu_range, law[:, 0], drift_range)


def medium_notices(
    space: Space, mu: Coefficient, density: Coefficient, period: float | None
) -> list[Notice]:
    media = {"mu": mu, "The density": density}
    steps = (1.0, 1) if period is None else (period / FINEST, FINEST)
    unlike = not_periodic(space, media, SNAPSHOTS[0] * (period or 0))
    return [*space.notices, *unresolved(space, media, *steps), *unlike]


def require_periodic(boundary: str) -> None:
    if boundary != "periodic":
        raise InputError(
            f"Homogenization needs a periodic cell, and this boundary is {boundary}. If the medium "
            'is periodic, give a box of whole periods of it with boundary = "periodic". If it is '
            "not, simulate it and identify the result."
        )


def changes_in_time(name: str) -> str:
    return (
        f"{name} changes in time, and its period is not known. If it has one, give it as "
        "time_period, which a case file takes in [medium]. If it has none, the theory of periodic "
        "cell problems does not apply: simulate the medium and identify the result."
    )


def _snapshot(space: Space, mu: Coefficient, density: Coefficient, t: float) -> Homogenized:
    """The limit of the medium as it is at the time t."""
    with together(space.comm):
        values, mean, harmonic = _cell_values(space, "mu", mu, t)
        densities, mean_densities, _ = _cell_values(space, "The density", density, t)
    _require_moderate_contrast(space, values)
    limit, plain = upper_limit(space, values), plain_mean(space, values)
    # All that follows is within the span of these directions.
    basis, notices = np.eye(space.dimension), list[Notice]()
    if _is_lost(limit, plain, basis):
        basis, notices = _connected_directions(space)
    follows_mesh = all(space.comm.allgather(np.allclose(mean, values, rtol=1e-12, atol=0)))
    upper = limit if follows_mesh else upper_limit(space, mean)
    if _is_lost(limit, plain, basis) or _is_lost(upper, plain_mean(space, mean), basis):
        raise MediumError(
            f"The limit lies over {CANCELLATION:.0e} times below the mean of mu, where {_LOWER}"
        )
    lower = lower_limit(space, harmonic)
    if _is_lost(lower, plain_mean(space, harmonic), basis):
        lower = np.zeros_like(lower)
    limit = basis.T @ limit @ basis / _mean(space, densities)
    bounds = basis.T @ np.array([lower, upper]) @ basis / _mean(space, mean_densities)
    notices += _coarse(limit, bounds)
    limit, bounds, no_drift = (
        basis @ limit @ basis.T,
        basis @ bounds @ basis.T,
        np.zeros(len(basis)),
    )
    return Homogenized(limit, notices, _range(limit, bounds), no_drift, no_drift)


def _is_lost(limit: Array, plain: Array, basis: Array) -> bool:
    ratios = scipy.linalg.eigvalsh(basis.T @ limit @ basis, basis.T @ plain @ basis)
    return not ratios[0] > 1 / CANCELLATION


def _connected_directions(space: Space) -> tuple[Array, list[Notice]]:
    """An orthonormal basis of the directions in which the solid conducts when μ = 1."""
    conductivities, directions = np.linalg.eigh(upper_limit(space, np.ones((1, 1))))
    connected, directions = conductivities > 1 / CANCELLATION, directions.round(9) + 0.0
    if not connected.any():
        raise MediumError(
            "The solid does not connect from one period to the next in any direction, so no wave "
            "crosses it. Check which phase is the void, and that the mesh keeps thin bridges.",
            no_limit=True,
        )
    blocked = " and ".join(
        point(np.sign(max(n, key=abs)) * n.round(3) + 0.0) for n in directions.T[~connected]
    )
    message = (
        f"The solid does not connect along {blocked}, so mu is zero there. If it falls into unlike "
        "pieces, each has a speed of its own, and mu is their mean."
    )
    return directions[:, connected], [Notice("not-connected", message)] * (not connected.all())


def _range(limit: Array, bounds: Array) -> Array:
    """A matrix between C − D and C + D has entries within √(D_ii D_jj) of those of C."""
    half = np.abs(np.diag(bounds[1] - bounds[0])) / 2 + 10 * TOLERANCE * np.diag(limit)
    return np.abs(limit - bounds.mean(axis=0)) + np.outer(np.sqrt(half), np.sqrt(half))


def _coarse(limit: Array, bounds: Array) -> list[Notice]:
    below = 1 - scipy.linalg.eigvalsh(bounds[0], limit)[0]
    above = scipy.linalg.eigvalsh(bounds[1], limit)[-1] - 1
    if max(below, above) <= GAP:
        return []
    sides = [
        f"{gap:.0%} {side}" for gap, side in ((below, "below"), (above, "above")) if gap > 0.01
    ]
    message = (
        "The mesh is too coarse for the field in this medium: the limit may lie up to "
        f"{' or '.join(sides)} the result. Refine the mesh, above all at corners and narrow gaps, "
        "or use one that follows the interfaces."
    )
    return [Notice("coarse-mesh", message)]


def _mean(space: Space, values: Array) -> float:
    return float(reduced(space.comm, np.sum(values * space.cell_volumes()))) / space.volume


def _cell_values(
    space: Space, name: str, coefficient: Coefficient, t: float
) -> tuple[Array, Array, Array]:
    """The value at the centroid, the mean and the harmonic mean of each cell."""
    d, size = space.dimension, LATTICE[space.dimension]
    steps = [n for n in itertools.product(range(size), repeat=d + 1) if sum(n) == size - 1]
    corners = np.ascontiguousarray(space.dof_points[space.cell_dofs].T)

    def at(x: Array) -> Array:
        values = values_at(name, coefficient, x, t, space.cell_tags)
        require_positive(name, values, x, t)
        return values

    def inverse(values: Array) -> Array:
        if len(values) == 1:
            return 1 / values
        return to_entries(np.linalg.inv(to_matrix(values, d).T).T)

    central, total, inverses = at(space.centroids), np.zeros(1), np.zeros(1)
    for weights in (np.array(steps) + 1 / (d + 1)) / size:
        values = at(weights @ corners)
        total, inverses = total + values, inverses + inverse(values)
    return central, total / len(steps), inverse(inverses / len(steps))


def _require_moderate_contrast(space: Space, values: Array) -> None:
    least, largest = eigenvalue_range(values, space.dimension)
    local = [largest.max(initial=0.0), -least.min(initial=np.inf)]
    highest, negated_lowest = reduced(space.comm, local, MPI.MAX)
    if highest > -negated_lowest * CONTRAST * (1 + 1e-9):
        raise MediumError(f"mu has the contrast {-highest / negated_lowest:.3g}, where {_LOWER}")


def _require_at_rest(space: Space, name: str, coefficient: Coefficient) -> None:
    changes = varies(coefficient)
    if as_separable(coefficient) is None:
        # The unit of time is unknown, so a plain function is tried at times 4 % apart.
        few = space.centroids[:, :: max(len(space.cell_dofs) // 1000, 1)]
        start = values_at(name, coefficient, few, 0.0, None)
        changes = any(
            not np.array_equal(values_at(name, coefficient, few, float(t), None), start)
            for t in np.geomspace(1.1e-18, 1.3e6, 1400)
        )
    if changes:
        raise MediumError(changes_in_time(name))
