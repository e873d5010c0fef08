"""The spacing along one axis, from coordinates, from numbers such as `dt`, or from a flag."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError, Notice, flag
from ...data.spacing import Uneven, fit_spacing
from .axes import attached_scale, axis_names, named_axes
from .contents import TIME_STAMPS, Variable
from .names import (
    HERTZ,
    METRES,
    SECONDS,
    axis_letter,
    conversion,
    is_angle,
    is_channel,
    space_letters,
)
from .search import Surroundings

AGREEMENT = 1e-3
# Larger times without a unit count from an epoch, in some fraction of a second.
LARGEST_PLAIN_TIME = 1e11
_RATE = r"fs|sampl(e|ing)(rate|freq|frequency)|measurementfrequency|framerate|fps"
_TIME_STEP = r"dt|deltat|timestep|sampl(e|ing)(interval|period)"


@dataclass(frozen=True)
class Step:
    """A positive spacing. `origin` is the least coordinate, and `source` says who gave them."""

    size: float
    unit: str | None
    source: str
    origin: float = 0.0
    descending: bool = False

    def __str__(self) -> str:
        return f"{self.size:.8g} {self.unit or ''}".strip()

    def coordinates(self, count: int) -> Array:
        return self.origin + self.size * np.arange(count)

    def scaled(self, factor: float) -> "Step":
        return replace(self, size=self.size * factor, origin=self.origin * factor)

    def agrees_with(self, other: "Step") -> bool:
        factor = conversion(self.unit, other.unit) if self.unit and other.unit else 1.0
        return math.isclose(self.size * (factor or math.nan), other.size, rel_tol=AGREEMENT)


@dataclass(frozen=True, eq=False)
class Listed:
    """Coordinates that follow no step: frequencies, uneven places, or points as (point, d).

    The `unit` of frequencies is that of time.
    """

    values: Array
    unit: str | None
    source: str
    descending: bool = False

    def coordinates(self, count: int) -> Array:
        return self.values

    def scaled(self, factor: float) -> "Listed":
        return replace(self, values=self.values * factor)


def time_steps_in(around: Surroundings) -> list[Variable]:
    """The numbers that state a time step or a sampling rate."""
    return around.named(_TIME_STEP) + around.named(_RATE)


def flag_of(letter: str) -> str:
    return flag("dt" if letter == "t" else "dx")


def find_step(
    around: Surroundings, axes: dict[int, str], axis: int, kept: range, given: float | None
) -> tuple[Step | Listed | None, list[Notice]]:
    """The spacing of the samples `kept`. A flag gives that of the file's samples, and prevails."""
    letter, option = axes[axis], flag_of(axes[axis])
    vectors = _vectors(around, axes, axis)
    steps, notices = [], []
    for vector in vectors:
        try:
            steps.append(_from_vector(around, vector, letter, kept))
        except DataError as error:
            if given is None and letter != "t" and isinstance(error, Uneven):
                return _uneven(around, vector, letter, kept, error), []
            if given is None:
                raise
            notices.append(Notice("file-overridden", f"{error} {option} was used instead."))
    steps += [_scaled(step, kept) for step in _from_numbers(around, axes, letter)]
    if not steps and not vectors and letter != "t" and given is None:
        steps = [
            replace(_scaled(step, kept), source=f"{step.source}, as the file has no d{letter}")
            for step in _stated(around, axes, letter, "dx")
        ]
    if given is None:
        if any(not step.agrees_with(steps[0]) for step in steps):
            listing = "; ".join(f"{step} {step.source}" for step in steps)
            raise InputError(
                f"The file gives several spacings of {letter}: {listing}. Give {option}."
            )
        unit = next((step.unit for step in steps if step.unit), None)
        if steps and not steps[0].unit:
            steps[0] = replace(steps[0], unit=unit)
        return next(iter(steps), None), notices
    step = _scaled(Step(given, None, f"from {option}"), kept)
    if steps and step.agrees_with(steps[0]):
        step = replace(step, unit=steps[0].unit, origin=steps[0].origin)
    elif steps:
        message = f"{option} gives d{letter} = {step}, in place of {steps[0]} {steps[0].source}."
        notices.append(Notice("file-overridden", message))
    ends = vectors[0].whole()[[kept[0], kept[-1]]] if vectors else (0, 0)
    return replace(step, descending=bool(ends[1] < ends[0])), notices


def _uneven(
    around: Surroundings, vector: Variable, letter: str, kept: range, error: Uneven
) -> Listed:
    """Sensors may stand anywhere, but not two in one place."""
    values = vector.read((slice(kept.start, kept.stop, kept.step),)).astype(float)
    if len(np.unique(values)) < len(values):
        raise error
    source = f"from {around.short_name(vector)} ({error.data['worst']})"
    return Listed(values, around.unit(vector, letter), source)


