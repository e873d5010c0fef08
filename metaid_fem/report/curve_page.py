"""The report of `metaid curve`."""

import os
from collections.abc import Sequence

from ..core.curve import Curve, DispersionImage, curve_notes, curve_table
from .canvas import page_style
from .curve_panels import attenuation_panels, contour_panels, dispersion_panels, matrix_panels
from .html import render_page

TABLE_ROWS = 12
DISPERSION = (
    "The branches should run along the bright ridges. Bars are 95 % intervals, and open points "
    "are not drawn. Frequency and wavenumber count cycles, not radians."
)
CONTOURS = (
    "The wave vectors that each frequency allows. Energy flows at right angles to a contour, and "
    "the waves are fastest where it is nearest to the centre."
)


def write_curve_page(
    path: str | os.PathLike[str],
    curve: Curve,
    image: DispersionImage | None,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
) -> None:
    with page_style():
        sections = [
            ("Dispersion", DISPERSION, dispersion_panels(curve, image)),
            ("Loss and matrix", "", attenuation_panels(curve) + matrix_panels(curve)),
            ("Contours of equal frequency", CONTOURS, contour_panels(curve)),
        ]
    render_page(
        path,
        title=title,
        warnings=curve.warnings,
        lead="−ω² U = div(μ(ω) ∇U)",
        tables=[curve_table(curve, TABLE_ROWS)],
        notes=curve_notes(curve, TABLE_ROWS),
        sections=sections,
        facts=facts,
    )
