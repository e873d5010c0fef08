"""The conventions for attributes that HDF5 and NetCDF files share."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from .contents import NUMERIC, Index, Variable, as_text, in_memory
from .names import unit_symbol

_UNWRITTEN = 9.969209968386869e36  # What NetCDF leaves in floats that were never written.


def as_variables(owner: tuple[str, ...], attributes: Mapping[str, Any]) -> Iterator[Variable]:
    """Attributes may hold spacings, coordinates and axis names, like any other variable."""
    for key, value in attributes.items():
        text = as_text(value)
        if text is not None or np.asarray(value).dtype.kind in NUMERIC:
            name = f"{'/'.join(owner)}@{key}"
            yield in_memory(name, (*owner, key), value if text is None else text)


def described(variable: Variable, attributes: Mapping[str, Any]) -> Variable:
    """The stored variable with the unit and the packing that its attributes state."""
    texts = {key.lower(): as_text(value) or "" for key, value in attributes.items()}
    unit = texts.get("units") or texts.get("unit", "")
    dated = re.search(r"\bsince\s+\d+-\d", unit) or texts.get("dtype", "").startswith("timedelta")
    read = _unpacking(variable.read, variable.dtype, attributes)
    return replace(variable, read=read, unit=unit_symbol(unit), dated=bool(dated))


def _unpacking(
    read: Callable[[Index], Array], dtype: np.dtype[Any], attributes: Mapping[str, Any]
) -> Callable[[Index], Array]:
    """Read value = stored · scale_factor + add_offset, and NaN for what is marked as missing."""

    def numbers(*keys: str) -> list[Any]:
        found = (np.ravel(attributes[key]) for key in keys if key in attributes)
        return [number for array in found if array.dtype.kind in "iuf" for number in array]

    if dtype.kind not in "iuf":
        return read
    scale, offset = numbers("scale_factor"), numbers("add_offset")
    missing = numbers("_FillValue", "missing_value")
    if dtype.kind == "f" and dtype.itemsize >= 4:
        missing = [dtype.type(marker) for marker in (*missing, _UNWRITTEN) if marker == marker]
    unsigned = dtype.kind == "i" and as_text(attributes.get("_Unsigned")) == "true"

    def read_unpacked(index: Index) -> Array:
        values = read(index)
        gaps = np.zeros(values.shape, bool)
        for marker in missing:
            gaps |= values == marker
        if unsigned:
            values = values.view(values.dtype.str.replace("i", "u"))
        if scale or offset:
            # Single precision would lose small waves on a large offset.
            values = values.astype(float) * (scale or [1])[0] + (offset or [0])[0]
        return np.where(gaps, np.nan, values) if gaps.any() else values

    return read_unpacked
