"""A table that is the field itself, perhaps with coordinates in its first row and column."""

import collections
import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from .contents import Variable, in_memory
from .names import METRES, SECONDS, axis_letter, is_channel, split_unit, unit_symbol
from .text import Table

_NUMBER = r"[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?"
# In x_3 the number is an index, and in x_0.25 a coordinate.
_LABEL = r"(?:.*?(?<![^\W_])([txyz])(?:\s*=\s*|[_ ]?(?=-?\d+[.,]\d)))?"
_LABELLED = re.compile(rf"{_LABEL}({_NUMBER})\s*[\[(]?([^\W\d]*)[\])]*", re.IGNORECASE)


def matrix(table: Table) -> tuple[list[Variable], str]:
    table = _coordinates_first(table)
    numbers, headings = table.numbers, table.headings
    left = _label_columns(table)
    top = int(not headings and len(numbers) > 4 and _is_coordinate(*numbers[:2, left:]))
    down_name, across_name = _corner_names(headings[left - 1] if headings and left else "")
    down = across = None
    if left:
        down = _scale(f"column {table.columns[left - 1]}", numbers[top:, left - 1], down_name)
        down = down and replace(down, locate=lambda i: table.position(top + i[0], left - 1))
    if top:
        across = _scale("the first row", numbers[0, left:], None)
    elif headings:
        across, across_name = _from_headings(table, headings[left:], across_name)
    across = across and replace(across, locate=lambda i: _heading_place(table, left + i[0]))
    field = replace(
        in_memory("table", ("",), table.values[top:, left:]),
        dims=[down_name, across_name],
        scales=[down, across],
        locate=lambda index: table.position(top + index[0], left + index[1]),
    )
    parts = [f"coordinates in {scale.name}" for scale in (down, across) if scale]
    if down and down_name:
        parts[0] += f" (called {down_name})"
    parts += ["a first column that only counts"] * bool(left and not down)
    parts += ["a first row that only counts"] * bool(top and not across)
    return [field], "a matrix" + (f" with {' and '.join(parts)}" if parts else " of values only")


def _heading_place(table: Table, column: int) -> str:
    place = f"column {table.columns[column]}"
    return f"the heading {table.headings[column][:40]!r} of {place}" if table.headings else place


def _coordinates_first(table: Table) -> Table:
    """A column of coordinates may also stand last, if its heading says so."""
    named = [bool(axis_letter(heading)) for heading in table.headings or []]
    if not table.headings or named != [False] * (len(named) - 1) + [True]:
        return table
    return replace(
        table,
        values=np.roll(table.values, 1, axis=1),
        columns=table.columns[-1:] + table.columns[:-1],
        headings=table.headings[-1:] + table.headings[:-1],
    )


def _label_columns(table: Table) -> int:
    """How many columns at the left hold coordinates or row numbers."""
    numbers, headings = table.numbers, table.headings or ["", ""]
    named = [any(_corner_names(heading)) for heading in headings[:2]]
    if numbers.shape[1] > 2 and _counts(numbers[:, 0]) and named == [False, True]:
        return 2
    if named[0] or (table.headings and not headings[0]):
        return 1
    return int(len(numbers) > 4 and _is_coordinate(*numbers[1:, :2].T))


def _is_coordinate(edge: Array, neighbour: Array) -> bool:
    """A field's edge resembles the line next to it. Coordinates, even with a fault, do not."""

    def fractions(values: Array) -> tuple[float, float]:
        steps = np.diff(values)
        usual = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0.0
        even = np.abs(steps - usual) < 0.01 * abs(usual)
        return float(np.mean(np.sign(steps) * usual > 0)), float(np.mean(even))

    if len(edge) < 4:
        return False
    (monotone, even), (next_monotone, next_even) = fractions(edge), fractions(neighbour)
    apart = not np.isclose(np.ptp(edge), np.ptp(neighbour), rtol=0.5, atol=0)
    straight = (
        abs(np.corrcoef(edge, np.arange(len(edge)))[0, 1]) > 0.99 if monotone > 0.5 else False
    )
    return bool(
        (even > 0.8 and (next_even < 0.5 or apart))
        or (straight and (next_monotone < 0.8 or apart))
        or (monotone > 0.95 and next_monotone < 0.7)
    )


def _corner_names(corner: str) -> tuple[str | None, str | None]:
    r"""The names of what changes down and across, from "time (s)", "t\x" or "t [s] / x [m]"."""
    for mark in re.finditer(r"[\\/|]", corner):
        down, across = corner[: mark.start()].strip(), corner[mark.end() :].strip()
        if axis_letter(down) and axis_letter(across):
            return down, across
    known = axis_letter(corner) or (is_channel(corner) and not re.search(r"\d", corner))
    return (corner if known else None), None


def _counts(values: Array) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _scale(place: str, values: Array, name: str | None) -> Variable | None:
    """Unnamed 0, 1, 2, ... are a data frame's labels, and say nothing about the spacing."""
    if not axis_letter(name) and _counts(values):
        return None
    return in_memory(place, ("",), values, split_unit(name or "")[1])


def _from_headings(
    table: Table, headings: list[str], name: str | None
) -> tuple[Variable | None, str | None]:
    """Coordinates from headings such as "0.25", "0.25 m" or "x=0.25"."""
    if all(map(is_channel, headings)):
        return None, "channel"
    matches = [_LABELLED.fullmatch(heading.strip()) for heading in headings]
    forms = collections.Counter(match.group(1, 3) for match in matches if match)
    if not forms:
        return None, name
    [(form, _)] = forms.most_common(1)
    # A spreadsheet that writes decimal commas leaves the points in a text as they are.
    pointed = any("." in heading for heading in headings) and "," not in "".join(headings)
    dialect = replace(table.dialect, decimal=".") if pointed else table.dialect
    cells = [match[2] if match and match.group(1, 3) == form else "" for match in matches]
    values = np.array([dialect.number(cell) for cell in cells], dtype=float)
    # A few cells that are unlike the others are faults, which the spacing's fit will name.
    if 4 * np.isnan(values).sum() > len(values):
        return None, name
    name, unit = name or form[0], unit_symbol(form[1])
    if unit in SECONDS or unit in METRES:
        name = f"{'t' if unit in SECONDS else axis_letter(name) or 'x'} [{unit}]"
    return _scale("the headings", values, name), name
