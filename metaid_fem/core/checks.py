"""Checks of plain arguments, shared by the library and the case files."""

import contextlib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError


def positive(name: str, value: Any) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 < value < math.inf):
        raise InputError(f"{name} is {value!r}. Give a finite number above zero.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, at least {least}.")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}. Choose from {', '.join(choices)}.")
    return value


def per_axis(name: str, value: Any, dimension: int) -> Array:
    """One finite number for each axis, from that many or from one for all."""
    try:
        vector = np.broadcast_to(np.asarray(value, dtype=float), dimension).copy()
    except (TypeError, ValueError):
        vector = np.array([np.nan])
    if not np.isfinite(vector).all():
        raise InputError(f"{name} is {value!r}. Give one finite number, or {dimension} of them.")
    return vector


def checked_band(band: Any) -> tuple[float, float] | None:
    return _interval(band, "band", "frequency in cycles per time unit")


def checked_wavelengths(wavelengths: Any) -> tuple[float, float] | None:
    return _interval(wavelengths, "range of wavelengths", "wavelength")


def _interval(ends: Any, name: str, quantity: str) -> tuple[float, float] | None:
    """An end that is None becomes 0 or infinity. No limit at all gives None."""
    if ends is None:
        return None
    with contextlib.suppress(TypeError, ValueError):
        low, high = ends
        low, high = 0.0 if low is None else low, math.inf if high is None else high
        if 0 <= low < high:
            return None if (low, high) == (0, math.inf) else (float(low), float(high))
    raise InputError(
        f"The {name} {ends!r} is not usable. Give the lowest and the highest {quantity}, with "
        "0 ≤ lowest < highest."
    )


def point(coordinates: Array) -> str:
    return f"({', '.join(f'{value:.6g}' for value in coordinates)})"
