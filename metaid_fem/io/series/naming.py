"""What the names of files, and of COMSOL's arrays, say about a series."""

import itertools
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from ..gridded.names import SECONDS, unit_symbol
from ..kinds import VTK_SNAPSHOTS

_DECIMAL = r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
# As in Pressure_@_t=0.02, and in sweeps Pressure_@_t=2_ms,_c=340.
_COMSOL = re.compile(r"(.+?)[_ ]*@[_ ]*(.+)")
_COMSOL_TIME = re.compile(rf"t=(-?{_DECIMAL})[_ ]*[\[(]?([^\W\d_]*)[\])]?")


def in_order(paths: Sequence[Path]) -> tuple[list[Path], list[float] | None]:
    """By the numbers in the names, since a shell puts u10 before u2; and the last that varies."""
    # If u1.1 and u1.10 are two files, the point is no decimal point.
    for number in (_DECIMAL, r"\d+"):
        pieces = (re.split(f"({number})", str(path)) for path in paths)
        keys = [tuple(float(p) if n % 2 else p for n, p in enumerate(parts)) for parts in pieces]
        if len(set(keys)) == len(set(paths)):
            break
    order = sorted(range(len(paths)), key=keys.__getitem__)
    columns = list(zip(*(keys[n][1::2] for n in order), strict=False))
    varying = [list(map(float, column)) for column in columns if len(set(column)) > 1]
    return [paths[n] for n in order], varying[-1] if varying else None


def runs(paths: Sequence[Path]) -> list[list[Path]]:
    """Files that lie in different folders, or differ in more than numbers, are different runs."""
    found: dict[tuple[Path, str], list[Path]] = {}
    for path in paths:
        found.setdefault((path.parent, _pattern(path)), []).append(path)
    return list(found.values()) if all(len(run) > 1 for run in found.values()) else [list(paths)]


def siblings(path: Path) -> list[Path]:
    """The snapshots beside this one whose names differ only in their numbers, and itself."""
    if path.suffix.lower() not in VTK_SNAPSHOTS:
        return [path]
    return [other for other in path.parent.iterdir() if _pattern(other) == _pattern(path)]


def shell_pattern(paths: Sequence[Path]) -> str:
    """What to type for one file, or for siblings."""
    names = [f"./{path}" if str(path).startswith("-") else str(path) for path in paths]
    if len(names) == 1:
        return shlex.quote(names[0])
    head = _common(names).rstrip("0123456789")
    tail = _common([name[::-1] for name in names])[::-1].lstrip("0123456789")
    return f"{shlex.quote(head) if head else ''}[0-9]*{shlex.quote(tail)}"


def _common(texts: list[str]) -> str:
    columns = itertools.takewhile(lambda column: len(set(column)) == 1, zip(*texts, strict=False))
    return "".join(column[0] for column in columns)


def _pattern(path: Path) -> str:
    return re.sub(_DECIMAL, "#", path.name)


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
