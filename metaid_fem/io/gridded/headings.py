"""The headings of a text table's columns, among the lines above its numbers."""

import re

from .cells import Dialect, is_comment
from .names import METRES, SECONDS, axis_letter, is_channel, unit_symbol

NEAREST_LINES = 6


def find_headings(title: list[str], dialect: Dialect, width: int, slots: int) -> list[str] | None:
    """One per column, joined with a line of units. A row has `slots` cells, with the empty ones."""
    lines = title[-NEAREST_LINES:]
    rows = [row for line in lines if (row := _cells(line, dialect, width, slots))]
    if not rows:
        return None
    # A remark below the headings may have as many words as the table has columns.
    plain = [n for n, row in enumerate(rows) if sum(bool(axis_letter(cell)) for cell in row) > 1]
    if plain:
        rows = rows[: plain[-1] + 2]
    units = [unit_symbol(cell.strip("[]() ")) for cell in rows[-1]]
    if len(rows) > 1 and any(unit in SECONDS or unit in METRES for unit in units):
        return list(map(_with_unit, rows[-2], units))
    corner, *others = rows[plain[-1] if plain else -1]
    # pandas prints the name of the rows on a line of its own, below that of the columns.
    if axis_letter(below := lines[-1].strip(" \t,;|")):
        corner = f"{below}\\{corner}" if axis_letter(corner) else corner or below
    return [corner, *others]


def names_axes(line: str, dialect: Dialect, width: int) -> bool:
    cells = _cells(line, dialect, width, width) or []
    return any(axis_letter(cell) or is_channel(cell) for cell in cells)


def _with_unit(heading: str, unit: str | None) -> str:
    stated = unit and re.search(rf"[\s\d\[(]{re.escape(unit)}[\])]?$", heading)
    return f"{heading} [{unit}]" if unit and not stated else heading


def _cells(line: str, dialect: Dialect, width: int, slots: int) -> list[str] | None:
    text = re.sub(r"^\s*(#+|%+|//|!) ?", "", line)
    if not re.search(r"\w", text) or (is_comment(line) and re.search(r"d[txyz]\s*=", text)):
        return None
    # A heading that was typed as a comment need not use the table's delimiter.
    words = re.findall(r"[^\s,;]+(?:\s+(?:[\[(][^\])]*[\])]|[/=]\s+\S+))?", text)
    delimited = [] if dialect.delimiter == " " and '"' not in text else dialect.split(text)
    splits = [delimited[:width] if len(delimited) <= slots else delimited, words]
    splits += [re.split(r"\s{2,}|\t", text.strip()), dialect.split(text)]
    splits.append(re.findall(r"[^\W\d]+\s\d+", text))
    for cells in splits:
        if len(cells) == width and "=" not in cells:
            return [cell.strip(' \t"\u00a0') for cell in cells]
    if len(cells := dialect.split(text)) == width - 1 and None not in dialect.numbers(cells):
        return ["", *cells]
    return None
