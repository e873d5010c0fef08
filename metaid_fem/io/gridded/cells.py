"""From the bytes of a text table to its lines, cells and numbers."""

import collections
import contextlib
import csv
import math
import re
from dataclasses import dataclass

from ...core.errors import InputError
from .formats import READABLE

_DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", " ": "spaces"}
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "#num!", "#div/0!", "#value!"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'’\u00a0\u202f])\d{3}(\1\d{3})*([.,]\d*)?")
# The end of a cell such as 1+2i, or of NumPy's (1+2j).
IMAGINARY = re.compile(r"[\d.][ij]\)?(?![^\s,;|\"])")
COMMENT = ("#", "%", "//", "!")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str

    def __str__(self) -> str:
        comma = " and decimal commas" if self.decimal == "," else ""
        return f"cells between {_DELIMITERS[self.delimiter]}{comma}"

    def split(self, line: str) -> list[str]:
        """The cells of a line, without a comment or empty cells at its end."""
        if "#" in line:
            line = re.sub(r"\s#(\s.*)?$", "", line)
        if '"' in line:
            spaced = " ".join(line.split()) if self.delimiter == " " else line
            cells = next(csv.reader([spaced], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(None if self.delimiter == " " else self.delimiter)
        while cells and not cells[-1].strip():
            cells.pop()
        return cells

    def numbers(self, cells: list[str]) -> list[complex | None]:
        """None stands for text, and NaN for a cell that is empty or marked as missing."""
        with contextlib.suppress(ValueError):
            if self.decimal == ".":
                return list(map(float, cells))
            if "." not in "".join(cells):
                return [float(cell.replace(",", ".")) for cell in cells]
        return [self.number(cell) for cell in cells]

    def number(self, cell: str) -> complex | None:
        text = cell.strip().lstrip("'").lower().replace("−", "-").replace("–", "-")
        if text in _MISSING:
            return math.nan
        if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != self.decimal:
            text = text.replace(grouped[1], "")
        # A spreadsheet takes a complex cell for text, and leaves its decimal mark as it is.
        is_complex = IMAGINARY.search(text)
        if ("," if self.decimal == "." else ".") in text and not is_complex:
            return None
        try:
            if is_complex:
                return complex(text.replace(",", ".").replace("i", "j").replace("+-", "-"))
            # Fortran writes 1.0d-3 and 1.0-100, and Mathematica 1.*^-3.
            return float(re.sub(r"d|\*\^|(?<=\d)(?=[-+]\d{3}$)", "e", text.replace(",", ".")))
        except ValueError:
            return None


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\u00a0')


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text.startswith(COMMENT) and not text.startswith(("#N", "#DIV", "#VALUE"))


def sample_of(lines: list[str]) -> list[str]:
    """Lines from all over the table, enough to tell its form."""
    rows = [line for line in lines if not is_blank(line) and not is_comment(line)]
    # An odd stride does not fall in step with the blocks of a long table.
    return rows[:: len(rows) // 100 | 1]


def find_dialect(sample: list[str]) -> tuple[Dialect, int]:
    """The dialect in which most of the text is numbers, and the usual count of cells in it."""
    best, width, most = Dialect(",", "."), 0, 0.0
    for dialect in (Dialect(delimiter, mark) for delimiter in _DELIMITERS for mark in ".,"):
        widths: collections.Counter[int] = collections.Counter()
        score = 0.0
        for line in sample:
            cells = dialect.split(line[:4000])
            count = sum(number is not None for number in dialect.numbers(cells))
            if count >= 2 and 2 * count > len(cells):
                score += count / len(cells)
                widths[len(dialect.split(line))] += 1
        if score > 1.01 * most:
            best, width, most = dialect, widths.most_common(1)[0][0], score
    if not most:
        raise InputError(f"It holds no table of numbers with two or more columns. Give {READABLE}.")
    _refuse_doubtful_marks(best, sample)
    return best, width


def _refuse_doubtful_marks(dialect: Dialect, sample: list[str]) -> None:
    """Beside whole numbers, 1,234 may be a thousand times 1.234."""
    cells = [cell.strip() for line in sample for cell in dialect.split(line)]
    cells = [cell for cell in cells if dialect.number(cell) is not None]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if not marked or not all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked):
        return
    if dialect.delimiter == ";" or (dialect.delimiter != "," and "," in marked[0]):
        raise InputError(
            f"The mark in {marked[0]!r} may be a decimal mark or separate thousands, and no other "
            "cell tells which. Save the table without thousands separators, or with more decimals."
        )
