"""NumPy's .npy format, memory-mapped and never unpickled."""

import contextlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from ...core.memory import format_bytes
from .contents import Contents, Index, Variable, format_shape

MAPPED_BYTES = 2**24


class NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]

    @property
    def bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    file = open_files.enter_context(path.open("rb"))
    header = read_header(file)
    slicer = mapped(file, file.tell(), header)
    return Contents("NumPy .npy", [Variable("array", ("",), header.shape, header.dtype, slicer)])


def read_header(file: IO[bytes]) -> NpyHeader:
    if np.lib.format.read_magic(file) == (1, 0):
        return NpyHeader(*np.lib.format.read_array_header_1_0(file))
    return NpyHeader(*np.lib.format.read_array_header_2_0(file))


def mapped(file: IO[bytes], offset: int, header: NpyHeader) -> Callable[[Index], Array]:
    """A function that copies slices out of the array that starts at `offset`."""
    order: Literal["C", "F"] = "F" if header.fortran_order else "C"

    def view(index: Index) -> Array:
        return np.memmap(file, header.dtype, "r", offset, header.shape, order)[index]  # type: ignore[call-overload]

    def read_slices(index: Index) -> Array:
        stored = file.seek(0, 2) - offset
        if stored < header.bytes:
            raise DataError(
                f"The file is truncated: its header announces {format_shape(header.shape)} values "
                f"({format_bytes(header.bytes)}), and it ends after value "
                f"{stored // header.dtype.itemsize}. Copy or export it again."
            )
        if header.bytes <= MAPPED_BYTES:
            return np.array(view(index))
        # Mapped pages count as the process's memory, so each map is dropped after one slab.
        slow = -1 if header.fortran_order else 0
        slabs = len(range(header.shape[slow])[index[slow]])
        step = max(MAPPED_BYTES * header.shape[slow] // header.bytes // (index[slow].step or 1), 1)
        result = np.empty(view(index).shape, header.dtype, order)
        for start in range(0, slabs, step):
            part = slice(start, start + step)
            result.swapaxes(0, slow)[part] = view(index).swapaxes(0, slow)[part]
        return result

    return read_slices
