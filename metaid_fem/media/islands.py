"""Pieces of a periodic solid that hang free in its voids, and pieces too thin for a mesh."""

import itertools

import numpy as np
import scipy.ndimage
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Array
from .pictures import Picture


def has_thin_parts(picture: Picture, cells: tuple[int, ...]) -> bool:
    """Whether the morphological opening by a cell takes more than corners from void or solid."""
    size = -(-np.array(picture.shape) // (*cells, 1, 1)[: picture.pixels.ndim])
    for phase in (picture.pixels < 0, picture.pixels >= 0):
        cores = scipy.ndimage.minimum_filter(phase, size, mode="wrap")
        if (phase > scipy.ndimage.maximum_filter(cores, 3 * size, mode="wrap")).any():
            return True
    return False


def islands(solid: Array) -> Array:
    """The pixels of `solid` that no path joins to an image of theirs in the next period."""
    twice = np.pad(np.tile(solid, [2] * solid.ndim), [(0, 1)] * solid.ndim, mode="wrap")
    # Cells that share only a corner share a node.
    pieces, count = scipy.ndimage.label(twice, np.ones([3] * solid.ndim))
    ends = [[pieces.take(end, axis).ravel() for axis in range(solid.ndim)] for end in (0, -1)]
    first, last = map(np.concatenate, ends)
    seams = scipy.sparse.coo_array((np.ones(len(first)), (first, last)), shape=[count + 1] * 2)
    joined = connected_components(seams, directed=False)[1]
    copies = [
        joined[
            pieces[
                tuple(slice(k * n, (k + 1) * n) for k, n in zip(shift, solid.shape, strict=True))
            ]
        ]
        for shift in itertools.product((0, 1), repeat=solid.ndim)
    ]
    return solid & np.all([copy != copies[0] for copy in copies[1:]], axis=0)
