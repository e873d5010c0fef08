"""Time series on meshes: our own recordings, and the XDMF and VTK output of other solvers."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...fem.parallel import WORLD, guard_against_hangs, on_root
from ...fem.wave import Wave
from .selection import open_series, select
from .wave import RecordedWave

PathLike = str | os.PathLike[str]


def read_recording(
    path: PathLike | Iterable[PathLike],
    *,
    var: str | None = None,
    boundary: str | None = None,
    crop: str | None = None,
    dt: float | None = None,
    comm: Any = None,
) -> Wave:
    """The wave in a .xdmf or .pvd file, or in a list of .vtu files. It is read when iterated.

    `boundary` is by default that of our own recordings, and "window" for other files. `crop` keeps
    snapshots by number and a region by coordinates, as in "t=10:200:2,x=0.25:0.75". `dt` replaces
    the times in another solver's file. Collective.
    """
    guard_against_hangs()
    comm = WORLD if comm is None else comm
    paths = [Path(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]
    selection = on_root(comm, lambda: select(open_series(paths), var, boundary, crop, dt))
    return RecordedWave(selection, comm)
