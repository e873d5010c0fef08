"""The numbers in the names of files that hold one snapshot each."""

import re
from collections.abc import Iterable
from pathlib import Path

_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:[eE][-+]\d+)?)")


def numbers_in(path: Path) -> list[float]:
    return [float(number) for number in _NUMBER.findall(str(path))]


def words_in(path: Path) -> list[str]:
    """What stands between the numbers, which all files of one series share."""
    return _NUMBER.split(str(path))[::2]


def in_number_order(paths: Iterable[Path]) -> list[Path]:
    """A shell puts u10 before u2."""
    return sorted(paths, key=lambda path: (words_in(path), numbers_in(path)))
