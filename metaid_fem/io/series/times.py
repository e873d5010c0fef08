"""One time step from the times that a file lists, which may have been rounded."""

from collections.abc import Sequence

import numpy as np

from ...core.checks import positive
from ...core.errors import DataError, InputError, Notice, flag
from ...data.spacing import Uneven, fit_spacing
from .source import Series

# In steps. Times that stray less than this from a line are even.
EVEN = 1e-4


def clock(
    series: Series, name: str, numbers: range, dt: float | None
) -> tuple[float, float, list[Notice]]:
    """The first time and the step of the snapshots with these `numbers`, and doubts about them."""
    times = series.variables[name].times
    known = [time for number in numbers if (time := times[number]) is not None]
    if series.recording is not None:
        if dt is not None:
            raise InputError(f"It knows its own time step. Leave out {flag('dt')}.")
        return known[0], series.recording.header.dt * numbers.step, []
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
        raise InputError(
            f"It gives no times. Give the time between two snapshots with {flag('dt')}."
        )
    step, doubts = even_step(known, numbers)
    if all(float(time).is_integer() for time in known) and series.time_unit is None:
        message = (
            f"The times in the file are whole numbers ({', '.join(f'{t:g}' for t in known[:3])}, "
            "...), so they may only count the steps. If so, mu is per step, not per unit of time. "
            f"Give the time between two snapshots with {flag('dt')}."
        )
        doubts.append(Notice("counted-times", message))
    return known[0], step, doubts


def _uneven(times: Sequence[float], numbers: range, source: str) -> list[Notice]:
    try:
        even_step(times, numbers)
    except DataError as error:
        cause = error.data.get("cause", "Its times are not all finite")
        return [
            Notice(
                "uneven-times", f"{source}{cause}. They were taken as even, as {flag('dt')} says."
            )
        ]
    return []


def even_step(times: Sequence[float], numbers: range) -> tuple[float, list[Notice]]:
    """`numbers` are the places of these snapshots in the file."""
    t = np.array(times, dtype=float)
    if not np.isfinite(t).all():
        raise DataError(
            f"Its times are not all finite. Give the time between snapshots with {flag('dt')}."
        )
    try:
        dt = fit_spacing(t, str)
        odd = None if dt > 0 else 0
    except Uneven as error:
        odd = error.data["step"]
    if odd is not None:
        cause = (
            f"Its snapshots are not evenly spaced in time: most are {np.median(np.diff(t)):.6g} "
            f"apart, but number {numbers[odd]} is at {t[odd]:.8g} and number {numbers[odd + 1]} at "
            f"{t[odd + 1]:.8g}"
        )
        raise DataError(
            f"{cause}. Keep an even stretch with {flag('crop', 't=START:STOP')} or, if only the "
            f"labels are off, give {flag('dt')}.",
            cause=cause,
        )
    stray = np.ptp(t - dt * np.arange(len(t)))
    if stray <= 2 * EVEN * dt:
        return dt, []
    message = (
        f"The times in the file stray by up to {stray / 2 / dt:.2g} steps from even ones. They "
        f"were taken as rounded, with dt = {dt:.8g}; that may shift mu by up to "
        f"{2 * stray / np.ptp(t):.1g} of its size. Give the exact step with {flag('dt')}."
    )
    return dt, [Notice("rounded-times", message)]
