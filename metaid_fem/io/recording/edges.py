"""What an estimator may assume at the boundary of a recording, where no single word says it.

A window would take every boundary value as given. In a narrow strip, or among holes, the fit would
then see the microstructure instead of long waves.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...fem.collect import PointOrder
from ...fem.parallel import Gather
from ...fem.space import BOUNDARIES, Space
from ..hdf5_files import open_hdf5


@dataclass(frozen=True, eq=False)
class Edges:
    """`periodic` marks the axes, and `held` the points whose values must be taken as given.

    The rest of the boundary is free.
    """

    periodic: Array
    held: Array

    def within(self, points: Array, cells: Array, rows: Array) -> "Edges":
        """Those of the part of the mesh that has the points `rows`."""
        kept, held = np.isin(np.arange(len(points)), rows), self.held.copy()
        held[cells[~kept[cells].all(axis=1)]] = True
        used, periodic = points[np.unique(cells)], self.periodic.copy()
        for axis in np.flatnonzero(periodic):
            x, ends = points[:, axis], np.array([used[:, axis].min(), used[:, axis].max()])
            faces = np.abs(x - ends[:, None]) <= 1e-7 * np.ptp(ends)
            if not (faces & kept).any(axis=1).all():
                periodic[axis] = False
                held |= faces.any(axis=0)
        return Edges(periodic, held[rows])

    def to_arrays(self) -> dict[str, Array]:
        return {"periodic": self.periodic.astype(np.uint8), "held": self.held.astype(np.uint8)}


def plain_boundary(space: Space) -> str:
    has_voids = space.source_box is not None and space.source_box.voids is not None
    return space.boundary if space.boundary in BOUNDARIES and not has_voids else "window"


def edges_of(space: Space, order: PointOrder) -> Edges | None:
    """Whole on rank 0. None where the header's word says all. Collective."""
    if plain_boundary(space) != "window":
        return None
    periodic = np.zeros(space.dimension, dtype=bool)
    for axis in space.periodic_axes:
        # A void may take a whole face away, and the seam with it.
        reach = np.abs(space.dof_points[:, axis] - [[space.lower[axis]], [space.upper[axis]]])
        gaps = np.min(space.comm.allgather(reach.min(axis=1, initial=np.inf)), axis=0)
        periodic[axis] = gaps.max() < 1e-3 * space.spacing
    return Edges(periodic, order.whole(space.is_fixed.astype(float)) > 0)


def read_edges(heavy: Path, rows: Array) -> Edges | None:
    """Those of the recorded points `rows`, or None if the file has none. Not collective."""
    with open_hdf5(heavy) as file:
        if "mesh/held" not in file:
            return None
        periodic, held = file["mesh/periodic"][:] > 0, file["mesh/held"][:] > 0
        if len(rows) == len(held):
            return Edges(periodic, held)
        return Edges(periodic, held).within(file["mesh/points"][:], file["mesh/cells"][:], rows)


def space_with(edges: Edges | None, mesh: Any) -> Space:
    """The window on a recorded mesh. Only rank 0 needs the edges. Collective."""
    comm = mesh.comm
    periodic = comm.bcast(None if edges is None else edges.periodic)
    if periodic is None:
        return Space(mesh, "window")
    space = Space.wrapped(mesh, np.flatnonzero(periodic).tolist())
    held = edges.held if edges is not None and comm.rank == 0 else np.zeros(0)
    at_dofs = Gather(comm, len(held), space.input_ids)(held)
    return space.holding(space.summed(np.arange(len(at_dofs)), at_dofs) > 0)
