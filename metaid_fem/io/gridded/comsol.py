"""COMSOL's sheets: a row for each point, and a column for each expression and time or frequency.

% Length unit:        mm
% x       y       p (Pa) @ t=0       p (Pa) @ t=0.02
"""

import itertools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from .contents import Contents, Variable, in_memory
from .long_form import column_of, require_finite
from .names import HERTZ, SECONDS, axis_letter, conversion, letter_of, split_unit, unit_symbol
from .places import Places
from .text import parse_table

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A word before a bracket or @ is the next expression, even if it is spelt like a unit.
_UNIT = r'[ _]?\[?([^\s,;"@=\[\]]+)\]?(?=[,;"]|\s*$|\s+[^\s(@])'
_SETTING = rf"([^\W_][\w.]*)\s*=\s*({_NUMBER})(?:{_UNIT})?"
_COLUMN = re.compile(rf'[\s,;"]*([^@]+?)\s*@\s*(?:\d+:\s*)?((?:{_SETTING}[,;]?\s*)+)')
_EXPRESSION = re.compile(r'[\s,;"]*([^\s,;"]+(?:\s*\([^\s,;"]*\))?)')


class Sweep(NamedTuple):
    """The time or frequency of a column, by its `key`, and the `others` of its parameters."""

    key: str
    value: float
    unit: str | None
    others: list[re.Match[str]]


def sweep_of(settings: str) -> Sweep | None:
    """From what follows the @, such as "3: Time=2 ms, c0=343 m/s". None without t or freq."""
    matches = list(re.finditer(_SETTING, settings))
    swept = next((match for match in matches if letter_of(match[1]) in ("t", "f")), None)
    if swept is None:
        return None
    unit = unit_symbol((swept[3] or "").strip("()"))
    if unit not in (None, *SECONDS, *HERTZ):
        raise InputError(
            f"In {swept[0]!r}, {unit} is no unit of time or frequency. Export a study in time or "
            "in frequency, and not its eigenvalues."
        )
    return Sweep(swept[1], float(swept[2]), unit, [m for m in matches if m is not swept])


def is_sheet(lines: list[str]) -> bool:
    header = _header(lines)
    swept = re.search(r"@\s*(\d+:\s*)?[\w.]+\s*=", _heading(header))
    return bool(swept or (_stated(header, "Nodes") and _stated(header, "Expressions")))


def read_sheet(lines: list[str]) -> Contents:
    header = _header(lines)
    heading = _heading(header)
    if section := re.fullmatch(r'(Grid|Coordinates)[\s,;"]*', heading):
        raise InputError(
            f"It is a COMSOL export with a section {section[1]}, as in the formats Grid and "
            "Sectionwise. Export it again in the data format Spreadsheet."
        )
    table = parse_table([""] * len(header) + lines[len(header) :])
    _check_length(_stated(header, "Nodes"), len(table.numbers))
    count = heading.count("@") or int(_stated(header, "Expressions") or 0)
    names, columns = _parse_heading(heading, count, len(table.columns))
    unit = unit_symbol(_stated(header, "Length unit"))
    space = [require_finite(column_of(table, name, n)) for n, name in enumerate(names)]
    space = [replace(column, unit=column.unit or unit) for column in space]
    # A point on the boundary between two domains is listed for each, with the same values.
    places = Places.of([column for column in space if np.ptp(column.whole())] or space[:1])
    variables = list(places.vectors)
    for name, sweeps in columns.items():
        numbers = table.values[:, [len(names) + column for column in sweeps]]
        values = np.where(places.rows < 0, np.nan, np.moveaxis(numbers[places.rows], -1, 0))
        variables += _expression(name, values, list(filter(None, sweeps.values())), places)
    kind = "on a grid" if not places.vectors else "scattered"
    remark = f"{np.count_nonzero(places.rows >= 0)} points, {kind}; {table.remarks[0]}"
    return Contents("COMSOL sheet", variables, [remark], long_form=True)


