"""Part a text table into its title, headings and block of numbers."""

import array
import math
import re
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from .cells import Dialect, find_dialect, is_blank, is_comment, sample_of
from .names import METRES, SECONDS, unit_symbol


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` and `columns` give the place in the file, counted from 1, of each row and column."""

    numbers: Array
    lines: Array
    columns: list[int]
    headings: list[str] | None
    title: list[str]
    dialect: Dialect
    remarks: list[str]

    def position(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, column {self.columns[column]}"


def parse_table(lines: list[str]) -> Table:
    sample = sample_of(lines)
    dialect, width = find_dialect(sample)
    columns = _numeric_columns(sample, dialect, width)
    filled = [n for n, line in enumerate(lines) if not is_blank(line) and not is_comment(line)]
    first = next((n for n in filled if _is_data(lines[n], dialect, columns, width)), filled[0])
    last = next(n for n in reversed(filled) if n <= first or not _is_note(lines[n], dialect, width))
    title = [line for line in lines[:first] if not is_blank(line)]
    body = [n for n in filled if first <= n <= last and lines[n] not in title]
    numbers = array.array("d")
    for n in body:
        numbers.extend(_row(lines[n], n + 1, dialect, columns, width))
    headings = _headings(title, dialect, width)
    remarks = [f"numbers on lines {first + 1} to {last + 1}, {dialect}"]
    if skipped := [str(column + 1) for column in range(width) if column not in columns]:
        remarks.append(f"column {', '.join(skipped)} holds no numbers and is left out")
    return Table(
        np.frombuffer(numbers).reshape(len(body), len(columns)),
        np.array(body) + 1,
        [column + 1 for column in columns],
        headings and [headings[column] for column in columns],
        title,
        dialect,
        remarks,
    )


def _numeric_columns(sample: list[str], dialect: Dialect, width: int) -> list[int]:
    """All but the columns of labels or remarks, and the empty ones, at either side."""
    rows = [cells for line in sample if len(cells := dialect.split(line)) == width]

    def numeric(column: int) -> bool:
        cells = [row[column] for row in rows if row[column].strip()]
        return 2 * sum(dialect.number(cell) is not None for cell in cells) > len(cells)

    start = next((column for column in range(width) if numeric(column)), 0)
    stop = next((column for column in reversed(range(width)) if numeric(column)), width - 1)
    return list(range(start, stop + 1))


def _is_data(line: str, dialect: Dialect, columns: list[int], width: int) -> bool:
    """Whether the numbers may start here. A damaged first row must not pass for a title."""
    cells = dialect.split(line)
    numbers = dialect.numbers(cells)
    if (
        len(cells) == width - 1
        and None not in numbers
        and dialect.delimiter not in line[-1:].strip()
    ):
        return False  # Headings without a corner.
    if width > 3 and len(cells) == width and None not in numbers[1:]:
        corner = cells[0].strip()
        if columns[0] == 0 and (not corner or (numbers[0] is None and not corner[0].isdigit())):
            return False  # Numbers as headings, after an empty or named corner.
    count = sum(
        number is not None and cell.strip() not in ("", "-")
        for number, cell in zip(numbers, cells, strict=True)
    )
    return 2 * count > len(columns) and (len(cells) >= width or count > 3)


def _is_note(line: str, dialect: Dialect, width: int) -> bool:
    numbers = dialect.numbers(dialect.split(line))
    count = sum(number is not None and not math.isnan(number) for number in numbers)
    return not count or (numbers[0] is None and (len(numbers) != width or 2 * count < width))


def _row(line: str, number: int, dialect: Dialect, columns: list[int], width: int) -> list[float]:
    cells = dialect.split(line)
    if len(cells) != width:
        if len(cells) < width <= line.count(dialect.delimiter) + 1 and dialect.delimiter != " ":
            cells += [""] * (width - len(cells))
        elif len(cells) <= columns[-1] or any(
            extra is not None and not math.isnan(extra) for extra in dialect.numbers(cells[width:])
        ):
            raise DataError(
                f"Line {number} has {len(cells)} cell{'s' * (len(cells) != 1)} where the table has "
                f"{width}: {line.strip()[:40]!r}. If the file is truncated, copy it again; "
                "otherwise mend the line or start it with #."
            )
    values = dialect.numbers(cells[columns[0] : columns[-1] + 1])
    if None in values:
        column = columns[values.index(None)]
        raise DataError(
            f"Line {number}, column {column + 1} holds {cells[column].strip()[:40]!r}, which is not "
            f"a real number in a table with {dialect}. Mend it, or start the line with #."
        )
    return values  # type: ignore[return-value]


def _headings(title: list[str], dialect: Dialect, width: int) -> list[str] | None:
    """The nearest line above the numbers with one cell per column, joined with a line of units."""
    rows = [row for line in title[-6:] if (row := _heading_cells(line, dialect, width))]
    if not rows:
        return None
    units = [unit_symbol(cell.strip("[]() ")) for cell in rows[-1]]
    if len(rows) > 1 and any(unit in SECONDS or unit in METRES for unit in units):
        return [
            f"{name} [{unit}]" if unit else name for name, unit in zip(rows[-2], units, strict=True)
        ]
    return rows[-1]


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    text = re.sub(r"^\s*(#+|%+|//|!) ?", "", line)
    if not re.search(r"\w", text):
        return None
    # A heading that was typed as a comment need not use the table's delimiter.
    words = re.findall(r"[^\s,;]+(?:\s+(?:[\[(][^\])]*[\])]|[/=]\s+\S+))?", text)
    own = [] if dialect.delimiter == " " and '"' not in text else dialect.split(text)
    splits = [own, words, re.split(r"\s{2,}|\t", text.strip()), dialect.split(text)]
    splits.append(re.findall(r"[^\W\d]+\s\d+", text))
    for cells in splits:
        if len(cells) == width and not (is_comment(line) and re.search(r"d[txyz]\s*=", text)):
            return [cell.strip(' \t"\u00a0') for cell in cells]
    if len(cells := dialect.split(text)) == width - 1 and None not in dialect.numbers(cells):
        return ["", *cells]
    return None
