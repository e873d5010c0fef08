"""The report of `metaid bands`, and the picture of `metaid curve --against`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..core.bands import BandComparison, Bands, bands_notes, bands_table
from .canvas import Panel, Scale, new_axes, page_style, vector_text
from .html import render_page

BAND, MARK, GAP = "#1f77b4", "#d62728", "#f6dcb2"
DIAGRAM = "The bands in blue, the long-wave law in red, and the gaps in frequency shaded."
GROWTH = "The amplitude of each wave rises as exp(growth · t)."


def write_bands_page(
    path: Path, bands: Bands, *, title: str, facts: Sequence[tuple[str, str]]
) -> None:
    with page_style():
        panels = band_panels(bands)
    render_page(
        path,
        title=title,
        warnings=bands.warnings,
        lead="The waves exp(i k·x − iωt) v of (ρ u_t)_t = div(μ ∇u), where v is periodic",
        tables=[bands_table(bands)],
        notes=bands_notes(bands),
        sections=[("Bands", "", panels)],
        facts=facts,
    )


def band_panels(bands: Bands) -> list[Panel]:
    k, name = bands.wavevectors, "wavenumber"
    way = k[:, 0]
    if k.shape[1] > 1:
        way, name = (
            np.r_[0, np.linalg.norm(np.diff(k, axis=0), axis=1).cumsum()],
            "path length in k",
        )
    across = Scale.of(name, "rad/length", way)
    up = Scale.of("frequency", "cycles/time", np.r_[0, bands.frequencies.max()])
    figure, x = _diagram(bands, across, way, up, bands.frequencies), across(way)
    axes = figure.axes[0]
    if bands.mu is not None and bands.drift is not None:
        drift, square = k @ bands.drift, ((k @ bands.mu) * k).sum(axis=1)
        law = (drift + np.sqrt(abs(drift**2 + square))) / (2 * np.pi)
        axes.plot(x, up(law), "--" if bands.corners else "x", color=MARK, lw=1, scaley=False)
    for gap in (gap for gap in bands.gaps if gap.kind == "frequency"):
        # A gap along an axis is drawn where the path runs along it.
        along = k @ gap.direction if gap.direction else np.linalg.norm(k, axis=1)
        beside = np.isclose(abs(along), np.linalg.norm(k, axis=1))
        axes.fill_between(x, up(gap.lower), up(gap.upper), beside, color=GAP, lw=0, zorder=0)
        if gap.one_way:
            label = f"stopped towards {vector_text(gap.direction)}"
            axes.text(x[beside].max(), float(up(gap.upper)), label, ha="right", size=7)
    if not bands.growth.any():
        return [Panel(DIAGRAM, figure)]
    up = Scale.of("growth", "1/time", bands.growth)
    return [Panel(DIAGRAM, figure), Panel(GROWTH, _diagram(bands, across, way, up, bands.growth))]


def comparison_panels(comparison: BandComparison) -> list[Panel]:
    bands, direction, shown = comparison.line, comparison.direction, comparison.on_line
    way, name = bands.wavevectors @ direction, f"wavenumber along {vector_text(direction)}"
    across = Scale.of(name if len(direction) > 1 else "wavenumber", "rad/length", way)
    up = Scale.of("frequency", "cycles/time", np.r_[0, comparison.measured])
    figure, axes = new_axes(across.label, up.label)
    style = "." if bands.time_period else "-"
    lines = axes.plot(across(way), up(bands.frequencies), style, color=BAND, ms=2)
    x, y = across(comparison.wavevectors[shown] @ direction), up(comparison.measured[shown])
    marks = axes.plot(x, y, "o", color=MARK, ms=4, fillstyle="none")
    axes.set_ylim(0, 1.15 * y.max())
    axes.legend([lines[0], *marks], ["predicted", "measured"], loc="lower right")
    return [Panel(" ".join(comparison.notes()), figure)]


def _diagram(bands: Bands, across: Scale, way: Array, up: Scale, values: Array) -> Figure:
    figure, axes = new_axes(across.label, up.label)
    # Modulated bands jump from one harmonic to another, where a line would be untrue.
    style = "-" if bands.corners and not bands.time_period else "."
    axes.plot(across(way), up(values), style, color=BAND, ms=3)
    places = across([way[n] for n, _ in bands.corners])
    axes.secondary_xaxis("top").set_xticks(places, [name for _, name in bands.corners])
    for place in places:
        axes.axvline(place, color="0.85", zorder=0)
    axes.margins(x=0 if bands.corners else 0.05)
    axes.set_ylim(bottom=0)
    return figure
