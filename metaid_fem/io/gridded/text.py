"""Part a text table into its title, headings and block of numbers."""

import cmath
import itertools
import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from .cells import IMAGINARY, Dialect, find_dialect, is_blank, is_comment, sample_of
from .headings import find_headings, names_axes
from .names import axis_letter

# So many lines of a title may look like rows of the table.
NUMERIC_TITLE_LINES = 3
# Such as 1.5 mV or 0.5+2*I. A column of these is no label that could be left out.
_ALMOST_A_NUMBER = re.compile(r"[-+(]*\d+[.,]\d+ ?[^\d.,\s]")


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` and `columns` give the place in the file, counted from 1, of each row and column.

    `values` may be complex, and `numbers` are their real parts.
    """

    values: Array
    lines: Array
    columns: list[int]
    headings: list[str] | None
    title: list[str]
    dialect: Dialect
    remarks: list[str]

    @property
    def numbers(self) -> Array:
        return self.values.real

    def position(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, column {self.columns[column]}"


def parse_table(lines: list[str]) -> Table:
    if is_complex := any(map(IMAGINARY.search, lines)):
        # MATLAB and Octave write 1 + 2i.
        lines = [re.sub(r"(?<=\d) ([-+]) (?=[\d.,eE+-]+[ij]\b)", r"\1", line) for line in lines]
    form = _Form(sample_of(lines))
    filled = [n for n, line in enumerate(lines) if not is_blank(line) and not is_comment(line)]
    first = _first_row(lines, filled, form)
    last = next(n for n in reversed(filled) if n <= first or not form.is_note(lines[n]))
    title = [line for line in lines[:first] if not is_blank(line)]
    repeated = set(title) - {lines[first]}
    body = [n for n in filled if first <= n <= last and lines[n] not in repeated]
    values = np.empty((len(body), len(form.columns)), complex if is_complex else float)
    for row, n in zip(values, body, strict=True):
        row[:] = form.row(lines[n], n + 1)
    slots = lines[first].count(form.dialect.delimiter) + 1
    headings = find_headings(title, form.dialect, form.width, slots)
    remarks = [f"numbers on lines {first + 1} to {last + 1}, {form.dialect}"]
    if skipped := [str(column + 1) for column in range(form.width) if column not in form.columns]:
        remarks.append(f"column {', '.join(skipped)} holds no numbers and is left out")
    if form.clock is not None:
        headings = headings or [f"column{column + 1}" for column in range(form.width)]
        headings[form.clock] = "time [s]"
        remarks.append(f"the time stamps in column {form.clock + 1} are converted to seconds")
    return Table(
        values if is_complex and np.nan_to_num(values.imag).any() else values.real,
        np.array(body) + 1,
        [column + 1 for column in form.columns],
        headings and [headings[column] for column in form.columns],
        title,
        form.dialect,
        remarks,
    )


def _first_row(lines: list[str], filled: list[int], form: "_Form") -> int:
    """A title may hold numbers too, such as a date. Then headings follow it."""
    rows = (n for n in filled if form.is_data(lines[n]))
    starts = list(itertools.islice(rows, NUMERIC_TITLE_LINES + 1)) or filled[:1]
    for above, start in itertools.pairwise(starts):
        between = (line for line in lines[above + 1 : start] if line not in lines[: starts[0]])
        if any(names_axes(line, form.dialect, form.width) for line in between):
            return start
    return starts[0]


class _Form:
    """The rows have `width` cells, with numbers in `columns` and time stamps in `clock`."""

    def __init__(self, sample: list[str]) -> None:
        self.dialect, self.width = find_dialect(sample)
        rows = [cells for line in sample if len(cells := self.dialect.split(line)) == self.width]
        self.clock: int | None = None
        numeric, empty = [], []
        for column in range(self.width):
            cells = [row[column] for row in rows if row[column].strip()]
            if not cells:
                empty.append(column)
            elif 2 * sum(self.dialect.number(cell) is not None for cell in cells) > len(cells):
                numeric.append(column)
            elif self.clock is None and (stamp := _time_stamp(cells[len(cells) // 2])):
                self.clock, self._epoch = column, stamp
                numeric.append(column)
            elif _ALMOST_A_NUMBER.match(cell := cells[len(cells) // 2].strip()):
                raise DataError(
                    f"Column {column + 1} holds cells such as {cell[:40]!r}, which are no plain "
                    "numbers. Put a unit in the heading, and write a complex number as 1+2i."
                )
        numeric = numeric or list(range(self.width))
        # An empty column between others is a missing channel, and must not close up the grid.
        self.columns = sorted({*numeric, *(c for c in empty if numeric[0] < c < numeric[-1])})

    def is_data(self, line: str) -> bool:
        """Whether the numbers may start here. A damaged first row must not pass for a title."""
        cells = self.dialect.split(line)
        numbers = self.dialect.numbers(cells)
        if not cells or (self.columns[0] == 0 and axis_letter(cells[0])):
            return False
        if len(cells) == self.width - 1 and _ordered(numbers):
            return False  # Headings without a corner.
        if len(cells) == self.width > 3 and self.columns[0] == 0 and _ordered(numbers[1:]):
            corner = cells[0].strip()
            if not corner or (numbers[0] is None and not corner[0].isdigit()):
                return False  # Numbers as headings, after an empty or named corner.
        count = sum(
            number is not None and cell.strip() not in ("", "-")
            for number, cell in zip(numbers, cells, strict=True)
        )
        return 2 * count > len(self.columns) and (len(cells) >= self.width or count > 3)

    def is_note(self, line: str) -> bool:
        """Whether a line below the numbers is a remark or a summary, such as "Total"."""
        cells = self.dialect.split(line)
        numbers = self.dialect.numbers(cells)
        count = sum(number is not None and not cmath.isnan(number) for number in numbers)
        if not count or numbers[0] is not None:
            return not count
        labelled = self.columns[0] == 0 and not re.search(r"\d", cells[0])
        return labelled or len(numbers) != self.width or 2 * count < self.width

    def row(self, line: str, number: int) -> list[complex]:
        cells = self._padded(line, number)
        if self.clock is not None and (stamp := _time_stamp(cells[self.clock])):
            seconds = (stamp - self._epoch).total_seconds()
            cells[self.clock] = str(seconds).replace(".", self.dialect.decimal)
        values = self.dialect.numbers([cells[column] for column in self.columns])
        if None in values:
            column = self.columns[values.index(None)]
            raise DataError(
                f"Line {number}, column {column + 1} holds {cells[column].strip()[:40]!r}, which "
                f"is not a number in a table with {self.dialect}. Mend it, or start the line "
                "with #."
            )
        return values  # type: ignore[return-value]

    def _padded(self, line: str, number: int) -> list[str]:
        dialect, width = self.dialect, self.width
        cells = dialect.split(line)
        if len(cells) == width:
            return cells
        if len(cells) < width <= line.count(dialect.delimiter) + 1 and dialect.delimiter != " ":
            return cells + [""] * (width - len(cells))
        if len(cells) <= self.columns[-1] or any(
            extra is not None and not cmath.isnan(extra) for extra in dialect.numbers(cells[width:])
        ):
            raise DataError(
                f"Line {number} has {len(cells)} cell{'s' * (len(cells) != 1)} where the table has "
                f"{width}: {line.strip()[:40]!r}. If the file is truncated, copy it again; "
                "otherwise mend the line or start it with #."
            )
        return cells


def _ordered(numbers: list[complex | None]) -> bool:
    """Coordinates and channel numbers rise or fall, but for a fault or two. Values seldom do."""
    readable = [number for number in numbers if number is not None]
    steps = np.diff(
        readable if 4 * len(readable) >= 3 * len(numbers) else np.array(numbers, complex)
    ).real
    return max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * len(steps)


def _time_stamp(cell: str) -> datetime | None:
    """An ISO 8601 date with its time, or a time of day."""
    text = cell.strip()
    try:
        stamp = datetime.fromisoformat(f"1970-01-01 {text}" if text[2:3] == ":" else text)
    except ValueError:
        return None
    return stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)
