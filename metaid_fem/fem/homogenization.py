"""Periodic homogenization, with the whole mesh as the cell.

∫ μ (e_j + ∇χ_j) · ∇φ = 0 for all periodic φ,      μ_hom = ∫ μ (I + ∇χ) / ∫ ρ.
"""

import warnings

import numpy as np
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.coefficient import Coefficient, as_entries, as_separable, require_positive, values_at
from ..core.errors import InputError, MediumError, MetaidWarning, Notice
from ..core.symmetric import to_matrix
from .parallel import reduced, together
from .resolution import unresolved
from .solver import Solver
from .space import Space


def homogenize(space: Space, mu: Coefficient, *, density: Coefficient = 1.0) -> Array:
    """The d × d limit of a medium that does not change in time and has the space's box as a period."""
    if space.boundary != "periodic":
        raise InputError(
            f"Homogenization needs a periodic cell, and this boundary is {space.boundary}. Use "
            "a periodic box that holds whole periods of the medium."
        )
    space.release_dropped()
    d, comm = space.dimension, space.comm
    with together(comm):
        values = as_entries(_static_values(space, "mu", mu), d)
        densities = _static_values(space, "The density", density)[0]
        jumps = _jumps_at_seam(space, mu)
    notices = unresolved(space, {"mu": mu, "The density": density}, 1.0, 1)
    for notice in [*notices, *([_NOT_PERIODIC] if comm.allreduce(int(jumps)) else [])]:
        if comm.rank == 0:
            warnings.warn(MetaidWarning(notice), stacklevel=2)

    stiffness = space.assembler.weighted("stiffness", values)
    constants = PETSc.NullSpace().create(constant=True, comm=comm)
    stiffness.setNullSpace(constants)
    solver = Solver("cell", stiffness, 1e-10, preconditioner="gamg")
    weighted = to_matrix(values, d) * space.cell_volumes()
    corners = space.numbering(space.unknown_dofs)[space.cell_dofs].astype(PETSc.IntType)
    fluxes = np.einsum("cai,ijc->jca", space.slopes(), weighted)
    # Where the load cancels to rounding error, as in a uniform medium, that is all there is to solve.
    scale = float(np.sqrt(reduced(comm, np.sum(fluxes**2))))
    loads, correctors = [], []
    for flux in fluxes:
        load, corrector = stiffness.createVecs()
        load.setValues(corners.ravel(), -flux.ravel(), PETSc.InsertMode.ADD_VALUES)
        load.assemble()
        constants.remove(load)
        solver.solve(load, corrector, "in the cell problem", scale)
        loads.append(load)
        correctors.append(corrector)
    relief = np.array([[load.dot(corrector) for corrector in correctors] for load in loads])
    total = reduced(comm, weighted.sum(axis=-1)) - (relief + relief.T) / 2
    return total / reduced(comm, np.sum(densities * space.cell_volumes()))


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
        raise MediumError(
            f"{name} changes in time, and the theory of periodic cell problems does not apply to "
            "such a medium. Simulate it and identify the result; if the modulation in time "
            "vanishes with the period, homogenize the static part."
        )
    require_positive(name, values, x, 0.0)
    return values


def _jumps_at_seam(space: Space, mu: Coefficient) -> bool:
    """Whether the formula neither repeats with the box nor meets itself at the seam."""
    x, tags, d = space.centroids, space.cell_tags, space.dimension

    def differ(a: Array, b: Array) -> bool:
        first, second = (as_entries(values_at("mu", mu, y, 0.0, tags), d) for y in (a, b))
        return bool(np.mean(np.abs(first - second) > 1e-6 * np.abs(first).max()) > 0.02)

    for axis, low, high in zip(np.eye(d, dtype=bool), space.lower, space.upper, strict=True):
        on = axis[:, None]
        try:
            if (
                x.size
                and differ(np.where(on, low, x), np.where(on, high, x))
                and differ(x, x + on * (high - low))
            ):
                return True
        except MediumError:
            return True  # The formula does not even exist in the next cell.
    return False


_NOT_PERIODIC = Notice(
    "not-periodic",
    "mu does not repeat with the box. The result is that of the box repeated as it stands, with "
    "an interface at its seam. If that is not meant, use a box of whole periods.",
)
