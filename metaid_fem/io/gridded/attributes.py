"""The conventions for attributes that HDF5 and NetCDF files and xarray's arrays share."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from .contents import NUMERIC, Index, Variable, as_text, in_memory
from .names import unit_symbol

_PACKING = ("scale_factor", "add_offset")
_MARKERS = ("_FillValue", "missing_value")
# What NetCDF leaves where nothing was written. In single bytes every value may be meant.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_UNWRITTEN |= {"i8": -9223372036854775806, "u8": 18446744073709551614}
_UNWRITTEN_FLOAT = 9.969209968386869e36


def as_variables(owner: tuple[str, ...], attributes: Mapping[str, Any]) -> Iterator[Variable]:
    """Attributes may hold spacings, coordinates and axis names, like any other variable."""
    for key, value in attributes.items():
        text = as_text(value)
        if text is not None or _as_array(value).dtype.kind in NUMERIC:
            name = f"{'/'.join(owner)}@{key}"
            yield in_memory(name, (*owner, str(key)), value if text is None else text)


def described(
    variable: Variable,
    attributes: Mapping[str, Any],
    *,
    netcdf: bool = False,
    encoding: Mapping[str, Any] | None = None,
) -> Variable:
    """The variable with the unit that its attributes state, unpacked, and NaN where it is missing.

    `encoding` holds the attributes that xarray has applied already, and the stored `dtype`.
    """
    texts = {str(key).lower(): as_text(value) or "" for key, value in attributes.items()}
    unit = texts.get("units") or texts.get("unit", "")
    since = re.search(r"\bsince\s+(\d+-\d.*)", unit)
    axis = texts.get("axis", "").strip().lower()
    encoding = encoding or {}
    stored = {**encoding, **attributes, "dtype": encoding.get("dtype", variable.dtype)}

    def read(index: Index) -> Array:
        values = _decoded(variable.read(index), attributes)
        gaps = _invalid(values, stored, netcdf)
        return np.where(gaps, np.nan, values) if gaps.any() else values

    return replace(
        variable,
        read=read if variable.dtype.kind in "iuf" else variable.read,
        unit=unit_symbol(unit),
        dated=bool(since) or texts.get("dtype", "").startswith("timedelta"),
        epoch=since[1] if since else None,
        axis=axis if axis in ("t", "x", "y", "z") else None,
    )


def _as_array(value: Any) -> Array:
    try:
        return np.asarray(value)
    except ValueError:
        return np.empty(0, object)


def _numbers(attributes: Mapping[str, Any], key: str) -> Array:
    values = _as_array(attributes.get(key)).ravel()
    return values if values.dtype.kind in "iuf" else np.empty(0)


def _decoded(values: Array, attributes: Mapping[str, Any]) -> Array:
    """Packing, fill values and unsigned integers, as xarray decodes them."""
    # In single precision small waves would be lost on a large offset.
    rules: dict[str, Any] = {
        k: np.float64(n) for k in _PACKING for n in _numbers(attributes, k)[:1]
    }
    for key in _MARKERS:
        if len(markers := _numbers(attributes, key)) and not np.isnan(markers).all():
            markers = markers.astype(values.dtype) if values.dtype.kind == "f" else markers
            rules[key] = markers if len(markers) > 1 else markers[0]
    if _is_unsigned(attributes, values.dtype):
        rules["_Unsigned"] = "true"
    if not rules:
        return values
    import xarray

    native = values.astype(values.dtype.newbyteorder("="), copy=False)
    packed = xarray.Dataset({"u": ([f"axis{n}" for n in range(values.ndim)], native, rules)})
    with warnings.catch_warnings():
        # It remarks on several markers of missing values, and then heeds them all.
        warnings.simplefilter("ignore", xarray.SerializationWarning)
        return xarray.decode_cf(packed)["u"].values


def _is_unsigned(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "i" and as_text(attributes.get("_Unsigned")) == "true"


def _invalid(values: Array, stored: Mapping[str, Any], netcdf: bool) -> Array:
    """What xarray lets pass: values that were never written, and those outside the valid range."""
    dtype = np.dtype(stored["dtype"])
    scale, offset = ([*_numbers(stored, k), n][0] for k, n in zip(_PACKING, (1, 0), strict=True))
    whole, unsigned = dtype.kind in "iu", _is_unsigned(stored, dtype)

    def as_stored() -> Array:
        counts = (values - np.float64(offset)) / scale if (scale, offset) != (1, 0) else values
        return np.rint(counts) if whole else counts

    gaps = np.zeros(values.shape, dtype=bool)
    if dtype.kind == "f" and dtype.itemsize >= 4:
        gaps |= as_stored() == dtype.type(_UNWRITTEN_FLOAT)
    elif netcdf and dtype.str[1:] in _UNWRITTEN and not (unsigned or "_FillValue" in stored):
        gaps |= as_stored() == _UNWRITTEN[dtype.str[1:]]
    both = _numbers(stored, "valid_range")
    lows, highs = (
        [*both[:1], *_numbers(stored, "valid_min")],
        [*both[1:2], *_numbers(stored, "valid_max")],
    )
    for beyond, limits in ((np.less, lows), (np.greater, highs)):
        for limit in limits:
            # Limits count in the stored numbers, unless their type shows that they do not.
            if whole and limit.dtype.kind == "f":
                gaps |= beyond(values, limit + abs(scale) / 2 * (1 if limits is highs else -1))
            else:
                gaps |= beyond(as_stored(), int(limit) % 256**dtype.itemsize if unsigned else limit)
    return gaps
