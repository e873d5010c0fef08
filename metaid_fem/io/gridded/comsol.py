"""COMSOL's sheets: a row for each point, and a column for each expression and time or frequency.

% Length unit:        mm
% x       y       p (Pa) @ t=0       p (Pa) @ t=0.02
"""

import itertools
import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from .cells import is_blank
from .contents import Contents, Variable, in_memory
from .long_form import column_of, require_finite
from .names import HERTZ, METRES, SECONDS, axis_letter, letter_of, split_unit, unit_symbol
from .places import Places
from .text import Table, parse_table

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNITS = "|".join([*SECONDS, *HERTZ, *METRES, "us", "um"])
# A word before a bracket or @ is the next expression, even if it is spelt like a unit.
_SETTING = rf"([\w.]+)\s*=\s*([-+]?{_UNSIGNED})(?: ?\[?({_UNITS})\b\]?(?!\s*[(@=.]))?"
_COLUMN = re.compile(rf'[\s,;"]*([^@]+?)\s*@\s*(?:\d+:\s*)?((?:{_SETTING}[,;]?\s*)+)')
_COORDINATE = re.compile(r'[\s,;"]*([^\s,;"(]+(?:\s*\([^)]*\))?)')
_COMPLEX = re.compile(rf"([-+]?{_UNSIGNED})(?:([-+]{_UNSIGNED})i|(i))?")


def is_sheet(lines: list[str]) -> bool:
    heading = _heading(_header(lines))
    return bool(re.search(r"@\s*(\d+:\s*)?[\w.]+\s*=", heading))


def read_sheet(lines: list[str]) -> Contents:
    header = _header(lines)
    table, numbers = _numbers([""] * len(header) + lines[len(header) :])
    _check_length(_stated(header, "Nodes"), len(numbers))
    names, columns = _parse_heading(_heading(header), numbers.shape[1])
    unit = unit_symbol(_stated(header, "Length unit"))
    space = [require_finite(column_of(table, name, n)) for n, name in enumerate(names)]
    space = [replace(column, unit=column.unit or unit) for column in space]
    # A point on the boundary between two domains is listed for each, with the same values.
    places = Places.of([column for column in space if np.ptp(column.whole())] or space[:1])
    variables = list(places.vectors)
    for name, settings in columns.items():
        numbers_of = numbers[:, [len(names) + column for column in settings]]
        values = np.where(places.rows < 0, np.nan, np.moveaxis(numbers_of[places.rows], -1, 0))
        variables += _expression(name, values, list(settings.values()), places)
    kind = "on a grid" if not places.vectors else "scattered"
    remark = f"{np.count_nonzero(places.rows >= 0)} points, {kind}; {table.remarks[0]}"
    return Contents("COMSOL sheet", variables, [remark], long_form=True)


def _header(lines: list[str]) -> list[str]:
    return list(itertools.takewhile(lambda s: is_blank(s) or s.lstrip(' "').startswith("%"), lines))


def _heading(header: list[str]) -> str:
    return next((line.lstrip(' "%') for line in reversed(header) if not is_blank(line)), "")


def _stated(header: list[str], key: str) -> str | None:
    pattern = re.compile(rf'[\s"%]*{key}[:,;"\s]+([^\s,;"]+)', re.IGNORECASE)
    return next((match[1] for line in header if (match := pattern.match(line))), None)


def _check_length(nodes: str | None, rows: int) -> None:
    if nodes and nodes.isdecimal() and rows < int(nodes):
        raise DataError(
            f"The sheet is truncated: its header announces {nodes} points, and it has {rows} rows. "
            "Copy or export it again."
        )


def _numbers(lines: list[str]) -> tuple[Table, Array]:
    """The table of the real parts, and the numbers, which are complex if a cell is like 1+2i."""
    if not any(re.search(r"\di", line) for line in lines):
        return (table := parse_table(lines)), table.numbers
    real = parse_table([_COMPLEX.sub(lambda m: "0" if m[3] else m[1], line) for line in lines])
    imaginary = [_COMPLEX.sub(lambda m: m[1] if m[3] else m[2] or "0", line) for line in lines]
    return real, real.numbers + 1j * parse_table(imaginary).numbers


Setting = tuple[str, float, str | None]


def _parse_heading(heading: str, width: int) -> tuple[list[str], dict[str, dict[int, Setting]]]:
    """The names of the coordinates, and for each expression its columns' time or frequency."""
    count = heading.count("@")
    found = list(itertools.islice(_COORDINATE.finditer(heading), max(width - count, 0)))
    matches = list(_COLUMN.finditer(heading, found[-1].end())) if found else []
    # With too few numbers in the rows, a coordinate is left before the first expression.
    if (
        not 1 <= len(found) <= 3
        or len(matches) != count
        or re.match(r"[yzYZ][\s,;]+\w", matches[0][1])
    ):
        raise DataError(
            f"The heading names {count} columns of values beside the coordinates, and the rows "
            f"have {width} numbers. Export the sheet again."
        )
    columns: dict[str, dict[int, Setting]] = {}
    for number, match in enumerate(matches):
        settings = re.findall(_SETTING, match[2])
        swept = next((s for s in settings if letter_of(s[0]) in ("t", "f")), None)
        if swept is None:
            raise InputError(
                f"The column {match[0].strip(' ,;')!r} belongs to no time t and no frequency "
                "freq. Export a study in time or in frequency."
            )
        others = ",".join(f"{s[0]}={s[1]}" for s in settings if s is not swept)
        name = re.sub(r"\s+\(.*\)$", "", match[1]) + f"@{others}" * bool(others)
        columns.setdefault(name, {})[number] = (swept[0], float(swept[1]), unit_symbol(swept[2]))
    return _directions([match[1] for match in found]), columns


def _directions(names: list[str]) -> list[str]:
    if split_unit(names[0])[0].lower() == "r":
        raise InputError(
            "The sheet is of an axisymmetric model, whose waves do not obey a plane law in r and "
            "z. Export a revolved data set, with x, y and z."
        )
    # The coordinates on a cut line or plane have names such as cpl1x.
    return [n if axis_letter(n) else letter for n, letter in zip(names, "xyz", strict=False)]


def _expression(
    name: str, values: Array, settings: list[Setting], places: Places
) -> list[Variable]:
    key, _, unit = settings[0]
    scale = in_memory(key, (name, key), [value for _, value, _ in settings], unit)
    # A magnitude may stand beside complex columns, and must not pass for an amplitude.
    values = values if np.nan_to_num(values.imag).any() else values.real
    dims, scales = [key, *places.dims], [scale, *places.scales]
    return [replace(in_memory(name, (name,), values), dims=dims, scales=scales), scale]
