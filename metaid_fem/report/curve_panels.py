"""Pictures of a curve."""

import itertools
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Array
from ..core.curve import Curve, CurvePoint, DispersionImage, SpectrumSlice, curve_unit, entry_names
from .canvas import Panel, Scale, new_axes

# The half-width of a 95 % interval, in standard errors.
BARS = 1.96
DECIBELS = 25
COLOURS = ("#d62728", "#1f77b4", "#e08a00", "#9467bd", "#2ca02c", "#8c564b")
GAP = {"color": "#f2c14e", "alpha": 0.4, "lw": 0}
# For each label, rows of a frequency, a value and its standard error.
Series = dict[str, list[tuple[float, float, float]]]


def band_panels(curve: Curve, image: DispersionImage | None) -> list[Panel]:
    """Frequency against the wavenumber, and against the decay. Signs are kept on a line."""
    if image is None or all(point.is_blank for point in curve.points):
        return [Panel("No frequency gives a wave, so there is no curve.")]
    if len(image.frequencies) < 2 and image.slices:
        return []
    frequencies = [point.frequency for point in curve.points if not point.is_blank]
    room = 0.05 * (np.ptp(frequencies) or frequencies[0])
    limits = np.array([max(min(frequencies) - room, 0), max(frequencies) + room])
    up, panels = _scale(curve, "frequency", limits), []
    captions = {
        "wavenumber": "The waves, over the power of the field at each frequency.",
        "decay": "Their amplitude falls as exp(−decay · x).",
    }
    for column, (name, caption) in enumerate(captions.items()):
        rows = [
            (point.frequency, *wave[column :: 2 - column], point.branch, point.reason == "band-gap")
            for point in curve.points
            for wave in _waves(point)
        ]
        f, value, error, branch, in_gap = np.reshape(rows, (-1, 5)).T
        reach = 1.3 * np.max(abs(value) + error, initial=0) or image.wavenumbers[-1]
        across = _scale(curve, "wavenumber", reach, name)
        figure, axes = new_axes(across.label, up.label)
        if name == "wavenumber" and len(image.frequencies) > 1:
            _spectrum(axes, across(image.wavenumbers), up(image.frequencies), image.power)
        _shade_gaps(axes, curve, up)
        for number, decays in itertools.product(np.unique(branch).astype(int), (False, True)):
            chosen = (branch == number) & (in_gap == decays)
            style = _style(len(f), COLOURS[number % len(COLOURS)], "x" if decays else "o")
            label = f"branch {number}" if branch.any() and not decays else None
            bars = BARS * across(error[chosen])
            axes.errorbar(across(value[chosen]), up(f[chosen]), xerr=bars, label=label, **style)
        is_signed = not image.slices or name == "decay"
        axes.set(xlim=across([-reach * is_signed, reach]), ylim=up(limits))
        axes.axvline(0, color="0.6", lw=0.7)
        if name == "decay" and axes.get_legend_handles_labels()[0]:
            axes.legend()
        panels.append(Panel(caption, figure))
    return panels


def _waves(point: CurvePoint) -> list[tuple[float, float, float]]:
    """Wavenumber, decay and error: of each wave on a line, and of the mean one in a plane."""
    if len(point.mu) == 1:
        return [(w.wavevector[0], w.decay[0], w.wavevector_stderr) for w in point.waves]
    k = 2 * np.pi / point.wavelength
    return [(k, point.attenuation, k * point.speed_stderr / point.speed)] * bool(np.isfinite(k))


def _shade_gaps(axes: Axes, curve: Curve, up: Scale) -> None:
    """A gap for one direction covers the half of the diagram in which its waves decay."""
    for number, gap in enumerate(curve.gaps):
        left, right = {1: (0.5, 1), -1: (0, 0.5)}.get(gap.direction or 0, (0, 1))
        style: dict[str, Any] = GAP | {"lw": 2 * (gap.lower == gap.upper)}
        axes.axhspan(
            gap.lower / up.factor,
            gap.upper / up.factor,
            left,
            right,
            label=None if number else "gap",
            **style,
        )


