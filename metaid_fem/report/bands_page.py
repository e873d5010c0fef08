"""The report of `metaid bands`, and the picture of `metaid curve --against`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Array
from ..core.bands import BandComparison, Bands, bands_notes, bands_table
from .canvas import Panel, Scale, new_axes, page_style, vector_text
from .html import render_page

BAND, MARK, GAP = "#1f77b4", "#d62728", "#e08a00"


def write_bands_page(
    path: Path, bands: Bands, *, title: str, facts: Sequence[tuple[str, str]]
) -> None:
    with page_style():
        panels = band_panels(bands)
    render_page(
        path,
        title=title,
        warnings=bands.warnings,
        lead="(ρ u_t)_t = div(μ ∇u), with u = exp(i k·x − 2πi · frequency · t + growth · t) v and v periodic",
        tables=[bands_table(bands)],
        notes=bands_notes(bands),
        sections=[("Bands", "", panels)],
        facts=facts,
    )


def band_panels(bands: Bands) -> list[Panel]:
    k = bands.wavevectors
    way = (
        np.r_[0, np.linalg.norm(np.diff(k, axis=0), axis=1).cumsum()] if k.shape[1] > 1 else k[:, 0]
    )
    across = Scale.of(
        "distance along the wavevectors" if k.shape[1] > 1 else "wavenumber", "rad/length", way
    )

    def diagram(name: str, unit: str, values: Array) -> tuple[Axes, Scale]:
        up = Scale.of(name, unit, np.r_[0, values.ravel()])
        axes = new_axes(across.label, up.label)[1]
        # Modulated bands jump from one harmonic to another, where a line would be untrue.
        style = "-" if bands.corners and not bands.time_period else "."
        axes.plot(across(way), up(values), style, color=BAND, markersize=3)
        places = across([way[n] for n, _ in bands.corners])
        axes.secondary_xaxis("top").set_xticks(places, [name for _, name in bands.corners])
        for place in places:
            axes.axvline(place, color="0.85", zorder=0)
        axes.margins(x=0 if bands.corners else 0.05)
        axes.set_ylim(bottom=0)
        return axes, up

    axes, up = diagram("frequency", "cycles/time", bands.frequencies)
    if bands.mu is not None and bands.drift is not None:
        drift = k @ bands.drift
        law = (drift + np.sqrt(drift**2 + ((k @ bands.mu) * k).sum(axis=1).clip(0))) / (2 * np.pi)
        axes.plot(
            across(way),
            up(law),
            "--" if bands.corners else "x",
            color=MARK,
            linewidth=1,
            scaley=False,
        )
    for gap in (gap for gap in bands.gaps if gap.kind == "frequency"):
        # A gap along an axis is drawn where the path runs along it.
        on_axis = k @ np.array(gap.along or 0 * k[0])
        beside = np.isclose(on_axis if gap.one_way else abs(on_axis), np.linalg.norm(k, axis=1))
        ends = up([gap.lower, gap.upper])
        axes.fill_between(
            across(way),
            *ends,
            where=beside | (gap.along is None),
            color=GAP,
            alpha=0.3,
            linewidth=0,
        )
    panels = [
        Panel(
            "The bands in blue, the long-wave law in red, and gaps in frequency shaded.",
            axes.figure,
        )
    ]
    if bands.growth.any():
        figure = diagram("growth", "1/time", bands.growth)[0].figure
        panels.append(Panel("The amplitude of each wave rises as exp(growth · t).", figure))
    return panels


def comparison_panels(comparison: BandComparison) -> list[Panel]:
    bands, direction = comparison.line, comparison.direction
    line, measured = bands.wavevectors @ direction, comparison.wavevectors @ direction
    across = Scale.of(
        "wavenumber" + f" along {vector_text(direction)}" * (len(direction) > 1), "rad/length", line
    )
    up = Scale.of("frequency", "cycles/time", np.r_[0, comparison.measured])
    figure, axes = new_axes(across.label, up.label)
    style = "." if bands.time_period else "-"
    axes.plot(across(line), up(bands.frequencies), style, color=BAND, markersize=2)[0].set_label(
        "predicted"
    )
    shown = comparison.on_line
    axes.plot(
        across(measured[shown]),
        up(comparison.measured[shown]),
        "o",
        color=MARK,
        markersize=4,
        fillstyle="none",
        label="measured",
    )
    axes.set_ylim(0, 1.15 * up(comparison.measured.max()))
    axes.legend(loc="lower right")
    return [Panel(" ".join(comparison.notes()), figure)]
