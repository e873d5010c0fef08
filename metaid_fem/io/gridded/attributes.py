"""The conventions for attributes that HDF5 and NetCDF files share."""

from collections.abc import Callable, Iterator, Mapping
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


def unit_of(attributes: Mapping[str, Any]) -> str | None:
    texts = (
        as_text(value) for key, value in attributes.items() if key.lower() in ("units", "unit")
    )
    return unit_symbol(next(texts, None))


def unpacking(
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
