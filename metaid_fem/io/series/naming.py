"""What the names of files, and of COMSOL's arrays, say about a series."""

import re
import shlex
from collections.abc import Sequence
from os.path import commonprefix
from pathlib import Path

from ..gridded.names import SECONDS, unit_symbol
from ..kinds import VTK_SNAPSHOTS
from ..numbering import DECIMAL, words_in

# As in Pressure_@_t=0.02, and in sweeps Pressure_@_t=2_ms,_c=340.
_COMSOL = re.compile(r"(.+?)[_ ]*@[_ ]*(.+)")
_COMSOL_TIME = re.compile(rf"t=(-?{DECIMAL})[_ ]*[\[(]?([^\W\d_]*)[\])]?")


def runs(paths: Sequence[Path]) -> list[list[Path]]:
    """Files that lie in different folders, or differ in more than numbers, are different runs."""
    found: dict[tuple[Path, tuple[str, ...]], list[Path]] = {}
    for path in paths:
        found.setdefault((path.parent, words_in(path.name)), []).append(path)
    return list(found.values()) if all(len(run) > 1 for run in found.values()) else [list(paths)]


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
    if found := _COMSOL.fullmatch(array):
        settings = re.split(r"[,;][_ ]*", found[2])
        for setting in settings:
            if time := _COMSOL_TIME.fullmatch(setting):
                name = ",".join([found[1], *(other for other in settings if other != setting)])
                seconds = SECONDS.get(unit_symbol(time[2]) or "")
                return name, float(time[1]) * (seconds or 1), seconds is not None
    return array, None, False
