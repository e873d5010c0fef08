"""From files to series. Nothing here is collective."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ..guard import reading
from ..kinds import VTK_INDICES, VTK_SNAPSHOTS, XDMF, is_adios
from .adios import AdiosSeries
from .naming import runs
from .source import Series
from .vtk import VtkSeries
from .xdmf import XdmfSeries


def open_series(paths: Sequence[Path]) -> Series:
    """One index or folder, or the VTK files of one series."""
    suffixes = {path.suffix.lower() for path in paths}
    if paths and suffixes <= {*VTK_SNAPSHOTS}:
        with reading(paths[0]):
            return VtkSeries(paths)
    if len(paths) == 1:
        with reading(paths[0]):
            if suffixes <= {*VTK_INDICES}:
                return VtkSeries(paths)
            if suffixes <= {*XDMF}:
                return XdmfSeries(paths[0])
            if is_adios(paths[0]):
                return AdiosSeries(paths[0])
    raise InputError(
        f"{', '.join(map(str, paths[:3])) or 'An empty list'} is not a series on a mesh. Give one "
        ".xdmf, .xmf, .pvd or .bp, or the VTK files of one series."
    )


def open_all(paths: Sequence[Path]) -> list[Series]:
    """The series that a list of files makes up: one for each index, and for each run of files."""
    seen: set[Path] = set()
    for path in paths:
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice. Give it once.")
        seen.add(path.resolve())
    snapshots = [path for path in paths if path.suffix.lower() in VTK_SNAPSHOTS]
    opened = [open_series([path]) for path in paths if path.suffix.lower() not in VTK_SNAPSHOTS]
    # A pattern such as u* also catches the pieces of parallel files.
    if parallel := [path for path in snapshots if path.suffix.lower().startswith(".p")]:
        wholes = [open_series(run) for run in runs(parallel)]
        used = {f.resolve() for s in wholes for name in s.variables for f in s.data_files(name)}
        rest = [path for path in snapshots if path not in parallel and path.resolve() not in used]
        opened, snapshots = opened + wholes, rest
    for run in runs(snapshots) if snapshots else ():
        first = open_series(run[:1])
        if len(run) == 1 or any(len(array.times) > 1 for array in first.variables.values()):
            opened += [first, *(open_series([path]) for path in run[1:])]
        else:
            opened.append(open_series(run))
    return opened
