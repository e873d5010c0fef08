"""A few balls and boxes that cover marked nodes, the same on any number of ranks."""

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..data.regions import Ball, Region, Slab
from .parallel import reduced
from .space import Space

# A set is cut in two at most this often, which gives at most 128 regions.
DEEPEST = 7


def cover(space: Space, nodes: Array) -> list[Region]:
    """Regions that hold the marked nodes, their periodic images, and a margin of one cell."""
    marked = space.nodes_to_dofs(nodes.astype(float))[: space.owned_dofs] > 0
    x = space.dof_points[: space.owned_dofs]
    return _cover(space, x[marked], x[~marked], DEEPEST)


def _cover(space: Space, marked: Array, others: Array, depth: int) -> list[Region]:
    comm = space.comm
    if not (count := reduced(comm, len(marked))):
        return []
    lower = reduced(comm, marked.min(axis=0, initial=np.inf), MPI.MIN)
    upper = reduced(comm, marked.max(axis=0, initial=-np.inf), MPI.MAX)
    centre = (lower + upper) / 2
    radius = reduced(comm, np.linalg.norm(marked - centre, axis=1).max(initial=0.0), MPI.MAX)

    def shapes(margin: float) -> list[Region]:
        ball = Ball(tuple(centre.tolist()), float(radius + margin))
        return [_slab(space, lower - margin, upper + margin), ball]

    tight = shapes(1e-6 * space.spacing)
    wasted = reduced(comm, [np.count_nonzero(shape.contains(others)) for shape in tight])
    if wasted.min() <= count / 2 or not depth:
        return [shapes(space.spacing)[int(wasted.argmin())]]
    axis = int((upper - lower).argmax())
    below = marked[:, axis] <= centre[axis]
    return [r for half in (below, ~below) for r in _cover(space, marked[half], others, depth - 1)]


def _slab(space: Space, lower: Array, upper: Array) -> Slab:
    return Slab(
        tuple(float(a) if a > end else None for a, end in zip(lower, space.lower, strict=True)),
        tuple(float(b) if b < end else None for b, end in zip(upper, space.upper, strict=True)),
    )
