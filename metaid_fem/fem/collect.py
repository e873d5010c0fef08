"""A mesh and single snapshots, put together on rank 0 in the order that the mesh was given in."""

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from .parallel import Gather, block
from .space import Space


class PointOrder:
    """Values at all mesh points, periodic images too, in an order that no partition affects.

    Each rank holds one stretch of that order.
    """

    def __init__(self, space: Space) -> None:
        comm, ids = space.comm, space.input_ids[: space.owned_dofs]
        self._space = space
        self.size = 1 + comm.allreduce(int(ids.max(initial=0)), MPI.MAX)
        self._counts = [len(block(self.size, comm.size, rank)) for rank in range(comm.size)]
        self._dofs = Gather(comm, self._counts[comm.rank], ids)

    def whole(self, values: Array) -> Array:
        """From values at the nodes: on rank 0, those at all points; elsewhere, none."""
        space = self._space
        stretch = self._dofs.back(space.nodes_to_dofs(values)[: space.owned_dofs])
        if space.comm.size == 1:
            return stretch
        whole = np.empty(self.size if space.comm.rank == 0 else 0)
        space.comm.Gatherv(stretch, (whole, self._counts))
        return whole

    def spread(self, whole: Array) -> Array:
        """The inverse of `whole`."""
        stretch = np.empty(self._counts[self._space.comm.rank])
        self._space.comm.Scatterv((np.ascontiguousarray(whole, float), self._counts), stretch)
        return self._dofs(stretch)[self._space.node_dofs]

    def whole_mesh(self) -> tuple[Array, Array]:
        """On rank 0, the points and the cells; elsewhere, none."""
        space = self._space
        coordinates = [self._dofs.back(axis) for axis in space.dof_points[: space.owned_dofs].T]
        cells = gathered(space, space.input_ids[space.cell_dofs])
        origin = np.asarray(space.mesh.topology.original_cell_index)[: len(space.cell_dofs)]
        return gathered(space, np.column_stack(coordinates)), cells[
            np.argsort(gathered(space, origin))
        ]


def gathered(space: Space, local: Array) -> Array:
    """On rank 0, the rows of all ranks; elsewhere, none."""
    return np.concatenate(space.comm.gather(local) or [local[:0]])
