"""Text tables: a matrix, or the long form with one row per sample."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...core.memory import format_bytes, require_memory
from ..encoding import decode
from .comsol import is_sheet, read_sheet
from .contents import Contents, Variable, in_memory
from .formats import READABLE
from .long_form import coordinate_columns, long_form
from .matrix import matrix
from .names import HERTZ, METRES, SECONDS, unit_symbol
from .text import Table, parse_table

BYTES_PER_CHARACTER = 10
_STATEMENT = re.compile(
    r"\b(d[txyz]|fs|(?:sampl\w+|measurement)[ _](?:rate|frequency|interval)"
    r"|(?<![a-z] )freq(?:uency)?)\s*(?:[\[(](\w+)[\])])?"
    r"\s*[=:]\s*(\d[\d.,]*(?<![.,])(?:e[-+]?\d+)?)(?![\d.,]*\d|\s*[/*^×]| \d) ?([^\W\d]+)?",
    re.IGNORECASE,
)


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    size = path.stat().st_size
    require_memory(
        BYTES_PER_CHARACTER * size,
        f"Reading {format_bytes(size)} of text",
        "Save the field as .npy or HDF5, which can be read in parts.",
    )
    if (lines := decode(path.read_bytes())) is None:
        raise InputError(f"It is binary, and of no format known here. Save it as {READABLE}.")
    if is_sheet(lines):
        return read_sheet(lines)
    table = parse_table(lines)
    columns = coordinate_columns(table)
    variables, remark = long_form(table, columns) if columns else matrix(table)
    variables += _stated_numbers(table)
    return Contents("text table", variables, [*table.remarks, remark], long_form=bool(columns))


def _stated_numbers(table: Table) -> Iterator[Variable]:
    """Statements in the title such as "dx = 2 m" and "Sampling rate (Hz): 1000"."""
    for match in _STATEMENT.finditer("\n".join(table.title)):
        name, bracketed, digits, word = match.groups()
        unit = unit_symbol(bracketed or word)
        doubtful = re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits)
        if not doubtful and re.fullmatch(r"\d+([.,]\d+)?([eE].*)?", digits):
            known = unit in SECONDS or unit in METRES or unit in HERTZ
            value = float(digits.replace(",", "."))
            label = f'"{match[0] if known else match[0].removesuffix(word or "").strip()}"'
            yield in_memory(label, (name.lower(),), value, unit if known else None)
