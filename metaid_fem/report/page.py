"""The report of `metaid identify`."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.law import term_of, unit_of
from ..core.result import Result, range_note, summary
from ..data.activity import Activity
from ..data.field import Wavefield
from ..data.spectrum import Band
from .canvas import Panel, page_style
from .html import View, render_page
from .page_tables import tables
from .panels_field import residual_panels, snapshot_panels
from .panels_law import spectrum_panels, speed_panels
from .table import suggestion

FIRST = "The pictures of the field, the spectrum and the residual are those of the first file."
MASKED = "Grey points were left out."
SPECTRUM = (
    "Where the law holds, its curve runs along the bright ridges. Frequency and wavenumber count "
    "cycles, not radians. A short record widens the ridges."
)
CUTS = " Each picture is a cut through the spectrum along one direction."
SPEEDS = "Speeds of long waves: forward along a direction, backward against it."
RESIDUAL = (
    "What the fitted law leaves unexplained. A bright spot suggests a source, a defect or a bad "
    "channel, which --exclude can leave out; a residual that follows the waves suggests a missing "
    "term. The edges of a window carry little weight and look dark."
)


def write_page(
    path: str | os.PathLike[str],
    result: Result,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
    field: Wavefield | None = None,
    residual: Array | None = None,
    band: Band | None = None,
    views: Iterable[View] = (),
    several: bool = False,
) -> None:
    """Write the report of `result`, which was identified from `field` within `band`.

    `residual` is that of its fit, and `facts` say what was read. Mesh data have no `field`; their
    `views` are captioned PNG images. `several` says that `field` is the first of several.
    """
    of_field: list[Panel | View] = list(views)
    of_spectrum, of_residual = [], []
    with page_style():
        if field is not None:
            field = replace(field.zeroed(), units=result.units)
            activity = Activity.of(field)
            of_field += snapshot_panels(field, activity)
            of_spectrum = spectrum_panels(field, activity, result, band)
            of_residual = _residual(field, result, residual)
        of_speeds = speed_panels(result, unit_of("speed", result.units))
    guides = [FIRST] * several + [MASKED] * (field is not None and field.mask is not None)
    advice = suggestion(result)
    render_page(
        path,
        title=title,
        warnings=result.warnings,
        lead="u_tt = " + " ".join(term_of(name).text for name in ("mu", *result.terms)),
        tables=tables(result),
        notes=[summary(result), f"Suggested: {advice}." if advice else "", range_note(result)],
        sections=[
            ("Field", " ".join(guides), of_field),
            ("Spectrum", SPECTRUM + (CUTS if len(result.mu) > 1 else ""), of_spectrum),
            ("Speed against direction", SPEEDS, of_speeds),
            ("Where the residual sits", RESIDUAL, of_residual),
        ],
        facts=facts,
    )


def _residual(field: Wavefield, result: Result, residual: Array | None) -> list[Panel]:
    if np.isnan(result.mu).any():
        return [Panel("The data do not determine the whole law, so there is no residual.")]
    return [] if residual is None else residual_panels(field, residual)
