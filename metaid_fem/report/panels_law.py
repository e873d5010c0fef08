"""Pictures of the fitted law: its curve over the spectrum, and speed against direction."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..core.arrays import Array
from ..core.form import law_of, minimise
from ..core.result import Result
from ..core.speeds import frequencies, speed_terms, speeds_along
from ..core.symmetric import to_entries
from ..data.activity import Activity, strong_directions
from ..data.field import Wavefield
from ..data.spectrum import Band, Spectrum, spectra
from .canvas import Panel, Scale, Span, draw_image, new_axes, pooled, vector_text

DECIBELS = 45
CURVE = "#00e5ff"


def _parameters(result: Result) -> Array:
    """θ, with NaN where it is not determined."""
    return np.hstack([to_entries(result.mu), *result.terms.values()])


def _has_all_speeds(result: Result) -> bool:
    terms = (result.terms[name] for name in speed_terms(law_of(result.form)))
    return all(np.isfinite(values).all() for values in (result.mu, *terms))


def dispersion_curve(result: Result, direction: Array, wavenumbers: Array) -> Array:
    """Both frequencies in cycles, shape (2, ...). NaN where the data give no travelling wave."""
    law, theta = law_of(result.form), _parameters(result)
    if any(np.allclose(speed.direction, direction) for speed in result.speeds):
        # Along this direction all matrices that fit give the same.
        theta = np.where(np.isnan(theta), minimise(result.form), theta)
    omega = frequencies(law, theta, np.multiply.outer(direction, 2 * np.pi * wavenumbers))
    travels = ((omega[0] - omega[1]) ** 2).real >= 0
    return np.where(travels, omega.real / (2 * np.pi), np.nan)


def spectrum_panels(
    field: Wavefield, activity: Activity, result: Result, band: Band | None
) -> list[Panel]:
    if result.speeds and not _has_all_speeds(result):
        directions = [np.array(speed.direction) for speed in result.speeds[: field.dimension]]
    else:
        directions = strong_directions(field, activity)
    cuts = spectra(field, activity, directions, band)
    return [_spectrum_panel(field, cut, result, band) for cut in cuts]


def _spectrum_panel(field: Wavefield, cut: Spectrum, result: Result, band: Band | None) -> Panel:
    along = "x" if field.dimension == 1 else vector_text(cut.direction)
    across = _inverse_span(f"wavenumber along {along}", field.units[0], cut.wavenumbers)
    up = _inverse_span("frequency", field.units[1], cut.frequencies)
    power = pooled(cut.power)
    level = 10 * np.log10(np.maximum(power / (power.max() or 1.0), 1e-30))
    figure, image = draw_image(level.T, across, up, "power (dB)", "magma", (-DECIBELS, 0))
    axes = image.axes
    axes.set_autoscale_on(False)
    axes.set_ylim(bottom=0)
    caption = f"Waves that travel along {along} are on the right, those against it on the left."

    wavenumbers = np.linspace(across.start, across.stop, 801)
    roots = dispersion_curve(result, cut.direction, wavenumbers)
    if np.isfinite(roots).any():
        # Dashes let the ridge show through; the outline keeps them visible on its bright crest.
        outline = [withStroke(linewidth=2.2, foreground="black")]
        lines = axes.plot(across.scale(wavenumbers), up.scale(roots.T), color=CURVE, lw=1.2)
        for line in lines:
            line.set(dashes=(4, 4), path_effects=outline, gid="law")
        poor = any(notice.code == "poor-fit" for notice in result.warnings)
        lines[0].set_label("fitted law (poor fit)" if poor else "fitted law")
    else:
        caption += " There is no curve: the data determine no travelling wave in this direction."
    for index, edge in enumerate(edge for edge in band or () if edge and edge < up.stop):
        label = None if index else "edge of the band"
        axes.axhline(float(up.scale(edge)), color="0.6", ls=":", label=label)
    if axes.get_legend_handles_labels()[0]:
        _legend_above(axes)
    return Panel(caption, figure)


def _inverse_span(name: str, unit: str | None, values: Array) -> Span:
    inverse = None if not unit else "Hz" if unit == "s" else f"1/{unit}"
    return Span.around(name, inverse, values[0], values[1] - values[0], len(values))


def speed_panels(result: Result, unit: str | None) -> list[Panel]:
    dimension = len(result.mu)
    if dimension > 1 and _has_all_speeds(result):
        return [_speed_curves(result, plane, unit) for plane in combinations(range(dimension), 2)]
    if not result.speeds:
        return [Panel("The data determine no speed.")]
    return [_speed_bars(result, unit)]


def _speed_curves(result: Result, plane: tuple[int, int], unit: str | None) -> Panel:
    law, theta = law_of(result.form), _parameters(result)
    angles = np.linspace(0, 180, 181)
    circle = np.c_[np.cos(np.radians(angles)), np.sin(np.radians(angles))]
    forward, backward = speeds_along(law, theta, np.eye(law.dimension)[:, plane] @ circle.T)
    # One scale for all planes.
    fastest = max(
        forward.max(), backward.max(), *(max(s.forward, s.backward) for s in result.speeds)
    )
    scale = Scale.of("speed", unit, [0.0, fastest])
    first, second = ("xyz"[axis] for axis in plane)
    figure, axes = new_axes(f"direction, in degrees from {first} towards {second}", scale.label)
    axes.plot(angles, scale(forward), color="C0", lw=2.5, label="forward")
    axes.plot(angles, scale(backward), color="C1", lw=2.5, dashes=(3, 3), label="backward")
    axes.set(xlim=(0, 180), xticks=range(0, 181, 30), ylim=(0, 1.1 * scale(fastest) or 1))
    axes.grid(alpha=0.3)
    _legend_above(axes)
    return Panel(f"In the {first}{second} plane.{_reciprocity(result)}", figure)


def _speed_bars(result: Result, unit: str | None) -> Panel:
    speeds = np.array([(speed.forward, speed.backward) for speed in result.speeds])
    scale = Scale.of("speed", unit, [0.0, np.nan_to_num(speeds).max()])
    figure, axes = new_axes("direction", scale.label)
    places = np.arange(len(speeds))
    for name, shift, heights in zip(("forward", "backward"), (-0.2, 0.2), speeds.T, strict=True):
        bars = axes.bar(places + shift, scale(heights), 0.36, label=name)
        axes.bar_label(bars, fmt="%.4g", fontsize=9, rotation=90 if len(speeds) > 3 else 0)
    line = len(result.mu) == 1
    names = ["x"] if line else [vector_text(speed.direction) for speed in result.speeds]
    axes.set_xticks(
        places, [name.replace(", ", ",\n") if len(names) > 2 else name for name in names]
    )
    axes.set_xlim(-0.9, len(speeds) - 0.1)
    axes.margins(y=0.15)
    _legend_above(axes)
    caption = "Along x." if line else "The data determine the speed only in these directions."
    return Panel(caption + _reciprocity(result), figure)


def _reciprocity(result: Result) -> str:
    return "" if speed_terms(law_of(result.form)) else " Under this law both speeds are the same."


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