def contour_panels(curve: Curve, image: DispersionImage | None) -> list[Panel]:
    return [_contour(curve, each) for each in (image.slices if image else ())]


def _contour(curve: Curve, spectrum: SpectrumSlice) -> Panel:
    near = [p for p in curve.points if abs(p.frequency / spectrum.frequency - 1) < 1e-9 and p.waves]
    waves = [np.array([wave.wavevector[:2] for wave in point.waves]) for point in near]
    reach = 1.4 * max(abs(k).max() for k in waves)
    across, up = (_scale(curve, "wavenumber", reach, f"wavenumber along {a}") for a in "xy")
    figure, axes = new_axes(across.label, up.label)
    _spectrum(axes, across(spectrum.kx), up(spectrum.ky), spectrum.power.T)
    for point, k in zip(near, waves, strict=True):
        axes.plot(*across(k.T), "o", ms=2, color=COLOURS[point.branch % len(COLOURS)])
    axes.set(xlim=across([-reach, reach]), ylim=up([-reach, reach]), aspect="equal")
    caption = f"At the frequency {spectrum.frequency:.4g} {curve_unit('frequency', curve.units)}"
    return Panel(caption.strip() + (", seen along z." if len(curve.axes) > 2 else "."), figure)


def law_panels(curve: Curve) -> list[Panel]:
    speeds: Series = {}
    for point, name in itertools.product(curve.points, ("speed", "group_speed")):
        label = f"{'phase' if name == 'speed' else 'group'}, branch {point.branch}"
        row = point.frequency, getattr(point, name), getattr(point, f"{name}_stderr")
        speeds.setdefault(label, []).append(row)
    main = [point for point in curve.points if point.branch == 0 and len(point.mu) > 1]
    entries = {
        name.replace("mu_", "μ "): [(p.frequency, p.mu[pair], p.mu_stderr[pair]) for p in main]
        for name, pair in entry_names(curve.axes).items()
    }
    return [
        *_plot(curve, "speed", speeds, "The phase speed and the group speed."),
        *_plot(curve, "mu", entries, "The real part of μ on branch 0."),
    ]


def _plot(curve: Curve, name: str, series: Series, caption: str) -> list[Panel]:
    kept = {label: [r for r in rows if np.isfinite(r[1])] for label, rows in series.items()}
    known = {label: np.transpose(rows) for label, rows in kept.items() if rows}
    if not known:
        return []
    frequencies, values, errors = np.hstack([*known.values()])
    across = _scale(curve, "frequency", frequencies)
    up = _scale(curve, name, abs(values) + errors, name.replace("mu", "μ"))
    figure, axes = new_axes(across.label, up.label)
    for (label, (x, y, error)), colour in zip(known.items(), itertools.cycle(COLOURS)):
        axes.errorbar(across(x), up(y), BARS * up(error), label=label, **_style(len(x), colour))
    axes.legend(ncols=1 + len(known) // 4)
    axes.ticklabel_format(useOffset=False)
    return [Panel(caption, figure)]


def _spectrum(axes: Axes, x: Array, y: Array, power: Array) -> None:
    # The darkest greys would hide the points.
    greys = matplotlib.colors.ListedColormap(np.linspace([0.3] * 3, [1] * 3, 64))
    level = 10 * np.log10(np.maximum(power, 1e-10))
    mesh = axes.pcolormesh(x, y, level, cmap=greys, vmin=-DECIBELS, vmax=0)
    axes.figure.colorbar(mesh, ax=axes, label="power (dB)")


def _scale(curve: Curve, name: str, values: Any, label: str | None = None) -> Scale:
    # With 0 among the values, no offset is taken out of a flat curve.
    return Scale.of(label or name, curve_unit(name, curve.units), np.r_[0, np.ravel(values)])


def _style(count: int, colour: str, marker: str = "o") -> dict[str, Any]:
    return {"fmt": marker, "ms": 2.5 if count > 40 else 4, "lw": 0.7, "color": colour}
