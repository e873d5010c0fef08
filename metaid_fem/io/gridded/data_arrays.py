"""A wavefield as a lazy array of xarray's."""

import contextlib
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray
from xarray.core import indexing

from ...core.arrays import Array
from ...data.field import Samples, Wavefield, blocks
from .lists import frequency_unit

# Counted from a later origin than this many steps, floats would not keep the step.
FARTHEST_ORIGIN = 1e9


def as_data_array(
    record: Wavefield, name: str, letters: str, open_files: contextlib.ExitStack
) -> xarray.DataArray:
    """A lazy array, which closes the files with itself. `letters` name the directions in space."""
    count, *shape = record.values.shape
    if record.frequencies is None:
        start = record.start if abs(record.start) < FARTHEST_ORIGIN * record.dt else 0.0
        coordinates = {"t": ("t", start + record.dt * np.arange(count), _units(record.units[1]))}
    else:
        coordinates = {"f": ("f", record.frequencies, _units(frequency_unit(record.units[1])))}
    dims = [*coordinates, *(letters if record.is_grid else "p")]
    for axis, letter in enumerate(letters):
        if record.is_grid:
            dim, places = letter, record.origin[1 + axis] + record.dx[axis] * np.arange(shape[axis])
        else:
            dim, places = "p", record.points[:, axis]
        coordinates[letter] = (dim, places, _units(record.units[0]))
    lazy = _Lazy(record.values, open_files.close)
    variable = xarray.Variable(dims, indexing.LazilyIndexedArray(lazy))
    array = xarray.DataArray(variable, coordinates, name=name)
    array.set_close(open_files.close)
    return array


def _units(unit: str | None) -> dict[str, str]:
    return {"units": unit} if unit else {}


class _Lazy(xarray.backends.BackendArray):
    """Streamed values, as xarray asks its own readers for them."""

    def __init__(self, values: Samples, close: Callable[[], None]) -> None:
        self._values, self.shape, self.dtype = values, values.shape, np.dtype(values.dtype)
        weakref.finalize(self, close)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Lazy":
        return self

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        rows, space = range(self.shape[0])[key[0]], (slice(None), *key[1:])
        if isinstance(rows, int):
            return np.asarray(self._values[rows : rows + 1][space][0])
        result = np.empty((len(rows), *self._values[0:0][space].shape[1:]), self.dtype)
        for part in blocks(len(rows), int(np.prod(self.shape[1:])) * rows.step):
            wanted = rows[part]
            result[part] = self._values[wanted[0] : wanted[-1] + 1 : wanted.step][space]
        return result
