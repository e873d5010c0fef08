"""A table with one row per sample: t or a frequency, x[, y[, z]] and values, in any order."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from ...data.lattice import levels
from .composites import complex_pairs
from .contents import Variable, format_shape, in_memory
from .names import axis_letter, is_channel, is_frequency, letter_of, space_letters, split_unit
from .places import Places, taken
from .text import Table

_INDEX = re.compile(r"|index|id|row|point|node|unnamed: \d+", re.IGNORECASE)


def coordinate_columns(table: Table) -> list[int]:
    """The columns that place each row in time or frequency and in space. A matrix has none."""
    (rows, width), headings = table.numbers.shape, table.headings or []
    letters = [axis_letter(heading) for heading in headings]
    named = [column for column, letter in enumerate(letters) if letter]
    spaces = space_letters(filter(None, letters))
    if width == 2 and "t" in letters and len(named) == 2:
        raise DataError("It has columns of coordinates and none of values. Export it again.")
    parts = _parts(headings) or np.iscomplexobj(table.values)
    if spaces and (parts or ("t" not in letters and 2 <= len(spaces) < width <= len(named) + 12)):
        if parts and "t" not in letters:
            named += [column for column in range(width) if is_frequency(headings[column])][:1]
        if named := sorted(column for column in named if np.ptp(table.numbers[:, column]) != 0):
            return named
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
        points *= (count := len(levels(table.numbers[:, column])[0]))
        if 1 < count < points and 0.5 * points <= rows <= 1.1 * points:
            return list(range(column + 1))
    return []


def long_form(table: Table, columns: list[int]) -> tuple[list[Variable], str]:
    headings = table.headings or [""] * len(table.columns)
    names = [heading or f"column{n}" for heading, n in zip(headings, table.columns, strict=True)]
    cells = [column_of(table, name, column) for column, name in enumerate(names)]
    coordinates = [require_finite(cells[column]) for column in columns]
    space = [column for column in coordinates if axis_letter(column.name) in ("x", "y", "z")]
    if len(space) > 1 and len(coordinates) - len(space) <= 1:
        places, first = Places.of(space), [c for c in coordinates if c not in space]
        rows, scales = _rows_at_places(table, first, space, places)
        dims, beside = [*(column.name for column in first), *places.dims], places.vectors
    else:
        firsts, indices = zip(*(levels(column.whole()) for column in coordinates), strict=True)
        scales = [*map(taken, coordinates, firsts)]
        labels = [
            _labels([column], first) for column, first in zip(coordinates, firsts, strict=True)
        ]
        rows, beside = _rows_on_grid(table, indices, labels), []
        dims = [names[column] for column in columns]
    others = [column for column in range(len(names)) if column not in columns]
    fields = [
        replace(taken(cells[column], rows), dims=dims if table.headings else (), scales=scales)
        for column in _value_columns(table, headings, others)
    ]
    # A time or frequency that never changes is that of the whole table.
    constant = [cells[c] for c in others if letter_of(headings[c]) in ("t", "f")]
    constant = [column for column in constant if np.ptp(column.whole()) == 0]
    beside = [*beside, *(in_memory(c.name, c.path, c.whole()[0], c.unit) for c in constant)]
    return fields + beside, f"long form, with coordinates in {', '.join(names[c] for c in columns)}"


def column_of(table: Table, heading: str, column: int) -> Variable:
    # In Re(E) the brackets hold no unit.
    part = re.fullmatch(r"(re|im|real|imag)\([^()]*\)", heading, re.IGNORECASE)
    name, unit = (heading, None) if part else split_unit(heading)
    values = table.values[:, column]
    variable = in_memory(name, (name,), values if values.imag.any() else values.real, unit)
    return replace(variable, locate=lambda index: table.position(index[0], column))


def require_finite(column: Variable) -> Variable:
    if not (finite := np.isfinite(column.whole())).all():
        place = column.position([int(finite.argmin())])
        raise DataError(f"The coordinate at {place} is missing. Mend or delete the line.")
    return column


def _parts(headings: Sequence[str]) -> set[int]:
    return {column for pair in complex_pairs(headings) for column in pair}


def _value_columns(table: Table, headings: list[str], others: list[int]) -> list[int]:
    # A column that counts the rows is an index, and one that never changes is a label.
    varying = [c for c in others if not np.isin(np.diff(table.values[:, c]), (0, 1)).all()]
    # In shuffled rows, a data frame's index and a sensor's number are known by their headings.
    labels = {c for c in varying if _INDEX.fullmatch(headings[c]) or is_channel(headings[c])}
    return sorted({*varying} - labels | _parts(headings)) or varying or others


def _labels(columns: Sequence[Variable], rows: Array) -> Callable[[int], str]:
    """A function that words the coordinates in row `rows[n]`."""
    return lambda n: ", ".join(f"{c.name} = {c.whole()[rows[n]]:.10g}" for c in columns)


def _rows_at_places(
    table: Table, first: list[Variable], space: list[Variable], places: Places
) -> tuple[Array, list[Variable | None]]:
    """The row of each sample, and the scales. A place has all times or frequencies, or none."""
    present = places.rows.ravel() >= 0
    indices, labels = (
        [(np.cumsum(present) - 1)[places.numbers]],
        [_labels(space, places.rows.ravel()[present])],
    )
    scales = places.scales
    for column in first:
        starts, index = levels(column.whole())
        indices, labels = [index, *indices], [_labels([column], starts), *labels]
        scales = [taken(column, starts), *scales]
    at_places = _rows_on_grid(table, indices, labels)
    rows = np.full((*at_places.shape[:-1], len(present)), -1)
    rows[..., present] = at_places
    return rows.reshape(at_places.shape[:-1] + places.rows.shape), scales


def _rows_on_grid(
    table: Table, indices: Sequence[Array], labels: Sequence[Callable[[int], str]]
) -> Array:
    """The row of the table that holds each combination of `indices`."""
    shape = tuple(int(index.max()) + 1 for index in indices)

    def point(index: Array) -> str:
        return ", ".join(label(i) for label, i in zip(labels, index, strict=True))

    order = np.lexsort(indices[::-1])
    points = np.stack(indices)[:, order]
    if (twice := np.flatnonzero((np.diff(points) == 0).all(axis=0))).size:
        lines = table.lines[order[twice[0] : twice[0] + 2]]
        raise DataError(
            f"Lines {lines[0]} and {lines[1]} both give {point(points[:, twice[0]])}. Keep one row "
            "per point. A column of times or frequencies may be missing or empty, or the "
            "coordinates may need more digits."
        )
    if len(order) < math.prod(shape):
        expected = np.stack(np.unravel_index(np.arange(len(order) + 1), shape))
        gap = np.append((points != expected[:, :-1]).any(axis=0), True).argmax()
        raise DataError(
            f"No row gives {point(expected[:, gap])}: the coordinates span {format_shape(shape)} "
            f"points, and there are {len(order)} rows. If the file is truncated, copy it again; "
            "otherwise add the row, with NaN for a missing value."
        )
    return order.reshape(shape)
