"""Classic NetCDF, memory-mapped. NetCDF-4 is HDF5."""

import contextlib
import traceback
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from .attributes import as_variables, described
from .contents import Contents, Index, Variable


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    # The map is dropped after each use, since its pages count as the process's memory.
    with _opened(path) as file:
        variables = {name: _variable(path, name, file.variables[name]) for name in file.variables}
        attributes = list(as_variables((), file._attributes))
        for name in variables:
            attributes += as_variables((name,), file.variables[name]._attributes)
    scaled = [
        replace(variable, scales=[variables.get(dim or "") for dim in variable.dims])
        for variable in variables.values()
    ]
    return Contents("NetCDF classic", scaled + attributes)


@contextlib.contextmanager
def _opened(path: Path) -> Any:
    from scipy.io import netcdf_file

    with warnings.catch_warnings():
        # After an error SciPy warns about the arrays that the traceback still holds.
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            with netcdf_file(path, mmap=True) as file:
                yield file
        except Exception as error:
            traceback.clear_frames(error.__traceback__)
            raise


def _variable(path: Path, name: str, stored: Any) -> Variable:
    def read_slices(index: Index) -> Array:
        with _opened(path) as file:
            return np.array(file.variables[name].data[index])

    shape = tuple(map(int, stored.shape))
    raw = Variable(name, (name,), shape, stored.data.dtype, read_slices, dims=stored.dimensions)
    return described(raw, stored._attributes)
