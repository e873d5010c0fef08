"""Open any file that the command reads without a mesh, as an array of xarray's."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError, MetaidWarning
from ..io.gridded.arrays import Crop, options_of, worded_for_python
from ..io.gridded.load import open_sources
from ..io.gridded.names import space_letters
from ..io.kinds import is_mesh_file

if TYPE_CHECKING:
    import xarray

FileName = str | os.PathLike[str]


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
    """
    from ..io.gridded.data_arrays import as_data_array

    paths = [Path(name) for name in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not paths:
        raise InputError("No file was given. If the names come from a pattern, check it.")
    for name in filter(is_mesh_file, paths):
        raise InputError(f"{name} is a recording on a mesh. Open it with read_recording.")
    with contextlib.ExitStack() as open_files, worded_for_python():
        source, *others = open_sources(
            paths, options_of(var, axes, dt, dx, crop, frequency), open_files
        )
        if others:
            raise InputError("Each of these files is a record of its own. Open them one by one.")
        record = source.record(streamed=True)
        for notice in source.notices():
            warnings.warn(MetaidWarning(notice), stacklevel=2)
        letters = sorted(space_letters(source.layout.order))
        letters = letters if len(letters) == record.dimension else [*"xyz"[: record.dimension]]
        return as_data_array(record, source.layout.variable.name, letters, open_files.pop_all())
