"""The part of a mesh that lies in a box."""

import numpy as np

from ...core.arrays import Array
from ...core.checks import point
from ...core.errors import InputError

Box = tuple[Array, Array]


def cut(points: Array, cells: Array, box: Box | None) -> tuple[Array, Array]:
    """The rows of `points` that the cells wholly inside `box` use, and those cells renumbered."""
    if box is not None:
        lower, upper = points.min(axis=0), points.max(axis=0)
        slack = 1e-7 * (upper - lower).max()
        inside = ((points >= box[0] - slack) & (points <= box[1] + slack)).all(axis=1)
        cells = cells[inside[cells].all(axis=1)]
        if not len(cells):
            raise InputError(
                f"No cell lies in the window from {point(box[0])} to {point(box[1])}. Give "
                f"coordinates within the mesh, which reaches from {point(lower)} to {point(upper)}."
            )
    used = np.zeros(len(points), dtype=bool)
    used[cells] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[cells]
