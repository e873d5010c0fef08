"""What the names of files, and of COMSOL's arrays, say about a series."""

import re
import shlex
from collections.abc import Sequence
from os.path import commonprefix
from pathlib import Path

from ..gridded.comsol import sweep_of
from ..gridded.names import SECONDS, axis_letter
from ..kinds import VTK_SNAPSHOTS
from ..numbering import words_in

# As in Pressure_@_t=0.02, and in sweeps Pressure_@_3:_Time=2_ms,_c=340_m/s.
_COMSOL = re.compile(r"(.+?)[_ ]*@[_ ]*(.+)")


def runs(paths: Sequence[Path]) -> list[list[Path]]:
    """Files that lie in different folders, or differ in more than numbers, are different runs."""
    groups: dict[tuple[Path, tuple[str, ...]], list[Path]] = {}
    for path in paths:
        groups.setdefault((path.parent, words_in(path.name)), []).append(path)
    return list(groups.values()) if all(len(run) > 1 for run in groups.values()) else [list(paths)]


def siblings(path: Path) -> list[Path]:
    """The snapshots beside this one whose names differ only in their numbers, and itself."""
    if path.suffix.lower() not in VTK_SNAPSHOTS:
        return [path]
    return [other for other in path.parent.iterdir() if words_in(other.name) == words_in(path.name)]


def shell_pattern(paths: Sequence[Path]) -> str:
    """What to type for one file, or for siblings."""
    names = [f"./{path}" if str(path).startswith("-") else str(path) for path in paths]
    if len(names) == 1:
        return shlex.quote(names[0])
    head = commonprefix(names).rstrip("0123456789")  # noqa: RUF071
    tail = commonprefix([name[::-1] for name in names])[::-1].lstrip("0123456789")  # noqa: RUF071
    return f"{shlex.quote(head) if head else ''}[0-9]*{shlex.quote(tail)}"


def timed_array(array: str) -> tuple[str, float | None, bool]:
    """The variable and the time of an array, and whether that is known to be in seconds."""
    match = _COMSOL.fullmatch(array)
    if not match or not (sweep := sweep_of(match[2])) or axis_letter(sweep.key) != "t":
        return array, None, False
    name = ",".join([match[1], *(other[0] for other in sweep.others)])
    return name, sweep.value * SECONDS.get(sweep.unit or "", 1), sweep.unit is not None
