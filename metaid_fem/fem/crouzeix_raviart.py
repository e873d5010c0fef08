"""Crouzeix–Raviart elements on a periodic mesh: linear in each cell, with one value on each facet.

They are continuous only at the facets' centres. The flux that they give in a cell problem is
constant in each cell and free of divergence, so their limit is a lower bound.
"""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..core.arrays import Array
from .space import Space


def number_facets(space: Space) -> tuple[Array, int]:
    """The global number of the facet opposite each corner of each cell, and this rank's count.

    A facet and its periodic image have one number. Collective.
    """
    d, tolerance = space.dimension, 1e-3 * space.spacing
    nodes = space.numbering(space.node_dofs)
    # A mesh of few cells has distinct facets with the same nodes: one wraps round, one does not.
    wraps = (space.dof_points > space.upper - tolerance) @ 3 ** np.arange(d)
    others = [[b for b in range(d + 1) if b != a] for a in range(d + 1)]
    corners = np.sort((nodes * 64 + wraps)[space.cell_dofs[:, others]].reshape(-1, d), axis=1)
    keys = corners - corners[:, :1] % 64
    ends = np.cumsum(space.comm.allgather(len(space.node_dofs)))
    numbers, count = _number_rows(space.comm, keys, np.searchsorted(64 * ends, keys[:, 0], "right"))
    return numbers.reshape(-1, d + 1).astype(PETSc.IntType), count


def facet_stiffness(comm: MPI.Comm, facets: Array, count: int, entries: Array) -> PETSc.Mat:
    """The sum of the cells' matrices `entries`, of shape (cells, d + 1, d + 1)."""
    size = facets.shape[1]
    matrix = PETSc.Mat().createAIJ([(count, None)] * 2, nnz=(2 * size - 1,) * 2, comm=comm)
    matrix.setValuesRCV(facets, facets, entries.reshape(-1, size**2), PETSc.InsertMode.ADD_VALUES)
    matrix.assemble()
    return matrix


def _number_rows(comm: MPI.Comm, rows: Array, owners: Array) -> tuple[Array, int]:
    """Equal rows have the same owner, which gives them one number."""
    places = [np.flatnonzero(owners == rank) for rank in range(comm.size)]
    asked = comm.alltoall([rows[place] for place in places])
    own = np.concatenate(asked)
    order = np.lexsort(own.T[::-1])
    is_new = np.diff(own[order], axis=0, prepend=-1).any(axis=1)
    count, answers = int(is_new.sum()), np.empty(len(own), dtype=np.int64)
    answers[order] = (comm.exscan(count) or 0) + np.cumsum(is_new) - 1
    parts = np.split(answers, np.cumsum([len(part) for part in asked])[:-1])
    numbers = np.empty(len(rows), dtype=np.int64)
    numbers[np.concatenate(places)] = np.concatenate(comm.alltoall(parts))
    return numbers, count
