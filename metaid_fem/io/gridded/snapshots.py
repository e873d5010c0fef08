"""A stored array seen as snapshots: cropped, with its axes in order, and read when asked for."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import Array
from .layout import Layout

# Where time is the fastest axis every read passes over the whole file, so reads are few and large.
BLOCKS = 8
BLOCK_BYTES = (2**24, 2**28)

Guard = Callable[[], contextlib.AbstractContextManager[Any]]


class Snapshots:
    """Slices along time or frequency give arrays. At most one block of them stays in memory.

    Each read happens inside `guard()`, which words its errors.
    """

    def __init__(self, layout: Layout, guard: Guard) -> None:
        self._layout, self._guard = layout, guard
        self._samples = [a.kept[::-1] if a.sampling.descending else a.kept for a in layout.axes]
        self.shape = tuple(map(len, self._samples))
        stored = self._read([samples[:1] for samples in self._samples])
        self._in_time = layout.axes[0].letter == "t"
        # Floats can mark a missing value, whichever block it turns up in.
        least = (stored.real, np.float32) if self._in_time else (stored, np.complex64)
        self.dtype = np.result_type(*least).newbyteorder("=")
        snapshot = math.prod(self.shape[1:]) * self.dtype.itemsize
        block = np.clip(snapshot * len(self) // BLOCKS, *BLOCK_BYTES)
        self._block_length = 1 if layout.variable.by_snapshot else math.ceil(block / snapshot)
        self._held: dict[int, Array] = {}

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, times: slice) -> Array:
        wanted = np.arange(len(self))[times]
        result = np.empty((len(wanted), *self.shape[1:]), self.dtype)
        blocks, rows = np.divmod(wanted, self._block_length)
        for target, (block, row) in enumerate(zip(blocks.tolist(), rows.tolist(), strict=True)):
            result[target] = self._block(block)[row]
        if len(self) > self._block_length and len(self) - 1 in wanted:
            self._held.clear()
        return result

    def borrow(self, times: slice) -> Array:
        """Consecutive snapshots without a copy where that is possible. Do not change them."""
        number, first = divmod(times.start, self._block_length)
        count = times.stop - times.start
        if first + count > self._block_length or times.stop == len(self):
            return self[times]
        return np.ascontiguousarray(self._block(number)[first : first + count], self.dtype)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def view(self) -> Array:
        """All snapshots at once, without a copy, of an array that is in memory anyway."""
        values = self._read(self._samples)
        return values.real if self._in_time else values.astype(self.dtype, copy=False)

    def _block(self, number: int) -> Array:
        if number not in self._held:
            self._held.clear()
            times = self._samples[0][number * self._block_length :][: self._block_length]
            block = self._read([times, *self._samples[1:]])
            self._held[number] = block.real if self._in_time else block
        return self._held[number]

    def _read(self, samples: list[range]) -> Array:
        variable, pairs = self._layout.variable, zip(self._layout.axes, samples, strict=True)
        parts = {axis.place: part for axis, part in pairs if axis.place is not None}
        index = [slice(0, 1)] * len(variable.shape)
        for place, part in parts.items():
            index[place] = slice(min(part[0], part[-1]), max(part[0], part[-1]) + 1, abs(part.step))
        with self._guard():
            values = variable.read(tuple(index))
        values = np.moveaxis(values, list(parts), range(len(parts))).reshape([*map(len, samples)])
        return np.flip(values, tuple(axis for axis, part in enumerate(samples) if part.step < 0))
