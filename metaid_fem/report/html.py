"""The page that every report is laid out on: one file that needs nothing else to be read."""

import base64
import os
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from .._version import __version__
from ..core.errors import Notice
from ..core.files import write_text
from .canvas import Panel, page_style, to_png

# A caption, and its picture as PNG.
View = tuple[str, bytes]


def render_page(
    path: str | os.PathLike[str],
    *,
    title: str,
    warnings: Iterable[Notice],
    lead: str,
    tables: Iterable[Any],
    notes: Iterable[str],
    sections: Iterable[tuple[str, str, Sequence[Panel | View]]],
    facts: Sequence[tuple[str, str]],
    opening: int = 0,
) -> None:
    """Each table is (header, rows), and each section (heading, guide, pictures). All is escaped.

    The first `opening` sections stand before the tables.
    """
    with page_style():
        pictured = [
            (heading, guide, list(map(_encoded, pictures))) for heading, guide, pictures in sections
        ]
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(template).render(
        title=title,
        warnings=warnings,
        lead=lead,
        tables=tables,
        notes=notes,
        sections=pictured,
        facts=facts,
        opening=opening,
        version=__version__,
    )
    # File names need not be valid Unicode.
    write_text(Path(path), page.encode(errors="replace").decode())


def _encoded(picture: Panel | View) -> tuple[str, str]:
    if isinstance(picture, Panel):
        picture = picture.caption, b"" if picture.figure is None else to_png(picture.figure)
    return picture[0], base64.b64encode(picture[1]).decode("ascii")
