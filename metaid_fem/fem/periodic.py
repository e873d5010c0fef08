"""The periodic constraint: each node on an upper face is the slave of its image on the lower ones.

dolfinx_mpc's own search has an absolute tolerance, drops what it misses and interpolates faces
that do not match, all in silence. So nodes are paired here, and it is handed the pairs.
"""

import itertools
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


def tie_faces(V: Any, x: Array, lower: Array, upper: Array) -> Seam:
    """`x` holds the coordinates of the local dofs, with shape (N, d)."""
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
    slaves, found, owners = pair_faces(
        comm, cells, x, owned + index_map.local_range[0], lower, upper
    )

    constraint = dolfinx_mpc.MultiPointConstraint(V)
    offsets = np.arange(len(slaves) + 1, dtype=np.int32)
    masters = found.astype(np.int64)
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
    comm: MPI.Comm, cells: Array, x: Array, numbers: Array, lower: Array, upper: Array
) -> tuple[Array, Array, Array]:
    """The local slaves, and the global numbers and the ranks of their masters.

    `numbers` are the global numbers of the points that this rank owns, which come first in `x`.
    """
    # Relative to the mesh, so that neither units nor position matter.
    shortest = min(
        np.square(x[a] - x[b]).sum(axis=1).min(initial=np.inf)
        for a, b in itertools.combinations(cells.T, 2)
    )
    tolerance = 1e-3 * np.sqrt(comm.allreduce(shortest, MPI.MIN))
    at_lower, at_upper = x - lower < tolerance, upper - x < tolerance
    pairs = [
        [_facet_centres(comm, cells, x, on[:, axis]) for on in (at_lower, at_upper)]
        for axis in range(x.shape[1])
    ]
    # A missing face says more about the cause than the mismatch of the others that comes with it.
    for axis in sorted(range(x.shape[1]), key=lambda axis: all(map(len, pairs[axis]))):
        _require_matching(pairs[axis], axis, tolerance)

    # Wrapping all upper coordinates at once sends edges and corners straight to their masters.
    is_slave = at_upper.any(axis=1)
    slaves = np.flatnonzero(is_slave).astype(np.int32)
    offered = np.flatnonzero((at_lower.any(axis=1) & ~is_slave)[: len(numbers)])
    ranks = np.full(len(offered), comm.rank, dtype=np.int32)
    offers = comm.allgather((x[offered], numbers[offered], ranks))
    places, candidates, owners = (np.concatenate(part) for part in zip(*offers, strict=True))
    misses, found = KDTree(places).query(np.where(at_upper, lower, x)[slaves])
    with together(comm):
        if (misses > tolerance).any():
            lonely = point(x[slaves[misses.argmax()]])
            raise InputError(f"Faces do not match: the node at {lonely} has no image. {_REMEDY}")
    return slaves, candidates[found], owners[found]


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
