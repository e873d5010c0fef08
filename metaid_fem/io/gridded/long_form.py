"""A table with one row per sample: columns t, x[, y[, z]] and values, in any order of rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from .contents import Variable, format_shape, in_memory
from .names import axis_letter, split_unit
from .text import Table

# Coordinates closer than this share of their range are one, written with other rounding errors.
SAME_COORDINATE = 3e-7
_INDEX = re.compile(r"|index|id|row|unnamed: \d+", re.IGNORECASE)


def coordinate_columns(table: Table) -> list[int]:
    """The columns that place each row on a grid. A matrix has none."""
    rows, width = table.numbers.shape
    letters = [axis_letter(heading) for heading in table.headings or []]
    named = [column for column, letter in enumerate(letters) if letter]
    if width == 2 and "t" in letters and len(named) == 2:
        raise DataError("It has columns of coordinates and none of values. Export it again.")
    if "t" in letters and len(named) >= 2 and 3 <= width <= len(named) + 12:
        # A column of values may be called y or T too, but it does not repeat itself.
        counts = {column: len(np.unique(table.numbers[:, column])) for column in named}
        named = [c for c in named if counts[c] > 1]
        while len(named) > 2 and math.prod(counts[c] for c in named) > 4 * rows:
            if (
                2 * counts[most := max(named, key=counts.__getitem__)] < rows
                and len(counts) < width
            ):
                break
            named.remove(most)
        if 2 <= len(named) < width:
            return named
    points = 1
    for column in range(min(width - 1, 4) if width <= 8 else 0):
        points *= (count := len(_levels(table.numbers[:, column])[0]))
        if 1 < count < points and 0.5 * points <= rows <= 1.1 * points:
            return list(range(column + 1))
    return []


def long_form(table: Table, columns: list[int]) -> tuple[list[Variable], str]:
    headings = table.headings or [""] * len(table.columns)
    names = [heading or f"column{n}" for heading, n in zip(headings, table.columns, strict=True)]
    for column in columns:
        if not (finite := np.isfinite(table.numbers[:, column])).all():
            place = table.position(int(finite.argmin()), column)
            raise DataError(f"The coordinate at {place} is missing. Mend or delete the line.")
    firsts, indices = zip(*(_levels(table.numbers[:, column]) for column in columns), strict=True)
    scales = [_cells(table, names[c], c, first) for c, first in zip(columns, firsts, strict=True)]
    rows = _rows_on_grid(table, scales, indices)
    others = [column for column in range(len(names)) if column not in columns]
    # A column that counts the rows is an index, and one that never changes is a label.
    varying = [c for c in others if not np.isin(np.diff(table.numbers[:, c]), (0, 1)).all()]
    # In shuffled rows, a data frame's index is known only by its heading.
    varying = [c for c in varying if not _INDEX.fullmatch(headings[c])] or varying
    dims = [names[column] if table.headings else None for column in columns]
    fields = [
        replace(_cells(table, names[column], column, rows), dims=dims, scales=scales)
        for column in varying or others
    ]
    return fields, f"long form, with coordinates in {', '.join(names[c] for c in columns)}"


def _cells(table: Table, heading: str, column: int, rows: Array) -> Variable:
    name, unit = split_unit(heading)
    variable = in_memory(name, (name,), table.numbers[rows, column], unit)
    return replace(variable, locate=lambda index: table.position(rows[tuple(index)], column))


def _levels(values: Array) -> tuple[Array, Array]:
    """A row for each distinct value, in ascending order, and each row's number among them."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > SAME_COORDINATE * (distinct[-1] - distinct[0])
    return first[new], (np.cumsum(new) - 1)[inverse]


def _rows_on_grid(table: Table, scales: list[Variable], indices: Sequence[Array]) -> Array:
    """The row of the table that holds each point of the grid."""
    shape = tuple(scale.shape[0] for scale in scales)

    def point(index: Array) -> str:
        return ", ".join(
            f"{s.name} = {s.whole()[i]:.10g}" for s, i in zip(scales, index, strict=True)
        )

    order = np.lexsort(indices[::-1])
    points = np.stack(indices)[:, order]
    if (twice := np.flatnonzero((np.diff(points) == 0).all(axis=0))).size:
        lines = table.lines[order[twice[0] : twice[0] + 2]]
        raise DataError(
            f"Lines {lines[0]} and {lines[1]} both give {point(points[:, twice[0]])}. Keep one row "
            "per point; if the coordinates were rounded, save them with more digits."
        )
    if len(order) < math.prod(shape):
        expected = np.stack(np.unravel_index(np.arange(len(order) + 1), shape))
        gap = np.append((points != expected[:, :-1]).any(axis=0), True).argmax()
        raise DataError(
            f"No row gives {point(expected[:, gap])}: the coordinates span {format_shape(shape)} "
            f"points, and there are {len(order)} rows. If the file is truncated, copy it again; "
            "otherwise complete or trim the grid."
        )
    return order.reshape(shape)
