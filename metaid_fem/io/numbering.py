"""The numbers in the names of files that hold one snapshot each."""

import re
from collections.abc import Sequence
from pathlib import Path

DECIMAL = r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"


def words_in(name: Path | str) -> tuple[str, ...]:
    """What stands between the numbers, which all files of one series share."""
    return tuple(re.split(DECIMAL, str(name)))


def in_order(paths: Sequence[Path]) -> tuple[list[Path], list[list[float]]]:
    """By the numbers in the names, since a shell puts u10 before u2, and the numbers that vary."""
    columns: list[list[float]] = []
    for texts in zip(*(re.findall(DECIMAL, str(path)) for path in paths), strict=False):
        # No format writes both 1.9 and 1.10 for decimals, so there the point parts two counters.
        widths = {len(text.partition(".")[2]) for text in texts}
        if len(widths) > 1 and any(re.fullmatch(r"\d+\.\d+0", text) for text in texts):
            columns += ([float(text.partition(".")[n] or 0) for text in texts] for n in (0, 2))
        else:
            columns.append([float(text) for text in texts])
    order = sorted(range(len(paths)), key=lambda n: (words_in(paths[n]), [c[n] for c in columns]))
    varying = [[column[n] for n in order] for column in columns if len(set(column)) > 1]
    return [paths[n] for n in order], varying
