"""Find the cells of a simplex mesh that hold given points."""

import numpy as np
from scipy.spatial import KDTree

from .arrays import Array

# A barycentric coordinate this far below zero is rounding.
ON_THE_EDGE = -1e-6


def barycentric(corners: Array, x: Array) -> Array:
    """The weights (N, d + 1) of the corners (N, d + 1, d) that give the points x (N, d)."""
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    others = np.linalg.solve(edges, (x - corners[:, 0])[..., None])[..., 0]
    return np.column_stack([1 - others.sum(axis=1), others])


def locate(points: Array, cells: Array, x: Array) -> tuple[Array, Array]:
    """For each x (N, d), a cell and the weights of its corners.

    Outside the mesh the cell is a near one, and a weight lies below `ON_THE_EDGE`.
    """
    corners = points[cells]
    # In units of the mean cell, so that a stretched mesh has near neighbours too.
    unit = np.ptp(corners, axis=1).mean(axis=0)
    centroids = corners.mean(axis=1)
    reach = np.linalg.norm((corners - centroids[:, None]) / unit, axis=2).max()
    tree = KDTree(centroids / unit)
    distances, holders = tree.query(x / unit)
    weights = barycentric(corners[holders], x)
    pending = np.flatnonzero((weights.min(axis=1) < ON_THE_EDGE) & (distances <= reach))
    for first, last in ((2, 6), (7, 48)):
        _, near = tree.query(x[pending] / unit, range(first, last + 1), distance_upper_bound=reach)
        for column in range(near.shape[1]):
            rows = np.flatnonzero(near[:, column] < len(cells))
            tried = barycentric(corners[near[rows, column]], x[pending[rows]])
            inside = tried.min(axis=1) >= ON_THE_EDGE
            hits = rows[inside]
            holders[pending[hits]], weights[pending[hits]] = near[hits, column], tried[inside]
            pending, near = np.delete(pending, hits), np.delete(near, hits, axis=0)
    return holders, weights
