"""One record that is spread over one file per snapshot."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from ...data.spacing import Uneven, fit_spacing
from ..guard import reading
from ..numbering import in_order, words_in
from .axes import attached_scale, axis_names, checked_letters, leading
from .contents import TIME_STAMPS, Contents, Index, Undecided, Variable, format_shape, in_memory
from .formats import read_contents
from .layout import Options, find_order
from .lists import stated_frequency
from .names import SECONDS, axis_letter, conversion
from .search import Surroundings, choose_field
from .steps import time_steps_in


def holds_snapshot(path: Path, contents: Contents, options: Options) -> bool:
    """Whether the field in this file, one of several, has neither a time axis nor a frequency."""
    with reading(path), contextlib.suppress(Undecided):
        around = Surroundings(contents, choose_field(contents, options.var))
        field, given = around.field, checked_letters(options.axes) if options.axes else ""
        if "t" in given:
            return _without_time(field, given) is not None
        if _is_harmonic(around, options):
            return False
        try:
            # --dt and --frequency say nothing here about the axes of a single file.
            return not leading(find_order(contents, around, Options(axes=options.axes))[0])
        except Undecided:
            return _time_of(around) is not None
    return False


def stacked(
    paths: Sequence[Path], options: Options, open_files: contextlib.ExitStack
) -> tuple[Contents, Options]:
    """The files as the contents of one, with time as the first axis, and the options for those."""
    paths, numbers = in_order(paths)
    contents = read_contents(paths[0], open_files)
    with reading(paths[0]):
        around = Surroundings(contents, choose_field(contents, options.var))
        first = _Snapshot.of(around)
        axes = _stacked_axes(around.field, options.axes)
    # Of the others only the time and the type are kept, so that memory does not grow.
    stamps, types = zip(*(_checked(path, options, first, paths[0]) for path in paths), strict=True)
    times = _times(stamps, first.time)
    if times is None:
        _check_numbers(paths, numbers)
    else:
        paths = [paths[number] for number in np.argsort(times.whole(), kind="stable")]
        times = replace(
            in_memory(times.name, times.path, np.sort(times.whole()), times.unit),
            dated=times.dated,
            locate=lambda index: str(paths[index[0]]),
        )
    field = _stack(paths, around, times, np.result_type(*set(types)))
    # A `dt` in a snapshot is the solver's step, which need not be that between the files.
    stale = {around.field, *time_steps_in(around), *filter(None, [first.time])}
    variables = [field, *(v for v in around.variables if v not in stale and not v.is_part)]
    remark = f"one record of {len(paths)} snapshots, from {paths[0].name} to {paths[-1].name}"
    series = replace(
        contents, variables=variables, remarks=[*contents.remarks, remark], files=paths
    )
    return series, replace(options, var=field.name, axes=axes)


def _is_harmonic(around: Surroundings, options: Options) -> bool:
    """Without a sign of time, a complex field is one frequency, and a real one if flags say so."""
    is_complex = around.field.dtype.kind == "c"
    if options.dt or (_time_of(around) and not (is_complex and stated_frequency(around))):
        return False
    return is_complex or bool(options.frequency and options.axes)


def _without_time(field: Variable, letters: str) -> str | None:
    """The letters in space, if t is on none of the array's longer axes."""
    space = letters.replace("t", "")
    if len(letters) == len(field.shape) and "t" in letters:
        kept = "".join(letters[axis] for axis in field.long_axes)
        return None if "t" in kept else kept
    if len(space) == len(field.shape):
        return "".join(space[axis] for axis in field.long_axes)
    return space if len(space) == len(field.long_axes) else None


def _stacked_axes(field: Variable, axes: str | None) -> str | None:
    return axes and "t" + (_without_time(field, checked_letters(axes)) or axes)


def _time_of(around: Surroundings) -> Variable | None:
    numbers = [v for v in around.variables if math.prod(v.shape) == 1]
    times = [v for v in numbers if (v.axis or axis_letter(v.path[-1])) == "t"]
    return next(
        iter(around.nearest([v for v in times if v.dtype.kind in "iuf" + TIME_STAMPS])), None
    )


