"""Spaces from mesh files."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.memory import require_memory
from ..fem.meshes import mesh_from_arrays, require_room
from ..fem.parallel import MPI, together
from ..fem.periodic import pair_faces
from ..fem.space import Space
from ..media.boundary import Conditions
from ..media.pictures import tile_counts
from .meshes.simplices import Simplices, holes, read_simplices


def read_mesh(
    path: str | os.PathLike[str],
    boundary: Conditions = "periodic",
    *,
    tile: int | Sequence[int] = 1,
    comm: MPI.Comm | None = None,
) -> Space:
    """The space on a mesh from a file, with its cell tags and its groups of facets. Collective.

    Parameters
    ----------
    path : str or path
        A Gmsh .msh file, an Abaqus .inp file, or a mesh in any format that meshio reads. Its
        coordinates are taken as they stand, in the file's unit of length.
    boundary : str, Boundary, list or dict
        As for `Space`. A dictionary may name the file's groups of facets.
    tile : int or sequence of int
        How often to repeat a periodic cell along each axis, upwards from where it lies.
    comm : mpi4py.MPI.Comm, optional
        The ranks that hold the mesh; by default all.

    Returns
    -------
    Space
        A medium on it may be a dictionary by cell tag or by the name of a group.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import metaid_fem as mf
    >>> deck = ["*Node", "1, 0", "2, 1", "3, 3", "*Element, type=T2D2", "1, 1, 2", "2, 2, 3"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rod.inp")
    ...     _ = path.write_text("\\n".join(deck))
    ...     space = mf.read_mesh(path, "neumann", tile=2)
    >>> space.upper.tolist()
    [6.0]
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    path = Path(path)
    with together(comm):
        mesh = read_simplices(path) if comm.rank == 0 else None
    size, dimension, tagged = comm.bcast(
        mesh and (len(mesh.cells), mesh.points.shape[1], mesh.tags is not None)
    )
    counts = tile_counts(tile, dimension, path)
    require_room(comm, size * math.prod(counts), dimension)
    with together(comm):
        if mesh is None:
            nothing = np.empty((0, dimension + 1), dtype=int)
            mesh = Simplices(np.empty((0, dimension)), nothing, nothing[:, 0] if tagged else None)
        else:
            mesh.notices.extend(
                holes(path, mesh, fills_box=boundary == "periodic" or max(counts) > 1)
            )
            mesh = _tiled(mesh, counts) if max(counts) > 1 else mesh
    distributed, tags = mesh_from_arrays(comm, mesh.cells, mesh.points, mesh.tags)
    names, facets, notices = comm.bcast((mesh.names, mesh.facets, mesh.notices))
    space = Space(distributed, boundary, tags, facets, names)
    space.notices = notices
    return space


def _tiled(cell: Simplices, counts: tuple[int, ...]) -> Simplices:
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
    numbers = numbers.reshape(names.shape)
    cells = numbers[:, cell.cells].reshape(-1, cell.cells.shape[1])

    # A facet on a face of the cell stays in its group only where no other copy touches it.
    places = np.indices(counts).reshape(len(counts), copies).T[:, None]
    facets = {}
    for tag, corners in cell.facets.items():
        at_upper = wraps[corners].all(axis=1)
        at_lower = (x[corners] - lower < 1e-6 * (upper - lower)).all(axis=1)
        covered = (at_lower & (places > 0)) | (at_upper & (places < np.subtract(counts, 1)))
        facets[tag] = numbers[:, corners][~covered.any(axis=-1)]
    tags = None if cell.tags is None else np.tile(cell.tags, copies)
    return replace(cell, points=points, cells=cells, tags=tags, facets=facets)
