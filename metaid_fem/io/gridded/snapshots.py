"""A stored array seen as snapshots: cropped, in the order t, x, y, z, and read when asked for."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from .formats import reading
from .layout import Layout

# Where time is the fastest axis every read passes over the whole file, so reads are few and large.
BLOCKS = 8
BLOCK_BYTES = (2**24, 2**28)


class Snapshots:
    """Slices along time give arrays. At most one block of snapshots stays in memory."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._samples = [a.kept[::-1] if a.step.descending else a.kept for a in layout.axes]
        self.shape = tuple(map(len, self._samples))
        stored = self._read([samples[:1] for samples in self._samples]).dtype
        self.is_complex = stored.kind == "c"
        # Floats can mark a missing value, whichever block it turns up in.
        self.dtype = np.result_type(np.empty(0, stored).real, np.float32).newbyteorder("=")
        snapshot = math.prod(self.shape[1:]) * self.dtype.itemsize
        block = np.clip(snapshot * len(self) // BLOCKS, *BLOCK_BYTES)
        self._block_length = max(math.ceil(block / snapshot), 1)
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

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def _block(self, number: int) -> Array:
        if number not in self._held:
            self._held.clear()
            times = self._samples[0][number * self._block_length :][: self._block_length]
            samples = [times, *self._samples[1:]]
            block = self._read(samples).real
            # The extremes show any NaN or infinity, and need no second array.
            if not np.isfinite([block.min(), block.max()]).all():
                raise self._not_finite(block, samples)
            self._held[number] = block
        return self._held[number]

    def _not_finite(self, block: Array, samples: list[range]) -> DataError:
        """Only here is the place in the file known, before cropping and reordering."""
        variable, finite = self._layout.variable, np.isfinite(block)
        index = np.unravel_index(finite.argmin(), block.shape)
        stored = [0] * len(variable.shape)
        for axis, part, i in zip(self._layout.axes, samples, index, strict=True):
            stored[axis.place] = part[i]
        kind = "NaN or a missing value" if np.isnan(block[index]) else "an infinite value"
        numbers = ", ".join(f"{axis.letter}={stored[axis.place]}" for axis in self._layout.axes)
        others = finite.size - np.count_nonzero(finite) - 1
        return DataError(
            f"{self._path}: The field holds {kind} at {variable.position(stored)} (sample "
            f"{numbers}){f', and at least {others} more' if others else ''}. Keep a part without "
            "them with --crop, or fill them in."
        )

    def _read(self, samples: list[range]) -> Array:
        variable, places = self._layout.variable, [axis.place for axis in self._layout.axes]
        index = [slice(0, 1)] * len(variable.shape)
        for place, part in zip(places, samples, strict=True):
            index[place] = slice(min(part[0], part[-1]), max(part[0], part[-1]) + 1, abs(part.step))
        with reading(self._path):
            values = variable.read(tuple(index))
        values = np.moveaxis(values, places, range(len(places))).reshape([*map(len, samples)])
        return np.flip(values, tuple(axis for axis, part in enumerate(samples) if part.step < 0))
