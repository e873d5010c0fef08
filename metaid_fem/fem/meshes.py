"""Simplex meshes of boxes and from arrays."""

import math
from typing import Any

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.torus import simplices
from . import compat
from .parallel import Gather, block, require_shared_memory

# Peak memory of simulating and identifying, measured by benchmarks/run.py.
BYTES_PER_CELL = {1: 1400, 2: 1300, 3: 1050}


def require_room(comm: MPI.Comm, cells: int, dimension: int) -> None:
    require_shared_memory(comm, cells * BYTES_PER_CELL[dimension], f"A mesh of {cells:,} cells")


def box_mesh(comm: MPI.Comm, shape: tuple[int, ...], lower: Array, upper: Array) -> Any:
    """DOLFINx's default mesh of a box, with each rank building its own brick of it."""
    dimension = len(shape)
    require_room(comm, math.prod(shape) * math.factorial(dimension), dimension)
    grid = tuple(n + 1 for n in shape)
    bricks = np.empty(dimension, dtype=int)
    bricks[np.argsort(-np.array(shape), kind="stable")] = MPI.Compute_dims(comm.size, dimension)
    place = np.unravel_index(comm.rank, tuple(bricks))
    ranges = [np.array(block(*axis), dtype=int) for axis in zip(shape, bricks, place, strict=True)]
    first_corners = np.ravel_multi_index(np.meshgrid(*ranges, indexing="ij"), grid).ravel()
    offsets = np.ravel_multi_index(tuple(np.moveaxis(simplices(dimension), -1, 0)), grid)
    cells = (first_corners[:, None, None] + offsets).reshape(-1, dimension + 1)
    stretch = block(math.prod(grid), comm.size, comm.rank)
    index = np.column_stack(np.unravel_index(np.arange(stretch.start, stretch.stop), grid))
    return compat.create_mesh(
        comm, cells, lower + (upper - lower) * (index / shape), keep_cells=True
    )


def mesh_from_arrays(
    comm: MPI.Comm, cells: Array, points: Array, tags: Array | None = None
) -> tuple[Any, Array | None]:
    """A partitioned mesh and its cells' tags, from any spread of the arrays over the ranks."""
    require_room(comm, comm.allreduce(len(cells)), points.shape[1])
    mesh = compat.create_mesh(comm, cells, points, keep_cells=False)
    if tags is None:
        return mesh, None
    origin = np.asarray(mesh.topology.original_cell_index)
    return mesh, Gather(comm, len(cells), origin)(tags).astype(int)


def local_facets(mesh: Any, corners: Array) -> Array:
    """This rank's facets among those whose `corners` (F, d) are given in the input's numbers.

    Ghosts are included. Collective.
    """
    topology, dimension = mesh.topology, mesh.topology.dim
    topology.create_connectivity(dimension - 1, 0)
    nodes = compat.geometry_dofmap(mesh).ravel()
    vertices = topology.connectivity(dimension, 0).array
    inputs = np.zeros(vertices.max(initial=-1) + 1, dtype=np.int64)
    inputs[vertices] = np.asarray(mesh.geometry.input_global_indices)[nodes]
    facets = inputs[topology.connectivity(dimension - 1, 0).array].reshape(-1, dimension)
    near = np.flatnonzero(np.isin(facets, corners).all(axis=1))
    both = np.sort(np.concatenate([facets[near], corners]), axis=1)
    labels = np.unique(both, axis=0, return_inverse=True)[1].ravel()
    return near[np.isin(labels[: len(near)], labels[len(near) :])].astype(np.int32)
