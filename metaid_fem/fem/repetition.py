"""Whether a medium repeats with the box of a periodic space.

A formula need not: it may describe one cell, such as a disc in a uniform background. It is suspect
if it goes on varying in the next box, and differently, as a lattice does that the box cuts within
a period.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array
from ..core.errors import MediumError, Notice
from ..media.coefficient import Coefficient, as_entries, values_at
from .parallel import reduced
from .space import Space

SAMPLES = 20_000


def not_periodic(space: Space, media: Mapping[str, Coefficient], t: float) -> list[Notice]:
    return [
        Notice(
            "not-periodic",
            f"{name} does not repeat with the box. The result is that of the box repeated as it "
            "stands. If that is not meant, use a box of whole periods.",
        )
        for name, coefficient in media.items()
        if any(_is_suspect(space, coefficient, axis, t) for axis in range(space.dimension))
    ]


def _is_suspect(space: Space, coefficient: Coefficient, axis: int, t: float) -> bool:
    cells = np.random.default_rng(0).permutation(len(space.cell_dofs))[:SAMPLES]
    x = space.centroids[:, cells]
    tags = None if space.cell_tags is None else space.cell_tags[cells]
    length = space.upper[axis] - space.lower[axis]

    def at(coordinate: Array) -> Array:
        moved = x.copy()
        moved[axis] = coordinate
        values = as_entries(values_at("The medium", coefficient, moved, t, tags), len(x))
        return np.broadcast_to(values, (len(values), len(cells)))

    def unlike(a: Array, b: Array) -> float:
        return float(np.mean((np.abs(a - b) > 1e-4 * np.abs(a).max()).any(axis=0)))

    fractions = [0.0, 0.0]
    try:
        if len(cells):
            beyond = at(x[axis] + length)
            shuffled = at(np.roll(x[axis], 1) + length)
            fractions = [unlike(beyond, at(x[axis])), unlike(beyond, shuffled)]
    except MediumError:
        fractions = [1.0, 1.0]  # The formula does not even exist in the next box.
    return bool((reduced(space.comm, fractions) / space.comm.size > 0.02).all())
