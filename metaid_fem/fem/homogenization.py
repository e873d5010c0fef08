"""Periodic homogenization, with the whole mesh as the cell: μ_hom = ∫ μ (I + ∇χ) / ∫ ρ.

The result samples the medium at centroids, as a simulation does. Its range comes from bounds for
the medium as it was given: an upper one from the mean of μ over each cell, a lower one from the
harmonic mean.
"""

import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from mpi4py import MPI

from ..core.arrays import Array
from ..core.errors import InputError, MediumError, MetaidWarning, Notice
from ..core.symmetric import to_entries, to_matrix
from ..media.coefficient import (
    Coefficient,
    as_separable,
    eigenvalue_range,
    require_positive,
    values_at,
)
from ..media.pictures import Picture
from .cell_media import on_space
from .cell_problem import CANCELLATION, TOLERANCE, lower_limit, upper_limit
from .parallel import reduced, together
from .repetition import not_periodic
from .resolution import unresolved
from .space import Space

# The mesh is too coarse if a bound lies further than this share from the result.
GAP = 0.05
# Beyond this contrast, rounding decides whether the solver converges.
CONTRAST = 1e12
# A mean over a cell is taken on a lattice with this many points to an edge, by dimension.
LATTICE = {1: 64, 2: 5, 3: 4}
_LOWER = (
    "rounding errors take over. Lower the contrast: 1e6 already stands for a rigid or empty phase."
)


class Homogenized(NamedTuple):
    """`mu_range` says how far each entry of `mu` can be from that of an infinitely fine mesh."""

    mu: Array
    notices: list[Notice]
    mu_range: Array


def homogenize(
    space: Space, mu: Coefficient | Picture, *, density: Coefficient | Picture = 1.0
) -> Array:
    """The d × d limit of a static medium that has the space's box as a period.

    It is divided by the mean density, like the matrix that `identify` finds. A plain function of
    (x, t) is tried at many times and refused if it changes. A very brief change cannot be found
    that way, and the result is then that of the medium at t = 0.
    """
    limit, notices, _ = solve_cell(space, mu, density)
    for notice in notices if space.comm.rank == 0 else ():
        warnings.warn(MetaidWarning(notice), stacklevel=2)
    return limit


def solve_cell(space: Space, mu: Any, density: Any) -> Homogenized:
    require_periodic(space.boundary)
    mu, density = on_space(space, "mu", mu), on_space(space, "The density", density)
    space.release_dropped()
    with together(space.comm):
        values = _static_values(space, "mu", mu)
        densities = _static_values(space, "The density", density)
        if len(densities) > 1:
            raise MediumError("The density is a matrix. Give one number at each point.")
        mean, harmonic = _cell_means(space, "mu", mu)
        mean_densities = _cell_means(space, "The density", density)[0]
    _require_moderate_contrast(space, values)
    media = {"mu": mu, "The density": density}
    notices = [*space.notices, *unresolved(space, media, 1.0, 1), *not_periodic(space, media)]
    limit = upper_limit(space, values)
    follows_mesh = all(space.comm.allgather(np.allclose(mean, values, rtol=1e-12, atol=0)))
    upper = limit if follows_mesh or limit is None else upper_limit(space, mean)
    if limit is None or upper is None:
        raise MediumError(
            f"The limit lies over {CANCELLATION:.0e} times below the mean of mu, where {_LOWER}"
        )
    limit = limit / _mean(space, densities)
    bounds = np.array([lower_limit(space, harmonic), upper]) / _mean(space, mean_densities)
    return Homogenized(limit, [*notices, *_coarse(limit, bounds)], _range(limit, bounds))


def require_periodic(boundary: str) -> None:
    if boundary != "periodic":
        raise InputError(
            f"Homogenization needs a periodic cell, and this boundary is {boundary}. If the medium "
            'is periodic, give a box of whole periods of it with boundary = "periodic". If it is '
            "not, simulate it and identify the result."
        )


def changes_in_time(name: str) -> str:
    return (
        f"{name} changes in time, so the theory of periodic cell problems does not apply: it "
        "takes the medium to be at rest, and neither a snapshot nor the mean over time gives the "
        "limit of a modulated one. Simulate it and identify the result. If the modulation "
        "vanishes with the period, set its amplitude to 0 and homogenize the static part."
    )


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


def _cell_means(space: Space, name: str, coefficient: Coefficient) -> tuple[Array, Array]:
    """The mean and the harmonic mean over each cell."""
    d, size = space.dimension, LATTICE[space.dimension]
    steps = [n for n in itertools.product(range(size), repeat=d + 1) if sum(n) == size - 1]
    corners = np.ascontiguousarray(space.dof_points[space.cell_dofs].T)

    def inverse(values: Array) -> Array:
        if len(values) == 1:
            return 1 / values
        return to_entries(np.linalg.inv(to_matrix(values, d).T).T)

    total = inverses = np.zeros(1)
    for weights in (np.array(steps) + 1 / (d + 1)) / size:
        x = weights @ corners
        values = values_at(name, coefficient, x, 0.0, space.cell_tags)
        require_positive(name, values, x, 0.0)
        total, inverses = total + values, inverses + inverse(values)
    return total / len(steps), inverse(inverses / len(steps))


def _require_moderate_contrast(space: Space, values: Array) -> None:
    least, largest = eigenvalue_range(values, space.dimension)
    local = [largest.max(initial=0.0), -least.min(initial=np.inf)]
    highest, negated_lowest = reduced(space.comm, local, MPI.MAX)
    if highest > -negated_lowest * CONTRAST * (1 + 1e-9):
        raise MediumError(f"mu has the contrast {-highest / negated_lowest:.3g}, where {_LOWER}")


def _static_values(space: Space, name: str, coefficient: Coefficient) -> Array:
    x, tags = space.centroids, space.cell_tags
    values = values_at(name, coefficient, x, 0.0, tags)
    separable = as_separable(coefficient)
    if separable is None:
        # The unit of time is unknown, so a plain function is tried at times 4 % apart.
        few = x[:, :: max(x.shape[1] // 1000, 1)]
        start = values_at(name, coefficient, few, 0.0, None)
        varies = any(
            not np.array_equal(values_at(name, coefficient, few, float(t), None), start)
            for t in np.geomspace(1.1e-18, 1.3e6, 1400)
        )
    else:
        varies = any(callable(factor) for factor, _ in separable.terms)
    if varies:
        raise MediumError(changes_in_time(name))
    require_positive(name, values, x, 0.0)
    return values
