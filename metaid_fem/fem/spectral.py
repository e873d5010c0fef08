"""The FFT of nodal values on a periodic box, spread over the ranks by slabs."""

import math
import weakref

import numpy as np
import scipy.fft
from mpi4py import MPI

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.torus import Symbols
from .parallel import Gather, block
from .space import Space


class SlabFFT:
    """Each rank transforms some rows of the grid, and after a transpose some columns."""

    def __init__(self, space: Space, shape: tuple[int, ...]) -> None:
        comm = self._comm = space.comm
        self._height, self._inner = (shape[0], shape[1:]) if len(shape) > 1 else (1, shape)
        self._half = (*self._inner[:-1], self._inner[-1] // 2 + 1)
        width = math.prod(self._half)
        rows = [block(self._height, comm.size, rank) for rank in range(comm.size)]
        self._columns = [block(width, comm.size, rank) for rank in range(comm.size)]
        self._rows, columns = len(rows[comm.rank]), self._columns[comm.rank]
        self._by_rows = [self._rows * len(part) for part in self._columns]
        self._by_columns = [len(part) * len(columns) for part in rows]

        index = np.unravel_index(space.input_ids[space.node_dofs], tuple(n + 1 for n in shape))
        places = np.ravel_multi_index(index, shape)
        self._from_slabs = Gather(comm, self._rows * math.prod(self._inner), places)
        modes = np.arange(self._height)[:, None] * width + np.arange(columns.start, columns.stop)
        spacing = (space.upper - space.lower) / shape
        self.symbols = Symbols(shape, spacing.tolist(), modes.ravel())
        self._last = (np.zeros(0), np.zeros(0))

    def forward(self, values: Array) -> Array:
        """A snapshot may pass several consumers, so the last answer is kept. Change neither."""
        if values is not self._last[0]:
            self._last = (values, self._transform(values))
        return self._last[1]

    def _transform(self, values: Array) -> Array:
        slab = self._from_slabs.back(values).reshape(self._rows, *self._inner)
        rows = scipy.fft.rfftn(slab, axes=range(1, slab.ndim))
        rows = rows.reshape(self._rows, math.prod(self._half))
        packed = np.concatenate([rows[:, c.start : c.stop].ravel() for c in self._columns])
        columns = self._exchange(packed, self._by_rows, self._by_columns)
        return scipy.fft.fft(columns.reshape(self._height, -1), axis=0, overwrite_x=True).ravel()

    def backward(self, spectrum: Array) -> Array:
        columns = scipy.fft.ifft(spectrum.reshape(self._height, -1), axis=0)
        packed = self._exchange(columns.ravel(), self._by_columns, self._by_rows)
        pieces = zip(np.split(packed, np.cumsum(self._by_rows)[:-1]), self._columns, strict=True)
        rows = np.hstack([piece.reshape(self._rows, len(part)) for piece, part in pieces])
        slab = scipy.fft.irfftn(rows.reshape(self._rows, *self._half), self._inner)
        return self._from_slabs(slab.ravel())

    def _exchange(self, packed: Array, sent: list[int], received: list[int]) -> Array:
        result = np.empty(sum(received), dtype=complex)
        kind = MPI.C_DOUBLE_COMPLEX
        self._comm.Alltoallv([packed, sent, kind], [result, received, kind])
        return result


_FFTS: weakref.WeakKeyDictionary[Space, SlabFFT] = weakref.WeakKeyDictionary()


def is_torus(space: Space) -> bool:
    uniform = space.grid_shape is not None and not space.has_fixed_nodes
    return uniform and space.boundary == "periodic"


def fft_of(space: Space, user: str) -> SlabFFT:
    if space.grid_shape is None or not is_torus(space):
        raise InputError(f"{user} needs a periodic Space.box. Use one, or leave that option out.")
    if space not in _FFTS:
        _FFTS[space] = SlabFFT(space, space.grid_shape)
    return _FFTS[space]
