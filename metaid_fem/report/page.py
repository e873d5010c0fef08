"""The HTML report: one file that needs nothing else to be read."""

import base64
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path

import jinja2
import numpy as np

from .._version import __version__
from ..core.arrays import Array
from ..core.files import write_text
from ..core.law import term_of
from ..core.result import Result
from ..data.activity import Activity
from ..data.field import Field
from ..data.spectrum import Band
from .canvas import Panel, page_style, to_png
from .page_tables import summary, tables
from .panels_field import residual_panels, snapshot_panels
from .panels_law import spectrum_panels, speed_panels
from .table import Units, error_note, suggestion, unit_of

# A caption, and its picture in base64 or nothing.
Picture = tuple[str, str]

FIRST = "The pictures of the field, the spectrum and the residual are those of the first file."
SPECTRUM = (
    "Where the law holds, its curve runs along the bright ridges. Frequency and wavenumber count "
    "cycles, not radians. A short record widens the ridges."
)
CUTS = " Each picture is a cut through the spectrum along one direction."
SPEEDS = "Speeds of long waves: forward along a direction, backward against it."
RESIDUAL = (
    "What the fitted law leaves unexplained. A bright spot suggests a source, a defect or a bad "
    "channel, which --crop can leave out; a residual that follows the waves suggests a missing "
    "term. The edges of a window carry little weight and look dark."
)


def write_page(
    path: str | os.PathLike[str],
    result: Result,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
    field: Field | None = None,
    residual: Array | None = None,
    band: Band | None = None,
    units: Units = (None, None),
    views: Iterable[tuple[str, bytes]] = (),
    several: bool = False,
) -> None:
    """Write the report of `result`, which was identified from `field` within `band`.

    `residual` is that of its fit.
    `facts` say what was read, and `units` are those of length and time. Mesh data have no `field`;
    their `views` are captioned PNG images. `several` says that `field` is the first of several.
    """
    of_field = [(caption, _encoded(png)) for caption, png in views]
    of_spectrum, of_residual = [], []
    with page_style():
        if field is not None:
            units = (units[0] or field.length_unit, units[1] or field.time_unit)
            field = replace(field, length_unit=units[0], time_unit=units[1])
            activity = Activity.of(field)
            of_field += _pictures(snapshot_panels(field, activity))
            of_spectrum = _pictures(spectrum_panels(field, activity, result, band))
            of_residual = _pictures(_residual(field, result, residual))
        of_speeds = _pictures(speed_panels(result, unit_of("speed", units)))
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(template).render(
        title=title,
        warnings=result.warnings,
        law=" ".join(term_of(name).text for name in ("mu", *result.terms)),
        tables=tables(result, units),
        summary=summary(result),
        suggestion=suggestion(result),
        error_note=error_note(result),
        sections=[
            ("Field", FIRST if several else "", of_field),
            ("Spectrum", SPECTRUM + (CUTS if len(result.mu) > 1 else ""), of_spectrum),
            ("Speed against direction", SPEEDS, of_speeds),
            ("Where the residual sits", RESIDUAL, of_residual),
        ],
        facts=facts,
        version=__version__,
    )
    # File names need not be valid Unicode.
    write_text(Path(path), page.encode(errors="replace").decode())


def _residual(field: Field, result: Result, residual: Array | None) -> list[Panel]:
    if np.isnan(result.mu).any():
        return [Panel("The data do not determine the whole law, so there is no residual.")]
    return [] if residual is None else residual_panels(field, residual)


def _pictures(panels: Iterable[Panel]) -> list[Picture]:
    return [
        (panel.caption, "" if panel.figure is None else _encoded(to_png(panel.figure)))
        for panel in panels
    ]


def _encoded(png: bytes) -> str:
    return base64.b64encode(png).decode("ascii")
