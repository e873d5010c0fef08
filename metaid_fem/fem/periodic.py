"""The periodic constraint: each node on an upper face is the slave of its image on the lower ones.

dolfinx_mpc's own search has an absolute tolerance, drops what it misses and interpolates faces
that do not match, all in silence. So nodes are paired here, and it is handed the pairs.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..core.checks import point
from ..core.errors import InputError, MissingStackError, SolverError
from .parallel import together

_REMEDY = (
    "A periodic mesh fills a box and has the same nodes and facets on opposite faces. Mesh it "
    "with Gmsh's setPeriodic, or choose another boundary condition."
)


@dataclass(frozen=True)
class Seam:
    """Local dofs (ghosts too) that are slaves, and the global dofs of their masters."""

    slaves: Array
    masters: Array
    constraint: Any


def tie_faces(
    V: Any, x: Array, corners: tuple[Array, Array], axes: Sequence[int], gaps: bool = False
) -> Seam:
    """`x` holds the coordinates of the local dofs, with shape (N, d). See `pair_faces`."""
    try:
        import dolfinx_mpc
    except ImportError as error:
        raise MissingStackError(
            "Periodic boundaries need dolfinx_mpc, which is missing here. Install the version that "
            "matches your DOLFINx, or see docs/install.md."
        ) from error
    comm, index_map = V.mesh.comm, V.dofmap.index_map
    cells = V.dofmap.list[: V.mesh.topology.index_map(V.mesh.topology.dim).size_local]
    owned = np.arange(index_map.size_local)
    numbers = owned + index_map.local_range[0]
    slaves, masters, owners = pair_faces(comm, cells, x, numbers, *corners, axes, gaps)

    constraint = dolfinx_mpc.MultiPointConstraint(V)
    offsets = np.arange(len(slaves) + 1, dtype=np.int32)
    masters = masters.astype(np.int64)
    constraint.add_constraint(V, slaves, masters, np.ones(len(slaves)), owners, offsets)
    constraint.finalize()
    kept = comm.allreduce(constraint.num_local_slaves)
    wanted = comm.allreduce(int(np.count_nonzero(slaves < len(owned))))
    if kept != wanted:
        raise SolverError(
            f"dolfinx_mpc kept {kept} of {wanted} periodic constraints. Use a version of it "
            "that matches your DOLFINx."
        )
    return Seam(slaves, masters, constraint)


def pair_faces(
    comm: MPI.Comm,
    cells: Array,
    x: Array,
    numbers: Array,
    lower: Array,
    upper: Array,
    axes: Sequence[int] | None = None,
    gaps: bool = False,
) -> tuple[Array, Array, Array]:
    """The local slaves, and the global numbers and the ranks of their masters.

    `numbers` are the global numbers of the points that this rank owns, which come first in `x`.
    `axes` are the periodic ones, by default all. With `gaps`, a node may lack its images.
    """
    # Relative to the mesh, so that neither units nor position matter.
    shortest = min(
        np.square(x[a] - x[b]).sum(axis=1).min(initial=np.inf)
        for a, b in itertools.combinations(cells.T, 2)
    )
    tolerance = 1e-3 * np.sqrt(comm.allreduce(shortest, MPI.MIN))
    axes = range(x.shape[1]) if axes is None else axes
    periodic = np.isin(np.arange(x.shape[1]), axes)
    at_lower, at_upper = periodic & (x - lower < tolerance), periodic & (upper - x < tolerance)
    if not gaps:
        pairs = {
            axis: [_facet_centres(comm, cells, x, on[:, axis]) for on in (at_lower, at_upper)]
            for axis in axes
        }
        # A missing face says more about the cause than the mismatch of others that comes with it.
        for axis in sorted(axes, key=lambda axis: all(map(len, pairs[axis]))):
            _require_matching(pairs[axis], axis, tolerance)

    # Wrapping all upper coordinates at once brings together all images of a node, at edges and
    # corners too. The lowest of them is the master.
    on_faces = np.flatnonzero((at_lower | at_upper).any(axis=1)).astype(np.int32)
    wrapped = np.where(at_upper[on_faces], lower, x[on_faces])
    heights = at_upper[on_faces] @ 2 ** np.arange(x.shape[1])
    owned = on_faces < len(numbers)
    ranks = np.full(owned.sum(), comm.rank, dtype=np.int32)
    offers = comm.allgather((wrapped[owned], heights[owned], numbers[on_faces[owned]], ranks))
    places, levels, candidates, owners = (np.concatenate(p) for p in zip(*offers, strict=True))
    _, images = KDTree(places).query(wrapped, 2 ** len(axes), distance_upper_bound=tolerance)
    levels = np.append(levels, 2 ** x.shape[1])
    masters = images[np.arange(len(images)), levels[images].argmin(axis=1)]
    with together(comm):
        if not gaps and levels[masters].any():
            lonely = point(x[on_faces[levels[masters].argmax()]])
            raise InputError(f"Faces do not match: the node at {lonely} has no image. {_REMEDY}")
    is_slave = levels[masters] < heights
    return on_faces[is_slave], candidates[masters[is_slave]], owners[masters[is_slave]]


def _facet_centres(comm: MPI.Comm, cells: Array, x: Array, on_face: Array) -> Array:
    dimension = x.shape[1]
    touching = cells[on_face[cells].sum(axis=1) == dimension]
    corners = touching[on_face[touching]].reshape(-1, dimension)
    return np.concatenate(comm.allgather(x[corners].mean(axis=1)))


def _require_matching(faces: list[Array], axis: int, tolerance: float) -> None:
    name = "xyz"[axis]
    if not all(len(face) for face in faces):
        raise InputError(
            f"Faces do not match: the mesh has no flat face at each end of {name}. A periodic "
            "cell must be a box along the axes. For a hexagonal or oblique lattice, mesh a "
            "rectangular cell of whole periods: a by √3 a for a hexagonal one of spacing a. If "
            "the mesh is no periodic cell, choose another boundary condition."
        )
    flat = [np.where(np.arange(face.shape[1]) == axis, 0.0, face) for face in faces]
    for side in (0, 1):
        misses, _ = KDTree(flat[1 - side]).query(flat[side])
        if (misses > tolerance).any():
            raise InputError(
                f"Faces do not match across {name}: {np.count_nonzero(misses > tolerance)} of "
                f"{len(misses)} facets have no image, such as the one at "
                f"{point(faces[side][misses.argmax()])}. {_REMEDY}"
            )
