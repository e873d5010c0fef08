"""The cell problems of a static medium, and bounds on their limit. All of it is collective.

    ∫ μ (e_j + ∇χ_j) · ∇φ = 0 for all periodic φ,      limit = mean of μ (I + ∇χ).

The correctors χ minimise an energy, so P1 elements bound the limit from above. Crouzeix–Raviart
elements bound it from below. `values` are those of μ in each cell, as in `media.coefficient`.
"""

import numpy as np
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.symmetric import to_matrix
from ..media.coefficient import as_entries
from .crouzeix_raviart import facet_stiffness, number_facets
from .parallel import reduced, require_shared_memory
from .solver import Solver
from .space import Space

TOLERANCE = 1e-10
BYTES_PER_FACET = 700


def upper_limit(space: Space, values: Array) -> Array:
    """The limit with P1 elements."""
    stiffness = space.assembler.weighted("stiffness", values)
    corners = space.numbering(space.unknown_dofs)[space.cell_dofs].astype(PETSc.IntType)
    return _mean_flux(space, stiffness, corners, space.slopes(), _weighted(space, values))


def lower_limit(space: Space, values: Array) -> Array:
    """The limit with Crouzeix–Raviart elements."""
    cells = space.comm.allreduce(len(space.cell_dofs))
    needed = BYTES_PER_FACET * (space.dimension + 1) * cells / 2
    require_shared_memory(space.comm, needed, f"The lower bound on {cells:,} cells")
    facets, count = number_facets(space)
    slopes, weighted = -space.dimension * space.slopes(), _weighted(space, values)
    entries = slopes @ np.moveaxis(weighted, -1, 0) @ slopes.transpose(0, 2, 1)
    stiffness = facet_stiffness(space.comm, facets, count, entries)
    del entries
    return _mean_flux(space, stiffness, facets, slopes, weighted)


def plain_mean(space: Space, values: Array) -> Array:
    """The mean of μ, as a matrix."""
    return reduced(space.comm, _weighted(space, values).sum(axis=-1)) / space.volume


def _weighted(space: Space, values: Array) -> Array:
    return to_matrix(as_entries(values, space.dimension), space.dimension) * space.cell_volumes()


def _mean_flux(
    space: Space, stiffness: PETSc.Mat, dofs: Array, slopes: Array, weighted: Array
) -> Array:
    """Each cell has basis functions with the numbers `dofs` and the gradients `slopes`."""
    comm = space.comm
    constants = PETSc.NullSpace().create(constant=True, comm=comm)
    stiffness.setNullSpace(constants)
    solver = Solver("cell", _regular(stiffness), TOLERANCE, "gamg", product=stiffness)
    fluxes = np.einsum("cai,ijc->jca", slopes, weighted)
    # In a uniform medium the load cancels to rounding error, which is no scale to solve to.
    scale = float(np.sqrt(reduced(comm, np.sum(fluxes**2))))
    loads, correctors = [], []
    for cell_loads in fluxes:
        load, corrector = stiffness.createVecs()
        load.setValues(dofs.ravel(), -cell_loads.ravel(), PETSc.InsertMode.ADD_VALUES)
        load.assemble()
        constants.remove(load)
        solver.solve(load, corrector, "in the cell problem", scale)
        loads.append(load)
        correctors.append(corrector)
    relief = np.array([[load.dot(corrector) for corrector in correctors] for load in loads])
    total = reduced(comm, weighted.sum(axis=-1))
    return (total - (relief + relief.T) / 2) / space.volume


def _regular(stiffness: PETSc.Mat) -> PETSc.Mat:
    """For the preconditioner, whose coarsest solve may meet a pivot of exactly zero otherwise."""
    shifted, diagonal = stiffness.copy(), stiffness.getDiagonal()
    diagonal.scale(1 + 1e-13)
    shifted.setDiagonal(diagonal)
    shifted.setNullSpace(stiffness.getNullSpace())
    return shifted
