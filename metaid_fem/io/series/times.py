"""One time step from the times that a file lists, which may have been rounded."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.checks import positive
from ...core.errors import DataError, InputError, Notice
from .source import Series

# In steps. Times that stray less than this from a line are even.
EVEN = 1e-4


def clock(
    series: Series, name: str, numbers: range, dt: float | None
) -> tuple[float, float, list[Notice]]:
    """The first time and the step of the snapshots with these `numbers`, and doubts about them."""
    times = series.variables[name].times
    known = [time for number in numbers if (time := times[number]) is not None]
    if series.own is not None:
        if dt is not None:
            raise InputError("It knows its own time step. Leave out --dt.")
        return known[0], series.own[0].dt * numbers.step, []
    if dt is not None:
        dt, labels = positive("dt", dt), series.labels(name)
        if len(known) == len(numbers) and len(set(known)) > 1:
            doubts = _uneven(known, numbers, "")
        elif labels and len(labels) == len(times):
            doubts = _uneven([labels[n] for n in numbers], numbers, "By the names of its files: ")
        else:
            doubts = []
        return dt * numbers.start, dt * numbers.step, doubts
    if len(known) < len(numbers):
        raise InputError("It gives no times. Give the time between two snapshots with --dt.")
    step, doubts = even_step(known, numbers)
    if all(float(time).is_integer() for time in known) and series.time_unit is None:
        message = (
            f"The times in the file are whole numbers ({', '.join(f'{t:g}' for t in known[:3])}, "
            "...), so they may only count the steps. If so, mu is per step, not per unit of time. "
            "Give the time between two snapshots with --dt."
        )
        doubts.append(Notice("counted-times", message))
    return known[0], step, doubts


def _uneven(times: Sequence[float], numbers: range, source: str) -> list[Notice]:
    try:
        even_step(times, numbers)
    except DataError as error:
        cause = error.data.get("cause", "Its times are not all finite")
        return [Notice("uneven-times", f"{source}{cause}. They were taken as even, as --dt says.")]
    return []


def even_step(times: Sequence[float], numbers: range) -> tuple[float, list[Notice]]:
    """`numbers` are the places of these snapshots in the file."""
    t = np.array(times, dtype=float)
    if not np.isfinite(t).all():
        raise DataError("Its times are not all finite. Give the time between snapshots with --dt.")
    centred = np.arange(len(t)) - (len(t) - 1) / 2
    elapsed = t - t[0]
    dt = float(centred @ elapsed / (centred @ centred))
    stray = np.abs(elapsed - elapsed.mean() - dt * centred).max()
    if dt > 0 and stray <= EVEN * dt:
        return dt, []
    # Coarser rounding could not be told from a missing snapshot.
    unit = min(_rounding_unit(t), 0.4 * dt)
    if stray < 0.75 * unit:
        message = (
            f"The times in the file stray by up to {stray / dt:.2g} steps from even ones. They "
            f"were taken as rounded, with dt = {dt:.8g}; that may shift mu by up to "
            f"{2 * unit / elapsed[-1]:.1g} of its size. Give the exact step with --dt."
        )
        return dt, [Notice("rounded-times", message)]
    gaps = np.diff(t)
    usual = float(np.median(gaps))
    odd = int(np.abs(gaps - usual).argmax())
    cause = (
        f"Its snapshots are not evenly spaced in time: most are {usual:.6g} apart, but number "
        f"{numbers[odd]} is at {t[odd]:.8g} and number {numbers[odd + 1]} at {t[odd + 1]:.8g}"
    )
    remedy = (
        "Keep an even stretch with --crop t=START:STOP or, if only the labels are off, give --dt"
    )
    raise DataError(f"{cause}. {remedy}.", cause=cause)


def _rounding_unit(t: Array) -> float:
    """The coarsest of the usual roundings that would explain all these numbers."""
    values, largest = t.tolist(), float(np.abs(t).max())
    if largest == 0:
        return 0.0
    top = math.floor(math.log10(largest))
    units = [float(np.spacing(largest))]
    for digits in range(1, 16):
        if all(float(f"{value:.{digits}g}") == value for value in values):
            units.append(10.0 ** (top + 1 - digits))
            break
    if largest < 1e38 and np.array_equal(t.astype(np.float32), t):
        units.append(float(np.spacing(np.float32(largest))))
    return max(units)
