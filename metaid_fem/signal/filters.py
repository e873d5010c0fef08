"""Banded matrices that act along one axis of an array: filters, averages and splines."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..core.arrays import Array

# How often a derivative is taken along each axis.
Orders = tuple[int, ...]
ROWS_IN_BLOCK = 32
# A Gaussian is cut off at this many standard deviations.
TRUNCATION = 3.5


class Banded:
    """The band is kept as dense blocks, which BLAS applies far faster than a filter would."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = matrix.tocsr()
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
    """A separable filter: the last matrix acts along the last axis, and so on backwards."""
    for axis, matrix in enumerate(matrices, -len(matrices)):
        values = matrix(values, axis)
    return values


class Derivatives(dict[Orders, Array]):
    """`self[orders]` is that derivative of `values` along their last axes, computed on first use.

    `filters[axis][order]` is the filter of one order along one of those axes. Derivatives that
    agree on the leading axes share that work.
    """

    def __init__(self, values: Array, filters: Sequence[Sequence[Banded]]) -> None:
        self[()], self._filters = values, filters

    def __missing__(self, orders: Orders) -> Array:
        axis = len(orders) - 1 - len(self._filters)
        self[orders] = self._filters[axis][orders[-1]](self[orders[:-1]], axis)
        return self[orders]


def from_band(first: Array, weights: Array, count: int, periodic: bool = False) -> sparse.csr_array:
    """Row i has `weights[i]`, or all rows the same `weights`, from the column `first[i]` on.

    What lies beyond the `count` columns is dropped, or wraps around if `periodic`.
    """
    columns = first[:, None] + np.arange(weights.shape[-1])
    inside = periodic | ((columns >= 0) & (columns < count))
    starts = np.r_[0, np.cumsum(inside.sum(axis=1))]
    entries = np.broadcast_to(weights, columns.shape)[inside]
    return sparse.csr_array((entries, columns[inside] % count, starts), (len(first), count))


def centred(kernel: Array, count: int) -> Banded:
    """y_i = Σ_s kernel(s) x_(i+s), with s = 0 at the kernel's middle and zeros beyond the ends."""
    return Banded(from_band(np.arange(count) - len(kernel) // 2, kernel, count))


def gaussian(width: float, offsets: Array | float = 0.0) -> Array:
    """Weights with the sum 1 and the standard deviation `width`, in samples.

    They are centred `offsets` samples after their middle. An array of offsets gives a row each.
    """
    reach = math.ceil(TRUNCATION * width)
    weights = np.exp(-0.5 * (np.subtract.outer(offsets, np.arange(-reach, reach + 1)) / width) ** 2)
    return weights / weights.sum(axis=-1, keepdims=True)


def gaussian_means(targets: Array, sources: Array, width: float) -> Banded:
    """Means around `targets` of values at the evenly spaced `sources`, with zeros beyond them."""
    step = sources[1] - sources[0] if len(sources) > 1 else width
    places = (targets - sources[0]) / step
    nearest = np.round(places).astype(int)
    weights = gaussian(max(width / step, 0.5), places - nearest)
    return Banded(from_band(nearest - weights.shape[1] // 2, weights, len(sources)))