def check_unit(around: Surroundings, vector: Variable, letter: str, remedy: str) -> str | None:
    """The unit of a vector of coordinates, unless it is one of something else."""
    unit, others = around.unit(vector, letter), (c.vector.path[-1] for c in around.coordinates)
    if is_angle(vector.path[-1], unit, others) or unit in (METRES if letter == "t" else SECONDS):
        raise DataError(
            f"{vector.name} is in {unit or 'degrees'}, which is no unit of "
            f"{'time' if letter == 't' else 'length'}. Check {flag('axes')}, or {remedy}."
        )
    return unit


def _scaled(step: Step, kept: range) -> Step:
    return replace(step, size=step.size * kept.step, origin=step.size * kept.start)


def _vectors(around: Surroundings, axes: dict[int, str], axis: int) -> list[Variable]:
    letter, name = axes[axis], axis_names(around)[axis]
    named, scale = named_axes(around), attached_scale(around, axis)
    if (named.get(axis, letter) == "t") != (letter == "t"):
        # The one name in a table's corner may be meant for the row beside it.
        return [scale] if scale and not scale.unit and len(named) == 1 else []
    # An axis of another name, such as "frame", may only count its samples.
    told = scale and (scale.axis or scale.unit or scale.dtype.kind in TIME_STAMPS)
    if scale and (told or axis_letter(name) or not name):
        return [scale]
    fitting = [c for c in around.coordinates if axis in c.fits]
    vectors = [c.vector for c in fitting if c.letter == letter]
    if not vectors and space_letters(axes.values()) == [letter]:
        vectors = [c.vector for c in fitting if c.letter in "xyz"]
    if not vectors and scale and not is_channel(name) and (np.diff(scale.whole()) != 1).any():
        return [scale]
    return around.nearest(vectors)


def _from_vector(around: Surroundings, vector: Variable, letter: str, kept: range) -> Step:
    values = vector.read((slice(kept.start, kept.stop, kept.step),))
    option = flag_of(letter)
    unit = check_unit(around, vector, letter, f"give {option}")
    source = f"from {around.short_name(vector)}"
    if values.dtype.kind in TIME_STAMPS:
        source += f", {np.datetime_data(values.dtype)[0]} time stamps converted to seconds"
        values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
        if letter != "t":
            raise DataError(f"{vector.name} holds times. Check {flag('axes')}, or give {option}.")
    try:
        step = fit_spacing(values, lambda i: f"{vector.position([kept[i]])} (sample {kept[i]})")
    except DataError as error:
        error.args = (
            f"Axis {letter}: {error} Keep an even part with {flag('crop')} or resample the field; "
            f"if only the coordinates are wrong, give {option}.",
        )
        raise
    if letter == "t" and not unit and abs(float(values[0])) > LARGEST_PLAIN_TIME:
        raise DataError(
            f"{vector.name} starts at {values[0]} and has no unit: it looks like milli-, micro- or "
            f"nanoseconds since 1970, in steps of {abs(step) / kept.step:g}. Give {flag('dt')} in "
            "seconds."
        )
    origin = float(min(values[0], values[-1]))
    if vector.dated and unit in SECONDS and unit != "s":
        source += f", {unit} time stamps converted to seconds"
        step, origin, unit = step * SECONDS[unit], origin * SECONDS[unit], "s"
    source += ", descending, so the axis was reversed" if step < 0 else ""
    return Step(abs(step), unit, source, origin, step < 0)


def _stated(around: Surroundings, axes: dict[int, str], letter: str, pattern: str) -> list[Step]:
    """Numbers whose name matches. A list has one per space axis, if its order is beyond doubt."""
    spaces = space_letters(axes[axis] for axis in sorted(axes))
    steps = []
    for variable in around.named(pattern):
        sizes = _positive_numbers(variable)
        if letter != "t" and len(sizes) == len(spaces) and spaces == sorted(spaces):
            sizes = [sizes[spaces.index(letter)]]
        if len(sizes) == 1:
            source = f"from {around.short_name(variable)}"
            steps.append(Step(sizes[0], around.unit(variable, letter), source))
    return steps


def _from_numbers(around: Surroundings, axes: dict[int, str], letter: str) -> list[Step]:
    pattern = _TIME_STEP if letter == "t" else f"d{letter}|delta{letter}|{letter}(step|spacing)"
    if letter != "t":
        pattern += "|(grid|channel|receiver|sensor)?spacing"
        pattern += "|dx" * (space_letters(axes.values()) == [letter])
    steps = _stated(around, axes, letter, pattern)
    for variable in around.named(_RATE) if letter == "t" else []:
        unit = around.unit(variable, "rate")
        if len(rates := _positive_numbers(variable)) == 1 and (unit is None or unit in HERTZ):
            steps.append(Step(1 / rates[0], HERTZ.get(unit or ""), f"from 1/{variable.name}"))
    return steps


def _positive_numbers(variable: Variable) -> list[float]:
    if variable.dtype.kind not in "iuf":
        return []
    # By way of its digits, a float32 0.1 stays 0.1.
    numbers = [float(str(number)) for number in np.ravel(variable.whole())]
    return numbers if all(0 < number < math.inf for number in numbers) else []
