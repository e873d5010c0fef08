"""MATLAB's format up to v7, in which a variable can only be read whole. For v7.3 see `hdf5`."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.memory import require_memory
from .contents import Contents, Variable, format_shape, in_memory

_NUMERIC_CLASSES = ("double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))
_REMEDY = "Save it with -v7.3, which can be read in parts, and use --crop."


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    from scipy.io import loadmat, whosmat

    def load(name: str, size: int, shape: Sequence[int]) -> Array:
        require_memory(2 * size, f"Reading {name!r} ({format_shape(shape)})", _REMEDY)
        return loadmat(str(path), appendmat=False, variable_names=[name])[name]

    variables: list[Variable] = []
    for name, shape, kind in whosmat(str(path), appendmat=False):
        if kind in _NUMERIC_CLASSES:
            dtype = np.dtype(kind)
            whole = functools.partial(load, name, math.prod(shape) * dtype.itemsize, shape)
            variables.append(_on_demand(name, shape, dtype, functools.cache(whole)))
        elif kind in ("struct", "cell", "char"):
            variables += _members(name, (name,), load(name, path.stat().st_size, shape))
    return Contents("MATLAB v5", [counted_from_one(variable) for variable in variables])


def counted_from_one(variable: Variable) -> Variable:
    def locate(index: Sequence[int]) -> str:
        return f"{variable.name}({', '.join(str(i + 1) for i in index)})"

    return replace(variable, locate=locate)


def _on_demand(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], whole: Callable[[], Array]
) -> Variable:
    return Variable(name, (name,), shape, dtype, lambda index: whole()[index])


def _members(name: str, path: tuple[str, ...], value: Any) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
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
