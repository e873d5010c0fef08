"""The spacing of a vector of coordinates that may have been rounded when it was saved."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Array
from ..core.errors import DataError

# Distances from the even grid, in steps: what is always allowed, and the most that rounding
# excuses. A missing sample leaves about half a step.
JITTER = 0.01
COARSEST_ROUNDING = 0.35


class Uneven(DataError):
    """Coordinates follow no one step. `data["worst"]` words where they stray most.

    That is between the values number `data["step"]` and the next.
    """


def fit_spacing(values: Array, locate: Callable[[int], str]) -> float:
    """The signed step of the even grid that fits best. Uneven values are refused by position."""
    if not np.isfinite(values).all():
        place = locate(int(np.isfinite(values).argmin()))
        raise DataError(f"The coordinate at {place} is missing or no number.")
    resolution = _resolution(values)
    # Integers are subtracted first, since a float cannot hold nanoseconds since 1970.
    exact = values.astype(np.int64) if values.dtype.kind in "iu" else values.astype(float)
    offsets = (exact - exact[0]).astype(float)
    counts = np.arange(len(values))
    step, start = np.polyfit(counts, offsets, 1, w=resolution.min() / resolution)
    allowed = np.clip(resolution, JITTER * abs(step), COARSEST_ROUNDING * abs(step))
    steps = np.diff(offsets)
    on_grid = np.abs(offsets - start - step * counts) <= allowed
    # Two rounded values put their difference off by one last digit at most.
    last_digits = np.maximum(resolution[1:], resolution[:-1])
    slack = np.clip(1.1 * last_digits, 2 * JITTER * abs(step), 0.6 * abs(step))
    if on_grid.all() and (np.abs(steps - step) < slack).all():
        return float(f"{step:.14g}")
    usual = np.median(steps)
    worst = int(np.abs(steps - usual).round(12 - _exponent(np.abs(steps).max())).argmax())
    place = (
        f"from {values[worst]:.10g} to {values[worst + 1]:.10g} at {locate(worst + 1)} the step is "
        f"{steps[worst]:.6g}, and the usual step is {usual:.6g}"
    )
    raise Uneven(f"The coordinates are not evenly spaced: {place}.", worst=place, step=worst)


def _exponent(size: float) -> int:
    return int(np.floor(np.log10(size))) if size > 0 else 0


def _resolution(values: Array) -> Array:
    """One unit in the last digit of each value, for fixed decimals or fixed significant digits."""
    precision = np.finfo(values.dtype if values.dtype.kind == "f" else float).eps
    sizes = np.abs(values.astype(float))
    if not sizes.any():
        return np.ones(len(sizes))
    largest = sizes.max()

    def last_digit(scales: Array) -> Array:
        for digits in range(16):
            multiples = sizes / (unit := scales / 10.0**digits)
            if (np.abs(multiples - multiples.round()) <= 4 * precision * multiples).all():
                break
        return unit

    decimals = last_digit(np.full(len(sizes), 10.0 ** _exponent(largest)))
    significant = last_digit(10.0 ** np.floor(np.log10(np.where(sizes > 0, sizes, largest))))
    significant[sizes == 0] = 0.0
    floor = np.maximum(precision * largest, 1e-3 * significant.max())
    return np.maximum(np.maximum(decimals, significant), floor)
