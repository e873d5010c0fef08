"""Merge the points and cells that the pieces of a mesh repeat."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Array


def weld(points: Array, cells: Array, ghosts: Array) -> tuple[Array, Array, Array]:
    """The point that stands for each group, the group of each point, and the distinct cells.

    A ghost stands for its group only if all are ghosts, as its value may be out of date.
    """
    edges = (np.linalg.norm(points[a] - points[b], axis=1) for a, b in itertools.pairwise(cells.T))
    shortest = min((lengths.min() for lengths in edges), default=0.0)
    # Each rank computes its own coordinates, so copies differ by rounding.
    pairs = KDTree(points).query_pairs(1e-3 * shortest, output_type="ndarray")
    rank = np.arange(len(points)) + len(points) * ghosts
    best = rank.copy()
    for one, other in (pairs.T, pairs.T[::-1]):
        np.minimum.at(best, one, rank[other])
    originals, numbers = np.unique(best % len(points), return_inverse=True)
    cells = numbers[cells]
    _, distinct = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    return originals, numbers, cells[np.sort(distinct)]
