"""Open any file that the command reads as an array of xarray's."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, MetaidWarning, Notice
from ..data.field import Wavefield
from ..io.gridded.arrays import Crop, options_of, worded_for_python
from ..io.gridded.layout import Options
from ..io.gridded.load import open_sources
from ..io.gridded.names import space_letters
from ..io.kinds import is_mesh_file
from ..io.series.lattice import as_field
from ..io.series.opening import open_series
from ..io.series.selection import select

if TYPE_CHECKING:
    import xarray

FileName = str | os.PathLike[str]
# A record, its name, the letters of its directions in space, and doubts about it.
Opened = tuple[Wavefield, str, list[str], list[Notice]]


def open_field(
    path: FileName | Iterable[FileName],
    *,
    var: str | None = None,
    axes: str | None = None,
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    crop: Crop = None,
    frequency: float | Sequence[float] | None = None,
) -> "xarray.DataArray":
    """The field in a file, or in several files that hold one snapshot each.

    The arguments are the command's flags. The dimensions are t or f, and then x, y, z or, for
    scattered points, p. The coordinates carry their `units`, and missing values are NaN. Values
    are read when they are used, until the array is closed. Doubts are issued as `MetaidWarning`.
    Of a series on a mesh it gives the values at the points, without the cells.
    """
    from ..io.gridded.data_arrays import as_data_array

    paths = [Path(name) for name in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not paths:
        raise InputError("No file was given. If the names come from a pattern, check it.")
    with contextlib.ExitStack() as open_files, worded_for_python():
        if not any(map(is_mesh_file, paths)):
            opened = _array(paths, options_of(var, axes, dt, dx, crop, frequency), open_files)
        elif axes is None and dx is None and frequency is None:
            opened = _series(paths, var, crop, dt, open_files)
        else:
            raise InputError("A series on a mesh has coordinates and times. Give var, dt or crop.")
        record, name, letters, notices = opened
        for notice in notices:
            warnings.warn(MetaidWarning(notice), stacklevel=2)
        return as_data_array(record, name, letters, open_files.pop_all())


def _array(paths: list[Path], options: Options, open_files: contextlib.ExitStack) -> Opened:
    source, *others = open_sources(paths, options, open_files)
    if others:
        raise InputError("Each of these files is a record of its own. Open them one by one.")
    record, letters = source.record(streamed=True), sorted(space_letters(source.layout.order))
    letters = letters if len(letters) == record.dimension else [*"xyz"[: record.dimension]]
    return record, source.layout.variable.name, letters, source.notices()


def _series(
    paths: list[Path], var: str | None, crop: Any, dt: Any, open_files: contextlib.ExitStack
) -> Opened:
    selection = select(open_series(paths), var, None, crop, dt)
    record, letters = as_field(selection, open_files, None)
    return record, selection.label, [*letters], selection.notices