def _header(lines: list[str]) -> list[str]:
    """The lines above the numbers, which start with % unless someone has added to them."""
    above = itertools.takewhile(
        lambda line: not re.match(rf'[\s"]*{_NUMBER}[\s,;"i+-]', line), lines
    )
    header = list(above)
    while header and not re.match(r'[\s"]*%', header[-1]):
        header.pop()
    return header


def _heading(header: list[str]) -> str:
    return next((line.lstrip(' "%') for line in reversed(header) if re.search(r"\w", line)), "")


def _stated(header: list[str], key: str) -> str | None:
    pattern = re.compile(rf'[\s"%]*{key}[:,;"\s]+([^\s,;"]+)', re.IGNORECASE)
    return next((match[1] for line in header if (match := pattern.match(line))), None)


def _check_length(nodes: str | None, rows: int) -> None:
    if nodes and nodes.isdecimal() and rows < int(nodes):
        raise DataError(
            f"The sheet is truncated: its header announces {nodes} points, and it has {rows} rows. "
            "Copy or export it again."
        )


def _parse_heading(
    heading: str, count: int, width: int
) -> tuple[list[str], dict[str, dict[int, Sweep | None]]]:
    """The names of the coordinates, and for each expression the sweeps of its columns.

    `count` of the `width` columns hold values. A sheet of one solution has no sweeps.
    """
    coordinates = list(itertools.islice(_EXPRESSION.finditer(heading), max(width - count, 0)))
    pattern = _COLUMN if "@" in heading else _EXPRESSION
    matches = list(pattern.finditer(heading, coordinates[-1].end())) if coordinates else []
    # With too few numbers in the rows, a coordinate is left before the first expression.
    if (
        not 1 <= len(coordinates) <= 3
        or len(matches) != count
        or re.match(r"[yzYZ][\s,;]+\w", matches[0][1])
    ):
        raise DataError(
            f"The heading names {count} columns of values beside the coordinates, and the rows "
            f"have {width} numbers. It must be the last line that starts with %, with the "
            "coordinates first. Export the sheet again."
        )
    columns: dict[str, dict[int, Sweep | None]] = {}
    for number, match in enumerate(matches):
        name, sweep = re.sub(r"\s+\(.*\)$", "", match[1]), None
        if pattern is _COLUMN and (sweep := sweep_of(match[2])) is None:
            raise InputError(
                f"The column {match[0].strip(' ,;')!r} belongs to no time t and no frequency "
                "freq. Export a study in time or in frequency."
            )
        if sweep and sweep.others:
            name += "@" + ",".join(f"{other[1]}={other[2]}" for other in sweep.others)
        columns.setdefault(name, {})[number] = sweep
    return _directions([match[1] for match in coordinates]), columns


def _directions(names: list[str]) -> list[str]:
    if split_unit(names[0])[0].lower() == "r":
        raise InputError(
            "The sheet is of an axisymmetric model, whose waves do not obey a plane law in r and "
            "z. Export a revolved data set, with x, y and z."
        )
    # The coordinates on a cut line or plane have names such as cpl1x.
    return [n if axis_letter(n) else letter for n, letter in zip(names, "xyz", strict=False)]


def _expression(name: str, values: Array, sweeps: list[Sweep], places: Places) -> list[Variable]:
    # A magnitude may stand beside complex columns, and must not pass for an amplitude.
    values = values if np.nan_to_num(values.imag).any() else values.real
    if not sweeps:
        return [
            replace(in_memory(name, (name,), values[0]), dims=places.dims, scales=places.scales)
        ]
    key, _, unit, _ = sweeps[0]
    scale = in_memory(key, (name, key), [_in_unit(sweep, unit) for sweep in sweeps], unit)
    dims, scales = [key, *places.dims], [scale, *places.scales]
    return [replace(in_memory(name, (name,), values), dims=dims, scales=scales), scale]


def _in_unit(sweep: Sweep, unit: str | None) -> float:
    if (factor := conversion(sweep.unit, unit)) is None:
        raise InputError(
            f"Its columns give {sweep.key} in {unit or 'no unit'} and in "
            f"{sweep.unit or 'no unit'}. Export them all in one unit."
        )
    return sweep.value * factor
