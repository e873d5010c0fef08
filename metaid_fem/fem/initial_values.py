"""Initial data at the nodes, checked against the boundary condition."""

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.errors import Notice
from ..media.initial import InitialData, nodal_values
from .drive import Drive
from .parallel import reduced, together
from .space import Space

JUMP = 1e-3


def initial_values(
    space: Space, initial: InitialData, drive: Drive | None = None
) -> tuple[Array, Array, list[Notice]]:
    """A driven wall starts where its drive puts it, with the velocity that is given there."""
    parts, notices = [], []
    for name, shape in (("displacement", initial.displacement), ("velocity", initial.velocity)):
        with together(space.comm):
            given = nodal_values(name, shape, np.ascontiguousarray(space.dof_points.T))
        at_nodes = given[space.node_dofs]
        parts.append(space.to_nodes(space.to_unknowns(at_nodes)))
        if drive is not None:
            parts[-1] += drive.at(0.0) if name == "displacement" else at_nodes * drive.nodes
        lost = np.abs(space.nodes_to_dofs(at_nodes) - given), np.abs(parts[-1] - at_nodes)
        extremes = [values.max(initial=-np.inf) for values in (*lost, given, -given)]
        at_seam, at_wall, highest, negated_lowest = reduced(space.comm, extremes, MPI.MAX)
        size = max(highest + negated_lowest, 0.0 if drive is None else drive.amplitude)
        jumps = {"seam": at_seam, "wall": at_wall}
        notices += [_jump(place, name, jump) for place, jump in jumps.items() if jump > JUMP * size]
    return parts[0], parts[1], notices


def _jump(place: str, name: str, size: float) -> Notice:
    if place == "seam":
        return Notice(
            "seam-jump",
            f"The initial {name} jumps by {size:.3g} at the periodic seam. The values on the lower "
            "faces are used, and the jump sends out short waves. Make the data periodic.",
        )
    return Notice(
        "boundary-jump",
        f"The initial {name} differs by {size:.3g} from the value on the Dirichlet boundary. That "
        "value is used, and the jump sends out short waves. Let the two agree there.",
    )
