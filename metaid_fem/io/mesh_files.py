"""Spaces from Gmsh files."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.checks import one_of, whole
from ..core.errors import InputError
from ..core.memory import require_memory
from ..fem.meshes import mesh_from_arrays, require_room
from ..fem.parallel import MPI, together
from ..fem.periodic import pair_faces
from ..fem.space import BOUNDARIES, Space
from .msh import Simplices, read_simplices


def read_mesh(
    path: str | os.PathLike[str],
    boundary: str = "periodic",
    *,
    tile: int | Sequence[int] = 1,
    comm: MPI.Comm | None = None,
) -> Space:
    """The space on a Gmsh mesh, with its physical groups as cell tags.

    `tile` repeats a periodic cell that many times along each axis, upwards from where it lies.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    one_of("boundary", boundary, BOUNDARIES)
    counts = [whole("tile", n) for n in np.array(tile, dtype=object).ravel()]
    with together(comm):
        mesh = read_simplices(Path(path)) if comm.rank == 0 else None
    size, dimension, tagged = comm.bcast(
        mesh and (len(mesh.cells), mesh.points.shape[1], mesh.tags is not None)
    )
    if np.ndim(tile) == 0:
        counts *= dimension
    if len(counts) != dimension:
        raise InputError(f"tile is {counts}, and {path} is {dimension}D. Give one for each axis.")
    require_room(comm, size * math.prod(counts), dimension)
    with together(comm):
        if mesh is None:
            nothing = np.empty((0, dimension + 1), dtype=int)
            mesh = Simplices(np.empty((0, dimension)), nothing, nothing[:, 0] if tagged else None)
        elif max(counts) > 1:
            mesh = _tiled(mesh, counts)
    distributed, tags = mesh_from_arrays(comm, mesh.cells, mesh.points, mesh.tags)
    return Space(distributed, boundary, tags)


def _tiled(cell: Simplices, counts: list[int]) -> Simplices:
    """Each node is named by its master in the cell and by a lattice point, so merging is exact."""
    x, copies = cell.points, math.prod(counts)
    require_memory(64 * cell.cells.size * copies, "Tiling the mesh", "Use fewer tiles.")
    lower, upper = x.min(axis=0), x.max(axis=0)
    masters = np.arange(len(x))
    slaves, masters_of_slaves, _ = pair_faces(MPI.COMM_SELF, cell.cells, x, masters, lower, upper)
    masters[slaves] = masters_of_slaves
    wraps = np.rint((x - x[masters]) / (upper - lower)).astype(int)

    lattice = tuple(n + 1 for n in counts)
    origins = np.ravel_multi_index(tuple(np.indices(counts)), lattice).reshape(-1, 1)
    names = (origins + np.ravel_multi_index(tuple(wraps.T), lattice)) * len(x) + masters
    distinct, numbers = np.unique(names, return_inverse=True)
    places, sources = np.divmod(distinct, len(x))
    points = x[sources] + np.column_stack(np.unravel_index(places, lattice)) * (upper - lower)
    cells = numbers.reshape(names.shape)[:, cell.cells].reshape(-1, cell.cells.shape[1])
    return Simplices(points, cells, None if cell.tags is None else np.tile(cell.tags, copies))
