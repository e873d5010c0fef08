"""NetCDF, through xarray: by h5netcdf for NetCDF-4, and by SciPy for classic files."""

import contextlib
import functools
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from .attributes import as_variables, described
from .contents import Contents, Index, Variable

# Values are decoded block by block in `attributes`, by the same rules as those of plain HDF5.
_AS_STORED: dict[str, Any] = {"decode_cf": False, "cache": False}


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    # The file is mapped anew for each read, since mapped pages count as the process's memory.
    def read_slices(name: str, index: Index) -> Array:
        with _classic(path) as dataset:
            return np.array(dataset.variables[name][index].values)

    with _classic(path) as dataset:
        return Contents("NetCDF classic", list(_variables(dataset, (), read_slices)))


def in_groups(
    path: Path, groups: Sequence[str], open_files: contextlib.ExitStack
) -> list[Variable]:
    """The variables in these groups of a NetCDF-4 file."""
    import xarray

    # HDF5 takes no lock on a file that Python has opened.
    file = open_files.enter_context(path.open("rb"))
    variables: list[Variable] = []
    for group in groups:
        file.seek(0)
        dataset = xarray.open_dataset(
            file, engine="h5netcdf", group=group, phony_dims="sort", **_AS_STORED
        )
        open_files.enter_context(dataset)
        place = tuple(filter(None, group.split("/")))
        variables += _variables(dataset, place, functools.partial(_slices, dataset))
    return variables


def _slices(dataset: Any, name: str, index: Index) -> Array:
    return np.asarray(dataset.variables[name][index].values)


@contextlib.contextmanager
def _classic(path: Path) -> Iterator[Any]:
    import xarray

    with warnings.catch_warnings():
        # After an error SciPy warns about the arrays that the traceback still holds.
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            with xarray.open_dataset(path, engine="scipy", **_AS_STORED) as dataset:
                yield dataset
        except Exception as error:
            traceback.clear_frames(error.__traceback__)
            raise


def _variables(
    dataset: Any, group: tuple[str, ...], read_slices: Callable[[str, Index], Array]
) -> Iterator[Variable]:
    for name, stored in dataset.variables.items():
        path, read = (*group, name), functools.partial(read_slices, name)
        dims = [None if dim.startswith("phony_dim") else dim for dim in stored.dims]
        variable = Variable("/".join(path), path, stored.shape, stored.dtype, read, dims=dims)
        yield described(variable, stored.attrs, netcdf=True)
        yield from as_variables(path, stored.attrs)
    yield from as_variables(group, dataset.attrs)