@dataclass(frozen=True, eq=False)
class _Snapshot:
    """What the files must agree in, and the time."""

    field: Variable
    coordinates: list[Array]
    time: Variable | None

    @classmethod
    def of(cls, around: Surroundings) -> "_Snapshot":
        scales = filter(None, (attached_scale(around, axis) for axis in around.field.long_axes))
        vectors = [*scales, *(coordinate.vector for coordinate in around.coordinates)]
        time = _time_of(around)
        time = time and replace(time, unit=around.unit(time, "t"))
        return cls(around.field, [vector.whole() for vector in vectors], time)


def _checked(path: Path, options: Options, first: _Snapshot, origin: Path) -> tuple[Any, np.dtype]:
    """The time and the type of a snapshot that is like the first."""
    with reading(path), contextlib.ExitStack() as open_files:
        if words_in(path) != words_in(origin):
            raise InputError(
                f"Its name differs from {origin} in more than the numbers, so the two are not "
                "snapshots of one record. Give the files of one series."
            )
        contents = read_contents(path, open_files)
        other = _Snapshot.of(Surroundings(contents, choose_field(contents, options.var)))
        if other.field.shape != first.field.shape:
            raise DataError(
                f"{other.field.name} is {format_shape(other.field.shape)}, and "
                f"{format_shape(first.field.shape)} in {origin}. Give snapshots of one grid."
            )
        same = map(np.array_equal, other.coordinates, first.coordinates)
        named_alike = [*other.field.dims] == [*first.field.dims]
        if len(other.coordinates) != len(first.coordinates) or not (all(same) and named_alike):
            raise DataError(
                f"Its coordinates are not those of {origin}. Give snapshots of one grid."
            )
        return other.time and first.time and _on_clock(other.time, first.time), other.field.dtype


def _on_clock(time: Variable, first: Variable) -> Any:
    """The time of a snapshot in the unit of the first, and counted from the same date."""
    value = np.ravel(time.whole())[0]
    if (time.unit, time.epoch) == (first.unit, first.epoch):
        return value
    factor = conversion(time.unit, first.unit)
    if factor is None or bool(time.epoch) != bool(first.epoch):
        raise DataError(f"Its {time.name} is not in the units of the first file. Save them alike.")
    if time.epoch == first.epoch:
        return value * factor
    import pandas

    later = pandas.Timestamp(time.epoch) - pandas.Timestamp(first.epoch)
    return value * factor + later / pandas.Timedelta(seconds=SECONDS[str(first.unit)])


def _times(stamps: Sequence[Any], first: Variable | None) -> Variable | None:
    """The files' own times, if all have one and it is not the same."""
    if first is None or any(stamp is None for stamp in stamps) or len(set(stamps)) == 1:
        return None
    return replace(in_memory(first.name, ("t",), stamps, first.unit), dated=first.dated)


def _check_numbers(paths: list[Path], numbers: list[list[float]]) -> None:
    """Without times, only the names can show that a snapshot is missing."""
    faults = []
    for column in np.array(numbers):
        try:
            if fit_spacing(column, lambda number: str(paths[number])):
                return
        except Uneven as error:
            faults.append(error.data["worst"])
    raise DataError(
        f"The files hold no times, and the numbers in their names do not advance evenly: "
        f"{faults[-1] if faults else 'they are all the same'}. Give every snapshot of one series."
    )


def _stack(
    paths: list[Path], around: Surroundings, times: Variable | None, dtype: np.dtype
) -> Variable:
    first, axes = around.field, around.field.long_axes

    def snapshot(path: Path, index: Index) -> Array:
        parts = dict(zip(axes, index, strict=True))
        with reading(path), contextlib.ExitStack() as open_files:
            contents = read_contents(path, open_files)
            named = any(variable.name == first.name for variable in contents.variables)
            field = choose_field(contents, first.name if named else None)
            values = field.read(tuple(parts.get(a, slice(None)) for a in range(len(first.shape))))
            values = values.reshape([values.shape[axis] for axis in axes])
            return values.astype(np.result_type(values, dtype), copy=False)

    names = axis_names(around)
    return Variable(
        first.name,
        first.path,
        (len(paths), *(first.shape[axis] for axis in axes)),
        dtype,
        lambda index: np.stack([snapshot(path, index[1:]) for path in paths[index[0]]]),
        dims=["t", *(names[axis] for axis in axes)],
        scales=[times, *(attached_scale(around, axis) for axis in axes)],
        by_snapshot=True,
    )
