"""Merge the points and cells that the pieces of a mesh, or discontinuous elements, repeat."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Array
from ...core.cells import Block
from .geometry import Geometry


@dataclass(frozen=True, eq=False)
class Welds:
    """The rows of the points that are `copies`, and of their `originals`.

    `count` is the number of all points. `trusted` is False for ghosts, whose values may be stale.
    """

    count: int
    copies: Array
    originals: Array
    trusted: Array

    def blocks(self, geometry: Geometry) -> list[Block]:
        """The distinct cells, on the original points."""
        if not len(self.copies):
            return geometry.solid_blocks()
        rows = np.arange(self.count)
        rows[self.copies] = self.originals
        welded = []
        for block in geometry.solid_blocks():
            cells = rows[block.cells]
            _, distinct = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
            welded.append(Block(block.shape, cells[np.sort(distinct)]))
        return welded

    def jumps(self, values: Array) -> Array:
        return values[self.copies[self.trusted]] - values[self.originals[self.trusted]]

    def averaged(self, values: Array) -> Array:
        """Each original gets the mean over the points that lie where it does."""
        originals = self.originals[self.trusted]
        peers = 1 + np.bincount(originals, minlength=self.count)
        return values + np.bincount(originals, self.jumps(values), self.count) / peers


def no_welds(count: int) -> Welds:
    return Welds(count, np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0, dtype=bool))


def find_welds(geometry: Geometry) -> Welds:
    """A ghost is the original only if all points at its place are ghosts."""
    points, count = geometry.points, len(geometry.points)
    blocks = [] if geometry.grid else geometry.solid_blocks()
    if not blocks:
        return no_welds(count)
    ghosts = np.zeros(count, dtype=bool) if geometry.ghosts is None else geometry.ghosts
    # Points that no cell uses have no part in the field.
    in_use = np.zeros(count, dtype=bool)
    shortest = np.inf
    for block in blocks:
        in_use[block.cells] = True
        for a, b in itertools.pairwise(block.cells.T):
            lengths = np.linalg.norm(points[a] - points[b], axis=1)
            shortest = lengths.min(initial=shortest, where=lengths > 1e-6 * lengths.mean())
    # Each rank computes its own coordinates, so copies differ by rounding.
    reach = 1e-3 * shortest if np.isfinite(shortest) else 0.0
    used = np.flatnonzero(in_use)
    used = used[np.argsort(ghosts[used], kind="stable")]
    # Exact copies go first, since the pairs among the 24 of a discontinuous field are many.
    places, firsts, place_of = np.unique(
        points[used] + 0.0, axis=0, return_index=True, return_inverse=True
    )
    pairs = KDTree(places).query_pairs(reach, output_type="ndarray")
    best = firsts.copy()
    for one, other in (pairs.T, pairs.T[::-1]):
        np.minimum.at(best, one, firsts[other])
    originals = used[best[place_of.ravel()]]
    is_copy = originals != used
    return Welds(count, used[is_copy], originals[is_copy], ~ghosts[used[is_copy]])
