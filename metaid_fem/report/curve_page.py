"""The report of `metaid curve`."""

import os
from collections.abc import Sequence

from ..core.bands import BandComparison
from ..core.curve import Curve, DispersionImage, curve_notes, curve_table
from .bands_page import comparison_panels
from .canvas import page_style
from .curve_panels import band_panels, contour_panels, law_panels
from .html import render_page

TABLE_ROWS = 12
DISPERSION = (
    "The waves should run along the bright ridges of the spectrum. Gaps are shaded, and crosses "
    "mark the waves that decay in them. Bars are 95 % intervals. Frequencies count cycles, and "
    "wavenumbers radians."
)
CONTOURS = (
    "The wavevectors that were found, over the measured spectrum. Energy flows at right angles to "
    "a contour, and the phase is fastest where it is nearest to the centre."
)


def write_curve_page(
    path: str | os.PathLike[str],
    curve: Curve,
    image: DispersionImage | None,
    comparison: BandComparison | None,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
) -> None:
    with page_style():
        sections = [
            ("Band diagram", DISPERSION, band_panels(curve, image)),
            ("Predicted bands", "", comparison_panels(comparison) if comparison else []),
            ("Contours of equal frequency", CONTOURS, contour_panels(curve, image)),
            ("The law", "", law_panels(curve)),
        ]
    render_page(
        path,
        title=title,
        warnings=curve.warnings,
        lead="−ω² U = div(μ(ω) ∇U)",
        tables=[curve_table(curve, TABLE_ROWS)],
        notes=[*curve_notes(curve, TABLE_ROWS), *(comparison.notes() if comparison else ())],
        sections=sections,
        facts=facts,
    )
