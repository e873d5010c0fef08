"""Periodic homogenization, with the whole mesh as the cell.

∫ μ (e_j + ∇χ_j) · ∇φ = 0 for all periodic φ,      μ_hom = ∫ μ (I + ∇χ) / ∫ ρ.
"""

import warnings

import numpy as np
import scipy.linalg
from mpi4py import MPI
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.errors import InputError, MediumError, MetaidWarning, Notice
from ..core.symmetric import to_matrix
from ..media.coefficient import (
    Coefficient,
    as_entries,
    as_separable,
    eigenvalue_range,
    require_positive,
    values_at,
)
from .parallel import reduced, together
from .repetition import not_periodic
from .resolution import unresolved
from .solver import Solver
from .space import Space

# The relative distance between the upper and the lower bound above which the mesh is too coarse.
GAP = 0.05
# Beyond this contrast, rounding decides whether the solver converges.
CONTRAST = 1e12
# The limit is the mean less a correction, and rounding spoils it this far below the mean.
CANCELLATION = 1e8
_LOWER = (
    "rounding errors take over. Lower the contrast: 1e6 already stands for a rigid or empty phase."
)


def homogenize(space: Space, mu: Coefficient, *, density: Coefficient = 1.0) -> Array:
    """The d × d limit of a static medium that has the space's box as a period.

    It is divided by the mean density, like the matrix that `identify` finds.
    """
    limit, notices = solve_cell(space, mu, density)
    for notice in notices if space.comm.rank == 0 else ():
        warnings.warn(MetaidWarning(notice), stacklevel=2)
    return limit


def solve_cell(space: Space, mu: Coefficient, density: Coefficient) -> tuple[Array, list[Notice]]:
    require_periodic(space.boundary)
    space.release_dropped()
    with together(space.comm):
        values = as_entries(_static_values(space, "mu", mu), space.dimension)
        densities = _static_values(space, "The density", density)
        if len(densities) > 1:
            raise MediumError("The density is a matrix. Give one number at each point.")
    _require_moderate_contrast(space, values)
    media = {"mu": mu, "The density": density}
    notices = [*unresolved(space, media, 1.0, 1), *not_periodic(space, media)]
    limit = _mean_flux(space, values)
    if limit is None:
        raise MediumError(
            f"The limit lies over {CANCELLATION:.0e} times below the mean of mu, where {_LOWER}"
        )
    mean_density = reduced(space.comm, np.sum(densities * space.cell_volumes())) / space.volume
    return limit / mean_density, [*notices, *_coarse(space, values, limit)]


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


def _require_moderate_contrast(space: Space, values: Array) -> None:
    least, largest = eigenvalue_range(values, space.dimension)
    local = [largest.max(initial=0.0), -least.min(initial=np.inf)]
    highest, negated_lowest = reduced(space.comm, local, MPI.MAX)
    if highest > -negated_lowest * CONTRAST * (1 + 1e-9):
        raise MediumError(f"mu has the contrast {-highest / negated_lowest:.3g}, where {_LOWER}")


def _mean_flux(space: Space, values: Array) -> Array | None:
    """The mean of μ (I + ∇χ), or None if it is lost to rounding."""
    comm = space.comm
    stiffness = space.assembler.weighted("stiffness", values)
    constants = PETSc.NullSpace().create(constant=True, comm=comm)
    stiffness.setNullSpace(constants)
    solver = Solver("cell", stiffness, 1e-10, preconditioner="gamg")
    weighted = to_matrix(values, space.dimension) * space.cell_volumes()
    corners = space.numbering(space.unknown_dofs)[space.cell_dofs].astype(PETSc.IntType)
    fluxes = np.einsum("cai,ijc->jca", space.slopes(), weighted)
    # In a uniform medium the load cancels to rounding error, which is no scale to solve to.
    scale = float(np.sqrt(reduced(comm, np.sum(fluxes**2))))
    loads, correctors = [], []
    for cell_loads in fluxes:
        load, corrector = stiffness.createVecs()
        load.setValues(corners.ravel(), -cell_loads.ravel(), PETSc.InsertMode.ADD_VALUES)
        load.assemble()
        constants.remove(load)
        solver.solve(load, corrector, "in the cell problem", scale)
        loads.append(load)
        correctors.append(corrector)
    relief = np.array([[load.dot(corrector) for corrector in correctors] for load in loads])
    total = reduced(comm, weighted.sum(axis=-1))
    flux = total - (relief + relief.T) / 2
    return flux / space.volume if scipy.linalg.eigvalsh(flux, total)[0] > 1 / CANCELLATION else None


def _coarse(space: Space, values: Array, upper: Array) -> list[Notice]:
    """Finite elements bound the limit from above. In the plane, duality bounds it from below.

    If μ / det μ has the limit H, then μ has the limit H / det H (Keller's theorem).
    """
    if space.dimension != 2 or space.volume < (1 - 1e-6) * np.prod(space.upper - space.lower):
        return []
    dual = _mean_flux(space, values / (values[0] * values[2] - values[1] ** 2))
    if dual is None:
        return []
    gap = 1 - scipy.linalg.eigvalsh(dual / np.linalg.det(dual), upper)[0]
    if gap <= GAP:
        return []
    message = (
        f"The mesh is too coarse for the field in this medium: the limit may lie up to {gap:.0%} "
        "below the result. Refine the mesh, above all at corners and narrow gaps."
    )
    return [Notice("coarse-mesh", message)]


def _static_values(space: Space, name: str, coefficient: Coefficient) -> Array:
    x, tags = space.centroids, space.cell_tags
    values = values_at(name, coefficient, x, 0.0, tags)
    separable = as_separable(coefficient)
    if separable is None:
        # The unit of time is unknown, so a plain function is tried over many orders of magnitude.
        few = x[:, :: max(x.shape[1] // 2000, 1)]
        start = values_at(name, coefficient, few, 0.0, None)
        varies = any(
            not np.array_equal(values_at(name, coefficient, few, float(t), None), start)
            for t in np.geomspace(1.1e-15, 1.3e3, 60)
        )
    else:
        varies = any(callable(factor) for factor, _ in separable.terms)
    if varies:
        raise MediumError(changes_in_time(name))
    require_positive(name, values, x, 0.0)
    return values
