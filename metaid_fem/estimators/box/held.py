"""Masks for the paper's estimator: masked nodes become part of the boundary of a window.

□⁻¹ then vanishes on them, and the equation is tested only where all its values are known.
"""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from ...data.mask import Exclusion
from ...data.regions import covered
from ...fem.assembly import vector
from ...fem.space import Space
from ...fem.wave import Relay, Wave


class Held(Relay):
    """The same wave without the nodes that `mask` marks. Their values are never used."""

    def __init__(self, source: Wave, mask: Array) -> None:
        super().__init__(source)
        space, self._mask = source.space, mask
        mass = space.assembler.load(())
        touching = mass.createVecLeft()
        mass.mult(vector(mask.astype(float), space.comm), touching)
        self.space = space.holding(mask | (space.to_nodes(touching.array_r) > 0))

    def snapshots(self) -> Iterator[Array]:
        return (np.where(self._mask, 0.0, values) for values in self.source.snapshots())


def excluded_nodes(space: Space, exclusion: Exclusion) -> Array:
    """A mask of the user's has one value for each vertex, in the order of the file. Collective."""
    if exclusion.mask is None and not exclusion.regions:
        return covered(exclusion.known, space.points.T)
    owned = slice(space.owned_dofs)
    ids, points = (
        np.concatenate(space.comm.allgather(part[owned]))
        for part in (space.input_ids, space.dof_points)
    )
    order = np.argsort(ids)
    local = np.searchsorted(ids[order], space.input_ids[space.node_dofs])
    return exclusion.at(points[order])[local]
