"""Whether a static medium repeats with the box of a periodic space.

A formula need not: it may describe one cell, such as a disc in a uniform background. It is suspect
if it does not repeat and either jumps at the seam or goes on varying in the next box, as a lattice
does that the box cuts within a period.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array
from ..core.coefficient import Coefficient, as_entries, values_at
from ..core.errors import MediumError, Notice
from .parallel import reduced
from .space import Space

SAMPLES = 20_000


def not_periodic(space: Space, media: Mapping[str, Coefficient]) -> list[Notice]:
    return [
        Notice(
            "not-periodic",
            f"{name} does not repeat with the box. The result is that of the box repeated as it "
            "stands. If that is not meant, use a box of whole periods.",
        )
        for name, coefficient in media.items()
        if any(_is_suspect(space, coefficient, axis) for axis in range(space.dimension))
    ]


def _is_suspect(space: Space, coefficient: Coefficient, axis: int) -> bool:
    count = len(space.cell_dofs)
    cells = np.random.default_rng(0).permutation(count)[:SAMPLES]
    x = space.centroids[:, cells]
    tags = None if space.cell_tags is None else space.cell_tags[cells]
    low, high = space.lower[axis], space.upper[axis]

    def at(coordinate: Array) -> Array:
        moved = x.copy()
        moved[axis] = coordinate
        values = as_entries(values_at("The medium", coefficient, moved, 0.0, tags), len(x))
        return np.broadcast_to(values, (len(values), len(cells)))

    def share_unlike(a: Array, b: Array) -> float:
        return float(np.mean((np.abs(a - b) > 1e-4 * np.abs(a).max()).any(axis=0)))

    shares = np.zeros(3)
    try:
        if count:
            here, beyond = at(x[axis]), at(x[axis] + high - low)
            shuffled = at(np.roll(x[axis], 1) + high - low)
            inset = 1e-7 * (high - low)
            pairs = (here, beyond), (at(low + inset), at(high - inset)), (beyond, shuffled)
            shares = np.array([share_unlike(*pair) for pair in pairs])
    except MediumError:
        shares = np.ones(3)  # The formula does not even exist in the next box.
    differs, jumps, goes_on = reduced(space.comm, shares) / space.comm.size > 0.02
    return bool(differs and (jumps or goes_on))
