"""MATLAB's format up to v7, in which a variable can only be read whole. For v7.3 see `hdf5`."""

import contextlib
import functools
import io
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.memory import require_memory
from .contents import Contents, Variable, format_shape, in_memory

_NUMERIC_CLASSES = ("double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))
_NUMERIC_CLASSES += ("logical",)
# The format's codes for a compressed element, for classes of arrays, and for one of their flags.
_PACKED, _SPARSE_AND_OBJECTS, _COMPLEX = 15, (3, 5, 16, 17, 18), 0x800
_REMEDY = "Save it with -v7.3, which can be read in parts, and use --crop."


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    from scipy.io import loadmat

    def load(name: str, size: int, shape: Sequence[int]) -> Array:
        require_memory(2 * size, f"Reading {name!r} ({format_shape(shape)})", _REMEDY)
        with warnings.catch_warnings():
            # SciPy calls every object "None", and warns that this name repeats.
            warnings.simplefilter("ignore")
            return loadmat(str(path), appendmat=False, variable_names=[name])[name]

    variables: list[Variable] = []
    for name, shape, kind, is_complex in _listing(path):
        if kind in _NUMERIC_CLASSES:
            dtype = np.dtype(bool if kind == "logical" else kind)
            dtype = np.result_type(dtype, np.complex64) if is_complex else dtype
            whole = functools.partial(load, name, math.prod(shape) * dtype.itemsize, shape)
            variables.append(_on_demand(name, shape, dtype, functools.cache(whole)))
        elif kind in ("struct", "cell", "char"):
            variables += _members(name, (name,), load(name, path.stat().st_size, shape))
    return Contents("MATLAB v5", [counted_from_one(variable) for variable in variables])


def _listing(path: Path) -> Iterator[tuple[str, tuple[int, ...], str, bool]]:
    """Name, shape and class of each variable, and whether it is complex.

    `whosmat` does not tell the last, and fails on an object such as a table. So it is shown the
    beginning of each variable that is no object.
    """
    from scipy.io import whosmat

    with path.open("rb") as file:
        head, size = file.read(128), path.stat().st_size
        order = "<" if head.endswith(b"IM") else ">"
        while tag := file.read(8):
            kind, length = struct.unpack(f"{order}II", tag)
            if (end := file.tell() + length) > size:
                raise EOFError("it ends inside a variable")
            start = file.read(min(length, 2**16))
            start = zlib.decompressobj().decompress(start, 4096) if kind == _PACKED else tag + start
            [flags] = struct.unpack_from(f"{order}I", start, 16)
            if flags & 0xFF not in _SPARSE_AND_OBJECTS:
                name, shape, kind = whosmat(io.BytesIO(head + start))[0]
                if name != "__function_workspace__":
                    yield name, shape, kind, bool(flags & _COMPLEX)
            file.seek(end)
        if len(head) < 128:
            raise EOFError("it ends inside its header")


def counted_from_one(variable: Variable) -> Variable:
    def locate(index: Sequence[int]) -> str:
        return f"{variable.name}({', '.join(str(i + 1) for i in index)})"

    return replace(variable, locate=locate)


def _on_demand(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], whole: Callable[[], Array]
) -> Variable:
    return Variable(name, (name,), shape, dtype, lambda index: whole()[index])


def _members(name: str, path: tuple[str, ...], value: Any) -> Iterator[Variable]:
    from scipy.io.matlab import MatlabOpaque

    if not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque):
        return
    if value.dtype.names:
        for number, record in enumerate(value.ravel("F"), 1):
            suffix = f"({number})" if value.size > 1 else ""
            for key in value.dtype.names:
                yield from _members(f"{name}{suffix}.{key}", (*path, suffix, key), record[key])
    elif value.dtype == object:
        for number, cell in enumerate(value.ravel("F"), 1):
            yield from _members(f"{name}{{{number}}}", (*path, f"{{{number}}}"), cell)
    else:
        yield in_memory(name, path, value)
