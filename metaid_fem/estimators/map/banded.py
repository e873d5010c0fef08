"""Banded matrices that act along one axis of an array: filters, averages and splines."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...core.arrays import Array

ROWS_IN_BLOCK = 32
# A Gaussian is cut off at this many standard deviations.
REACH = 3.5


class Banded:
    """The band is kept as dense blocks, which BLAS applies far faster than a filter would."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = sparse.csr_array(matrix)
        self.count, self._blocks = matrix.shape[0], []
        for start in range(0, self.count, ROWS_IN_BLOCK):
            ends = matrix.indptr[start : start + ROWS_IN_BLOCK + 1]
            columns = matrix.indices[ends[0] : ends[-1]]
            first, stop = (columns.min(), columns.max() + 1) if len(columns) else (0, 0)
            block = np.zeros((len(ends) - 1, stop - first))
            rows = np.repeat(np.arange(len(block)), np.diff(ends))
            block[rows, columns - first] = matrix.data[ends[0] : ends[-1]]
            self._blocks.append((slice(start, start + len(block)), slice(first, stop), block))

    def __call__(self, values: Array, axis: int) -> Array:
        """The product along `axis`, in the precision of `values`."""
        axis %= values.ndim
        before, after = values.shape[:axis], values.shape[axis + 1 :]
        lines = values.reshape(math.prod(before), values.shape[axis], math.prod(after))
        result = np.empty((len(lines), self.count, lines.shape[2]), values.dtype)
        for rows, columns, block in self._blocks:
            block = block.astype(values.dtype)
            if lines.shape[2] == 1:
                np.matmul(lines[:, columns, 0], block.T, out=result[:, rows, 0])
            else:
                np.matmul(block, lines[:, columns], out=result[:, rows])
        return result.reshape(*before, self.count, *after)


def along_last_axes(values: Array, matrices: Sequence[Banded]) -> Array:
    for axis, matrix in enumerate(matrices, -len(matrices)):
        values = matrix(values, axis)
    return values


def from_band(first: Array, weights: Array, count: int) -> sparse.csr_array:
    """Row i has `weights[i]` from the column `first[i]` on, as far as it has `count` columns."""
    columns = first[:, None] + np.arange(weights.shape[-1])
    inside = (columns >= 0) & (columns < count)
    starts = np.r_[0, np.cumsum(inside.sum(axis=1))]
    entries = np.broadcast_to(weights, columns.shape)[inside]
    return sparse.csr_array((entries, columns[inside], starts), (len(first), count))


def centred(kernel: Array, count: int) -> Banded:
    """y_i = Σ_s kernel(s) x_(i+s), with s = 0 at the kernel's middle and zeros beyond the ends."""
    return Banded(from_band(np.arange(count) - len(kernel) // 2, kernel, count))


def bell(width: float) -> Array:
    """A Gaussian with the sum 1 and the standard deviation `width`, in samples."""
    reach = math.ceil(REACH * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return weights / weights.sum()


def averages(targets: Array, sources: Array, width: float) -> Banded:
    """Gaussian means around `targets` of values at the even `sources`, with zeros beyond them."""
    step = sources[1] - sources[0] if len(sources) > 1 else width
    width, places = max(width / step, 0.5), (targets - sources[0]) / step
    reach = math.ceil(REACH * width)
    first = np.round(places).astype(int) - reach
    weights = np.exp(-0.5 * (((first - places)[:, None] + np.arange(2 * reach + 1)) / width) ** 2)
    return Banded(from_band(first, weights / weights.sum(axis=1, keepdims=True), len(sources)))
