"""Pieces of a periodic solid that hang free in its voids."""

import itertools

import numpy as np
import scipy.ndimage
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Array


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
