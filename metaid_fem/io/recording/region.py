"""The part of a mesh that lies in a region: between a lower and an upper corner."""

import numpy as np

from ...core.arrays import Array
from ...core.checks import point
from ...core.errors import InputError

Region = tuple[Array, Array]


def cut(points: Array, cells: Array, region: Region | None) -> tuple[Array, Array]:
    """The rows of `points` used by the cells wholly inside `region`, and those renumbered."""
    if region is not None:
        lower, upper = points.min(axis=0), points.max(axis=0)
        slack = 1e-7 * (upper - lower).max()
        inside = ((points >= region[0] - slack) & (points <= region[1] + slack)).all(axis=1)
        cells = cells[inside[cells].all(axis=1)]
        if not len(cells):
            raise InputError(
                f"No cell lies in the region from {point(region[0])} to {point(region[1])}. Give "
                f"coordinates within the mesh, which reaches from {point(lower)} to {point(upper)}."
            )
    used = np.zeros(len(points), dtype=bool)
    used[cells] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[cells]
