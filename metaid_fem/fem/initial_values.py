"""Initial data at the nodes, checked against the boundary condition."""

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.errors import Notice
from ..media.initial import InitialData, nodal_values
from .parallel import reduced, together
from .space import Space

JUMP = 1e-3


def initial_values(space: Space, initial: InitialData) -> tuple[Array, Array, list[Notice]]:
    parts, notices = [], []
    for name, shape in (("displacement", initial.displacement), ("velocity", initial.velocity)):
        with together(space.comm):
            given = nodal_values(name, shape, np.ascontiguousarray(space.dof_points.T))
        parts.append(space.to_nodes(space.to_unknowns(given[space.node_dofs])))
        lost = np.abs(space.nodes_to_dofs(parts[-1]) - given)
        extremes = [values.max(initial=-np.inf) for values in (lost, given, -given)]
        jump, highest, negated_lowest = reduced(space.comm, extremes, MPI.MAX)
        if jump > JUMP * (highest + negated_lowest):
            notices.append(_jump(space.boundary, name, jump))
    return parts[0], parts[1], notices


def _jump(boundary: str, name: str, size: float) -> Notice:
    if boundary == "periodic":
        return Notice(
            "seam-jump",
            f"The initial {name} jumps by {size:.3g} at the periodic seam. The values on the lower "
            "faces are used, and the jump sends out short waves. Make the data periodic.",
        )
    return Notice(
        "boundary-jump",
        f"The initial {name} reaches {size:.3g} on the Dirichlet boundary. It is set to zero "
        "there, and the jump sends out short waves. Let the data vanish on the boundary.",
    )
