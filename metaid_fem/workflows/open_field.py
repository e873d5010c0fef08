"""Open any file that the commands read as an array of xarray's."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ..core.errors import InputError, spelled_as_keywords
from ..data.crop import Crop
from .records import FileName, Reading, issue, load

if TYPE_CHECKING:
    import xarray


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
    """Open the wavefield in a file, or in several files that hold one snapshot each.

    Doubts about the file are issued as `MetaidWarning`.

    Parameters
    ----------
    path : path or list of paths
        Any file that `metaid identify` reads. Of a series on a mesh it gives the values at the
        points, without the cells.
    var : str, optional
        The name of the array that holds the field, if the file has several.
    axes, dt, dx, crop
        As for `identify_grid`. They are needed only where the file does not tell.
    frequency : float or list of floats, optional
        The frequencies of a complex field, in cycles per unit of time.

    Returns
    -------
    xarray.DataArray
        Its dimensions are t or f, and then x, y, z or, for scattered points, p. The coordinates
        carry their `units`, and missing values are NaN. Values are read when they are used, until
        the array is closed.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> np.savez("wave.npz", u=np.ones((30, 20)), t=0.5 * np.arange(30), x=np.arange(20))
    >>> with mf.open_field("wave.npz", crop="t=10:") as u:
    ...     print(u.dims, u.shape, float(u.t[0]))
    ('t', 'x') (20, 20) 5.0
    """
    from ..io.gridded.data_arrays import as_data_array

    paths = [path] if isinstance(path, str) or not isinstance(path, Iterable) else list(path)
    reading = Reading(var, axes, dt, dx, crop, frequency=frequency)
    with spelled_as_keywords(), contextlib.ExitStack() as open_files:
        records = open_files.enter_context(load(paths, reading))
        if len(records.inputs) > 1:
            raise InputError("Each of these files is a record of its own. Open them one by one.")
        [source], [field] = records.inputs, records.stored(streamed=True)
        issue(records.notices)
        # Scattered points have no letters of their own, and those on a slanted line lose some.
        letters = source.letters if len(source.letters) == field.dimension else "xyz"
        name = source.to_dict()["var"]
        return as_data_array(field, name, letters[: field.dimension], open_files.pop_all())
