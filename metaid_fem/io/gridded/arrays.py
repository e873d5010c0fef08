"""A wavefield that a Python caller hands over."""

import contextlib
import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError, MetaidError, Notice
from ...data.crop import as_crop, crop_field
from ...data.field import AXES, Frequencies, Grid, Points, Times, Wavefield
from .assembly import assemble, by_frequency, doubts
from .axes import checked_letters
from .contents import LETTERS, in_memory
from .layout import Options
from .load import settled_layout
from .places import simplified

Crop = str | Mapping[str, slice] | None


def as_record(
    u: Any,
    dt: float | None = None,
    dx: Any = None,
    *,
    axes: str | None = None,
    frequency: Any = None,
    points: Any = None,
    crop: Crop = None,
    mask: Any = None,
    tell: Callable[[Notice], Any] = lambda _: None,
) -> Wavefield:
    """The record in an array, a masked array or an `xarray.DataArray`. Missing is NaN.

    A DataArray is read as the command reads a file, and `tell` gets the doubts about it. The axes
    of a plain array are by default t, and then x, y, z, or p for `points` of the shape (point, d).
    A complex one without `dt` has f in place of t if `frequency` is a list, and else neither. A
    time record ignores `frequency`. `mask` is true at the points to leave out, and has the space
    axes of `u`, before `crop`.
    """
    if not _is_data_array(u):
        return _from_array(_filled(u), dt, dx, axes, frequency, points, crop, mask)
    from .data_arrays import FIELD, contents_of, is_bare

    if points is not None:
        raise InputError("A DataArray holds its points as the coordinates x, y, z. Assign them.")
    if axes is None and dt is not None and is_bare(u):
        axes = AXES[: u.ndim]
    with worded_for_python():
        layout = settled_layout(contents_of(u), options_of(FIELD, axes, dt, dx, crop, frequency))
        for notice in doubts(layout):
            tell(replace(notice, message=as_keywords(notice.message)))
        left_out = None if mask is None else in_memory("mask", ("",), _as_mask(mask))
        if left_out and _is_data_array(mask):
            left_out = replace(left_out, dims=[str(dim) for dim in mask.dims])
        return assemble(layout, contextlib.nullcontext, left_out)


def options_of(
    var: str | None, axes: str | None, dt: Any, dx: Any, crop: Crop, frequency: Any
) -> Options:
    """From the arguments of a public function, or from flags."""
    steps = _positive("dt", dt)
    if steps and len(steps) > 1:
        raise InputError(f"dt is {dt!r}. Give one number.")
    spacings, frequencies = _positive("dx", dx), _positive("frequency", frequency)
    return Options(var, axes, steps[0] if steps else None, spacings, as_crop(crop), frequencies)


def as_keywords(message: str) -> str:
    """A message about flags, for a caller who has arguments of the same names."""
    values = r"(?: ([txyzfp]+|[SHF]|NAME|F1,F2,…)(?!\w))?"
    pattern = rf"--(var|axes|dt|dx|crop|frequency)\b{values}"
    return re.sub(pattern, lambda m: f"{m[1]}={m[2]}" if m[2] else f"`{m[1]}`", message)


@contextlib.contextmanager
def worded_for_python() -> Iterator[None]:
    try:
        yield
    except MetaidError as error:
        error.args = (as_keywords(str(error)),)
        raise


def _is_data_array(u: Any) -> bool:
    """Whoever has made one has imported xarray, which takes too long to do it just to ask."""
    if (xarray := sys.modules.get("xarray")) and isinstance(u, xarray.Dataset):
        raise InputError(f"u is a Dataset. Give one of its arrays: {', '.join(map(str, u))}.")
    return xarray is not None and isinstance(u, xarray.DataArray)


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


def _filled(u: Any) -> Array:
    if isinstance(u, np.ma.MaskedArray) and np.ma.is_masked(u):
        return np.where(u.mask, np.float32(np.nan), u.data)
    try:
        return np.asarray(u)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give u as one array ({error}).") from None


def _as_mask(mask: Any) -> Array:
    if (values := np.asarray(mask)).dtype.kind not in "biuf":
        raise InputError(f"The mask holds {values.dtype}. Give true where a point is left out.")
    return values != 0


