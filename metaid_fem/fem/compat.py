"""All that differs between DOLFINx 0.9, 0.10 and 0.11."""

from typing import Any

import basix.ufl
import dolfinx
import numpy as np
import ufl
from mpi4py import MPI

from ..core.arrays import Array


def create_mesh(comm: MPI.Comm, cells: Array, points: Array, *, keep_cells: bool) -> Any:
    """A simplex mesh from each rank's cells and its stretch of the points.

    With `keep_cells` every cell stays on its rank, which spares the graph partitioner.
    """
    dimension = points.shape[1]
    shape = ("interval", "triangle", "tetrahedron")[dimension - 1]
    domain = ufl.Mesh(basix.ufl.element("Lagrange", shape, 1, shape=(dimension,)))

    def stay(*_: Any) -> Any:
        ranks = dolfinx.graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))
        return getattr(ranks, "_cpp_object", ranks)

    return dolfinx.mesh.create_mesh(
        comm,
        cells=np.ascontiguousarray(cells, dtype=np.int64),
        x=np.ascontiguousarray(points, dtype=float),
        e=domain,
        partitioner=stay if keep_cells and comm.size > 1 else None,
    )


def geometry_dofmap(mesh: Any) -> Array:
    dofmaps = getattr(mesh.geometry, "dofmaps", None)
    return mesh.geometry.dofmap if dofmaps is None or callable(dofmaps) else dofmaps[0]
