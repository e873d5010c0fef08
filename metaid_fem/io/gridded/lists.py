"""Coordinates that a file lists one by one: frequencies, and the places of scattered points."""

import math
import re

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError, Notice, flag
from .axes import attached_scale, axis_names
from .contents import Undecided, Variable
from .names import HERTZ, METRES, SECONDS, conversion, is_frequency, unit_symbol
from .search import Surroundings
from .steps import AGREEMENT, Listed, check_unit


def stated_frequency(around: Surroundings) -> Variable | None:
    """A single number with a name such as `frequency`. One in cycles comes before `omega`."""
    numbers = [v for v in around.variables if math.prod(v.shape) == 1 and v.dtype.kind in "iuf"]
    named = around.nearest([v for v in numbers if is_frequency(v.path[-1])])
    return min(named, key=lambda v: ("freq" not in v.path[-1].lower(), v.path[-1]), default=None)


def find_frequencies(
    around: Surroundings, axis: int | None, kept: range | None, given: tuple[float, ...] | None
) -> tuple[range, Listed, list[Notice]]:
    """The rows to use of the axis f, if there is one, and their frequencies.

    The flag gives the frequency of each row and prevails, or picks one of the file's.
    """
    count, kept = 1 if axis is None else around.field.shape[axis], kept or range(1)
    holder = stated_frequency(around) if axis is None else _frequency_vector(around, axis)
    stated = _in_cycles(around, holder, kept) if holder else None
    if given is None:
        if stated is None:
            raise _ask_for_frequencies(around.field, count)
        return kept, stated, []
    if stated and len(given) == 1 < count:
        return *_picked(stated, kept, given[0]), []
    if len(given) != count:
        raise InputError(
            f"{flag('frequency')} has {len(given)} values, and {around.field.name} holds {count} "
            f"frequenc{'ies' if count > 1 else 'y'}. Give one value for each, with commas between."
        )
    flagged = Listed(np.array(given)[list(kept)], None, f"from {flag('frequency')}")
    if stated is None:
        return kept, flagged, []
    if np.allclose(flagged.values, stated.values, rtol=AGREEMENT, atol=0):
        return kept, Listed(flagged.values, stated.unit, flagged.source), []
    message = f"{flag('frequency')} was used in place of {frequency_text(stated)} {stated.source}."
    return kept, flagged, [Notice("file-overridden", message)]


def frequency_unit(time_unit: str | None) -> str | None:
    names = {time: name for name, time in HERTZ.items()}
    return time_unit and names.get(time_unit, f"1/{time_unit}")


def frequency_text(frequencies: Listed) -> str:
    ends = dict.fromkeys(f"{end:.8g}" for end in (min(frequencies.values), max(frequencies.values)))
    return f"{' to '.join(ends)} {frequency_unit(frequencies.unit) or ''}".strip()


def _frequency_vector(around: Surroundings, axis: int) -> Variable | None:
    scale, name = attached_scale(around, axis), axis_names(around)[axis]
    if scale and (is_frequency(name) or not name or scale.unit):
        return scale
    vectors = [c.vector for c in around.coordinates if c.letter == "f" and axis in c.fits]
    return next(iter(around.nearest(vectors)), None)


def _in_cycles(around: Surroundings, holder: Variable, kept: range) -> Listed:
    # By way of its digits, a float32 0.1 stays 0.1.
    values = np.ravel(holder.whole())[list(kept)].astype(str).astype(float)
    unit, source = around.unit(holder, "f") or "", f"from {around.short_name(holder)}"
    if unit in METRES or unit in SECONDS:
        raise DataError(
            f"{holder.name} is in {unit}, which is no unit of frequency. Check {flag('axes')}."
        )
    if unit.startswith("rad") or re.search("omega|angular", holder.path[-1], re.IGNORECASE):
        values, source = values / (2 * np.pi), f"{source}, divided by 2π"
    per_time = re.fullmatch(r"(?:1|rad|cycles?) ?/ ?(\S+)|(?:rad )?(\w+)\^?-1", unit)
    time_unit = per_time[1] or per_time[2] if per_time else HERTZ.get(unit, unit and f"1/{unit}")
    return Listed(values, unit_symbol(time_unit or around.text("(t|time)units?")), source)


def _picked(stated: Listed, kept: range, wanted: float) -> tuple[range, Listed]:
    row = int(np.nanargmin(np.abs(stated.values - wanted)))
    if not math.isclose(stated.values[row], wanted, rel_tol=AGREEMENT):
        raise InputError(
            f"It holds no frequency {wanted:g}: the nearest is {stated.values[row]:.8g}, of "
            f"{frequency_text(stated)}. Give that, or leave {flag('frequency')} out to use them "
            "all."
        )
    return kept[row : row + 1], Listed(stated.values[row : row + 1], stated.unit, stated.source)


def _ask_for_frequencies(field: Variable, count: int) -> Undecided:
    what = "frequency" if count == 1 else f"{count} frequencies"
    option = flag("frequency", "F" if count == 1 else "F1,F2,…")
    message = f"It does not give the {what} of {field.name}. Add {option}, in cycles."
    return Undecided(message, "frequency", [tuple(np.arange(1.0, count + 1).tolist())])


def find_points(around: Surroundings, axis: int, kept: range) -> Listed:
    """The coordinates (point, d) along the axis p, in the unit of the first."""
    vectors = around.places(axis)
    if not vectors:
        raise InputError(
            f"It holds no vector x, y or z with the places of the {around.field.shape[axis]} "
            f"points. Save their coordinates beside the field, or check {flag('axes')}."
        )
    units = [check_unit(around, v, n, "convert it to one") for n, v in vectors.items()]
    columns = []
    for vector, unit in zip(vectors.values(), units, strict=True):
        if (factor := conversion(unit, units[0])) is None:
            listing = " and ".join(unit or "no unit" for unit in units)
            raise InputError(f"The points' coordinates are in {listing}. Save them in one unit.")
        columns.append(factor * _finite(vector, kept))
    names = ", ".join(map(around.short_name, vectors.values()))
    return Listed(np.stack(columns, axis=1), units[0], f"from {names}")


def _finite(vector: Variable, kept: range) -> Array:
    values = vector.read((slice(kept.start, kept.stop, kept.step),)).astype(float)
    if not (finite := np.isfinite(values)).all():
        place = vector.position([kept[int(finite.argmin())]])
        raise DataError(f"The coordinate at {place} is missing. Mend it, or delete that point.")
    return values