def _from_array(
    u: Array, dt: Any, dx: Any, axes: Any, frequency: Any, points: Any, crop: Crop, mask: Any
) -> Wavefield:
    given = _letters(u, dt, axes, frequency, points)
    names = sorted(given, key=LETTERS.index)
    values: Any = u.transpose([given.index(name) for name in names])
    frequencies, space = None, [name for name in names if name not in "tf"]
    if "t" in names and (dt is None or len(_numbers("dt", dt)) != 1):
        raise InputError("Give dt, the time between two snapshots, as one number.")
    if "t" not in names:
        values, frequencies = _spectrum(values if "f" in names else values[None], frequency)
    axis = Times(_numbers("dt", dt)[0]) if frequencies is None else Frequencies(frequencies)
    if mask is not None:
        mask, stored = _as_mask(mask), [name for name in given if name in space]
        if mask.shape != (shape := tuple(u.shape[given.index(name)] for name in stored)):
            raise InputError(
                f"The mask has the shape {mask.shape}, and the field has the shape {shape} in "
                "space. Give one value for each point: true to leave it out."
            )
        mask = mask.transpose([stored.index(name) for name in space])
    if space != ["p"]:
        grid = Wavefield(values, axis, Grid(_spacings(dx, space)), mask)
        return crop_field(grid, crop)
    scattered = Wavefield(values, axis, Points(_points(points, values.shape[1])))
    scattered = crop_field(scattered, crop)
    return simplified(
        scattered, None if mask is None else mask[as_crop(crop).get("p", slice(None))]
    )


def _letters(u: Array, dt: Any, axes: Any, frequency: Any, points: Any) -> str:
    """One letter for each axis of a plain array."""
    if axes is None:
        several = np.ndim(frequency) > 0 or (points is not None and u.ndim == 2)
        first = "f" * several if u.dtype.kind == "c" and dt is None else "t"
        axes = first + ("p" if points is not None else AXES[1 : 1 + u.ndim - len(first)])
        if len(axes) != u.ndim or axes == first:
            space = "one axis of points" if points is not None else "one to three space axes"
            raise DataError(f"u has shape {u.shape}. Give time or frequency and {space}.")
    with contextlib.suppress(InputError, AttributeError):
        letters = checked_letters(axes)
        space = "".join(sorted(letters.replace("t", "").replace("f", "")))
        timeless = u.dtype.kind == "c" or frequency is not None
        fits = len(letters) == u.ndim and ("t" in letters or timeless)
        if fits and (space == "p" or (points is None and "xyz".startswith(space))):
            return letters
    raise InputError(
        f"axes={axes!r} does not fit the shape {u.shape}. Give the letters {AXES[: u.ndim]!r} in "
        "the order of the array's axes, with f in place of t for frequencies, and p in place of "
        "x, y, z for points."
    )


def _spectrum(values: Array, frequency: Any) -> tuple[Any, Array]:
    if frequency is None or len(frequencies := _numbers("frequency", frequency)) != len(values):
        raise InputError(
            "u has no time axis. Give frequency, in cycles, with one number for each of its "
            f"frequencies: {len(values)} in all."
        )
    if values.dtype.kind not in "iufc":
        raise DataError(f"The field holds values of type {values.dtype}. Give complex numbers.")
    complex_type = np.result_type(values, np.complex64)
    return by_frequency(values.astype(complex_type, copy=False), np.array(frequencies))


def _spacings(dx: Any, space: list[str]) -> tuple[float, ...]:
    if dx is None:
        raise InputError("Give dx, the spacing of the grid, or the coordinates of points.")
    if len(spacings := _numbers("dx", dx)) not in (1, len(space)):
        raise InputError(
            f"dx holds {len(spacings)} spacings. Give one, or one for each of {''.join(space)!r}."
        )
    return spacings * (len(space) // len(spacings))


def _points(points: Any, count: int) -> Array:
    places = np.array(_numbers("points", [] if points is None else points))
    shaped = np.ndim(points) in (1, 2) and len(points) == count and 0 < len(places) <= 3 * count
    if not shaped or not np.isfinite(places).all():
        raise InputError(
            f"Give points as finite coordinates in the shape ({count}, d), with d up to 3. They "
            f"have the shape {np.shape(points)}."
        )
    return places.reshape(count, -1)
