"""A wavefield that a Python caller hands over, in the terms of a file."""

import math
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from ...data.crop import Crop, as_crop
from ...data.field import AXES
from .attributes import as_variables, described
from .composites import recombined
from .contents import NUMERIC, Contents, Variable, in_memory
from .layout import Options
from .names import letter_of


def contents_of(u: Any, reading: Any, points: Any) -> Contents:
    """An array, a masked array or an `xarray.DataArray`. `reading` holds the caller's arguments.

    The axes of a plain array are by default t, and then x, y, z, or p for `points` of the shape
    (point, d). A complex one without `dt` has f in place of t if `frequency` is a list, and else
    neither.
    """
    if not _is_data_array(u):
        field = replace(in_memory("u", ("u",), _as_array(u)), is_view=True)
        beside = []
    elif points is not None:
        raise InputError("A DataArray holds its points as the coordinates x, y, z. Assign them.")
    else:
        field = _variable("u", u.variable)
        beside = [_coordinate(str(name), stored.variable) for name, stored in u.coords.items()]
        beside += as_variables((), u.attrs)
    if field.dtype.kind not in NUMERIC or 0 in field.shape:
        raise DataError(
            f"u holds {field.dtype} in the shape {field.shape}. Give numbers, and some of each "
            "axis."
        )
    if not (beside or any(field.dims) or reading.axes):
        field = replace(field, dims=[*_usual_axes(field, reading, points)])
    if points is not None:
        beside = _coordinates_of(points, field.shape)
    field, *beside = recombined([field, *beside])
    return Contents("array", [field, *beside], field=field)


def has_time_or_frequency(u: Any) -> bool:
    """Whether this is a DataArray that is a whole record by its own account."""
    return _is_data_array(u) and any(letter_of(str(n)) in ("t", "f") for n in u.dims)


def mask_in_memory(mask: Any) -> Variable:
    if (values := np.asarray(mask)).dtype.kind not in "biuf":
        raise InputError(f"The mask holds {values.dtype}. Give true where a point is left out.")
    dims = [str(dim) for dim in mask.dims] if _is_data_array(mask) else []
    return replace(in_memory("mask", ("",), values != 0), dims=dims)


def options_of(
    var: str | None, axes: str | None, dt: Any, dx: Any, crop: Crop, frequency: Any
) -> Options:
    """From the arguments of a public function, or from flags."""
    steps = _positive("dt", dt)
    if steps and len(steps) > 1:
        raise InputError(f"dt is {dt!r}. Give one number.")
    if not isinstance(axes, str | None):
        raise InputError(f"axes is {axes!r}. Give one letter for each axis, as in 'txy'.")
    # A list may be that of a whole FFT, with zero and negative frequencies.
    is_list = isinstance(frequency, list | tuple | np.ndarray) and np.size(frequency) > 1
    frequencies = _numbers("frequency", frequency) if is_list else _positive("frequency", frequency)
    step = steps[0] if steps else None
    return Options(var, axes, step, _positive("dx", dx), as_crop(crop), frequencies)


def _is_data_array(u: Any) -> bool:
    """Whoever has made one has imported xarray, which takes too long to do it just to ask."""
    if (xarray := sys.modules.get("xarray")) and isinstance(u, xarray.Dataset):
        raise InputError(f"u is a Dataset. Give one of its arrays: {', '.join(map(str, u))}.")
    return xarray is not None and isinstance(u, xarray.DataArray)


def _as_array(u: Any) -> Array:
    if isinstance(u, np.ma.MaskedArray) and np.ma.is_masked(u):
        return np.where(u.mask, np.float32(np.nan), u.data)
    try:
        return np.asarray(u)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give u as one array ({error}).") from None


def _variable(name: str, stored: Any) -> Variable:
    # xarray's names for axes that have none.
    dims = [None if str(d).startswith(("dim_", "phony_dim")) else str(d) for d in stored.dims]
    variable = Variable(
        name, (name,), stored.shape, stored.dtype, lambda i: np.asarray(stored[i].values), dims=dims
    )
    from_file = "source" in stored.encoding or "dtype" in stored.encoding
    return described(variable, stored.attrs, netcdf=from_file, encoding=stored.encoding)


def _coordinate(name: str, stored: Any) -> Variable:
    """Dates with a time zone or a calendar of their own become the time since the first."""
    if isinstance(stored.dtype, np.dtype) and stored.dtype.kind != "O":
        return _variable(name, stored)
    values = np.array(stored.to_index() if stored.ndim == 1 else stored.values, dtype=object)
    if values.ndim == 1 and all(hasattr(value, "year") for value in values):
        values = sys.modules["pandas"].to_timedelta(values - values[:1]).to_numpy()
    return replace(in_memory(name, (name,), values), dims=[*map(str, stored.dims)])


def _usual_axes(field: Variable, reading: Any, points: Any) -> str:
    count = len(field.shape)
    several = np.ndim(reading.frequency) > 0 or (points is not None and count == 2)
    first = "f" * several if field.dtype.kind == "c" and reading.dt is None else "t"
    axes = first + ("p" if points is not None else AXES[1 : 1 + count - len(first)])
    if len(axes) != count or axes == first:
        space = "one axis of points" if points is not None else "one to three space axes"
        raise DataError(f"u has shape {field.shape}. Give time or frequency and {space}.")
    return axes


def _coordinates_of(points: Any, shape: tuple[int, ...]) -> list[Variable]:
    places = np.array(_numbers("points", points))
    count = len(points) if np.ndim(points) in (1, 2) else 0
    if count not in shape or not 0 < len(places) <= 3 * count or not np.isfinite(places).all():
        raise InputError(
            f"Give points as finite coordinates in the shape ({shape[-1]}, d), with d up to 3. "
            f"They have the shape {np.shape(points)}."
        )
    columns = zip("xyz", places.reshape(count, -1).T, strict=False)
    return [replace(in_memory(name, (name,), column), dims=["p"]) for name, column in columns]


def _numbers(name: str, given: Any) -> tuple[float, ...]:
    try:
        return tuple(np.array(given, dtype=float, ndmin=1).ravel().tolist())
    except (TypeError, ValueError) as error:
        raise InputError(f"Give {name} as one or more numbers ({error}).") from None


def _positive(name: str, given: Any) -> tuple[float, ...] | None:
    numbers = None if given is None else _numbers(name, given)
    if numbers is not None and not (numbers and all(0 < n < math.inf for n in numbers)):
        raise InputError(f"{name} is {given!r}. Give a positive number.")
    return numbers
