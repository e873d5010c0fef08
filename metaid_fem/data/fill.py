"""Fill single missing channels from their neighbours, so that they need not be kept clear of."""

import functools
from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from ..core.arrays import Array
from .field import LazySamples, Wavefield

# A masked patch that is this many samples wide in every direction is too large to fill.
WIDE = 3


def filled(field: Wavefield) -> Wavefield:
    """The same field with only its wide patches masked, and zeros in those.

    The other masked points get the values that leave the least u · (−Δ)³ u.
    """
    if field.mask is None:
        return field
    block = np.ones((WIDE,) * field.dimension, dtype=bool)
    # The ragged rim of a wide patch belongs to it.
    wide = ndimage.binary_dilation(ndimage.binary_opening(field.mask, block), block) & field.mask
    zeroed, wanted = field.zeroed(), np.flatnonzero(field.mask & ~wide)
    if not len(wanted):
        return zeroed
    laplacian = _laplacian(~wide)
    rows = laplacian[wanted] @ laplacian @ laplacian
    # A point that wide patches cut off from all others becomes zero.
    solve = splu(sparse.csc_array(rows[:, wanted] + 1e-9 * sparse.eye_array(len(wanted)))).solve
    dtype = np.result_type(field.values.dtype, np.float32)

    def compute(start: int, stop: int) -> Array:
        values = np.array(zeroed.values[start:stop], dtype, order="C")
        flat = values.reshape(len(values), -1)
        flat[:, wanted] = -solve(rows @ flat.T).T
        return values

    values = LazySamples(field.values.shape, dtype, compute)
    return replace(field, values=values, mask=wide if wide.any() else None)


def _laplacian(inside: Array) -> sparse.csr_array:
    """That of the graph whose edges join neighbouring points inside."""
    paths = (
        sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n)) for n in inside.shape[::-1]
    )
    keep = sparse.diags_array(inside.ravel().astype(float))
    edges = keep @ functools.reduce(sparse.kronsum, paths) @ keep
    return sparse.csr_array(sparse.diags_array(edges.sum(axis=1)) - edges)
