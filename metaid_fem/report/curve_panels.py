"""Pictures of a curve."""

import itertools
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Array
from ..core.curve import Curve, CurvePoint, DispersionImage, curve_unit, entry_names
from .canvas import Panel, Scale, new_axes

# The half-width of a 95 % interval, in standard errors.
BARS = 1.96
MOST_CONTOURS = 6
DECIBELS = 25
COLOURS = ("#d62728", "#1f77b4", "#e08a00", "#9467bd", "#2ca02c", "#8c564b")
# Frequencies, values, and the standard errors of those.
Series = tuple[Array, Array, Array]


def dispersion_panels(curve: Curve, image: DispersionImage | None) -> list[Panel]:
    speeds = _by_branch(curve, "speed")
    panels = [] if image is None or len(image.frequencies) < 2 else [_image(curve, image, speeds)]
    if not speeds:
        return [*panels, Panel("No frequency gives a speed, so there is no curve.")]
    return [*panels, _plot(curve, "speed", speeds, "The phase speed.")]


def attenuation_panels(curve: Curve) -> list[Panel]:
    series = _by_branch(curve, "attenuation")
    caption = "The amplitude falls as exp(−attenuation · distance) along a plane wave."
    return [_plot(curve, "attenuation", series, caption, level=0.0)] if series else []


def matrix_panels(curve: Curve) -> list[Panel]:
    """The entries of μ on branch 0. In 1D the speed says it all."""
    points = [point for point in curve.points if point.branch == 0 and not point.is_blank]
    if not points or len(points[0].mu) == 1:
        return []
    entries = {
        name.replace("mu_", "μ "): [(p.frequency, p.mu[pair], p.mu_stderr[pair]) for p in points]
        for name, pair in entry_names(curve.axes).items()
    }
    series = _known(entries)
    return [_plot(curve, "mu", series, "The real part of μ on branch 0.")] if series else []


def contour_panels(curve: Curve) -> list[Panel]:
    """k·μk = ω² on branch 0, in each plane of two axes."""
    dimension = len(curve.points[0].mu) if curve.points else 1
    points = [p for p in curve.points if p.branch == 0 and np.isfinite(p.mu).all()]
    points = [p for p in points if np.linalg.eigvalsh(p.mu)[0] > 0]
    if not points:
        return [Panel("No frequency gives the whole matrix.")] * (dimension > 1)
    shown = np.unique(np.linspace(0, len(points) - 1, MOST_CONTOURS).round().astype(int))
    planes = itertools.combinations(range(dimension), 2)
    return [_contours(curve, [points[n] for n in shown], list(plane)) for plane in planes]


def _by_branch(curve: Curve, name: str) -> dict[str, Series]:
    rows: dict[str, list[tuple[float, float, float]]] = {}
    for point in curve.points:
        row = point.frequency, getattr(point, name), getattr(point, f"{name}_stderr")
        rows.setdefault(f"branch {point.branch}", []).append(row)
    return _known(rows)


def _known(rows: dict[str, list[Any]]) -> dict[str, Series]:
    kept = {label: np.array([r for r in own if np.isfinite(r[1])]) for label, own in rows.items()}
    return {label: (own[:, 0], own[:, 1], own[:, 2]) for label, own in kept.items() if len(own)}


def _scale(curve: Curve, name: str, values: Any, label: str | None = None) -> Scale:
    # With 0 among the values, no offset is taken out of a flat curve.
    return Scale.of(label or name, curve_unit(name, curve.units), np.r_[0, np.ravel(values)])


def _bars(axes: Axes, series: dict[str, Series], across: Scale, up: Scale) -> None:
    for (label, (x, y, errors)), colour in zip(series.items(), itertools.cycle(COLOURS)):
        style: dict[str, Any] = {"ms": 2 if len(x) > 40 else 4, "lw": 0.7, "color": colour}
        axes.errorbar(across(x), up(y), BARS * errors / up.factor, fmt="o", label=label, **style)
    if len(series) > 1:
        axes.legend(ncols=1 + len(series) // 4)


def _plot(
    curve: Curve, name: str, series: dict[str, Series], caption: str, level: float | None = None
) -> Panel:
    frequencies, values, errors = map(np.concatenate, zip(*series.values(), strict=True))
    across = _scale(curve, "frequency", frequencies)
    up = _scale(curve, name, abs(values) + errors, name.replace("mu", "μ"))
    figure, axes = new_axes(across.label, up.label)
    if level is not None:
        axes.axhline(level, color="0.6", lw=0.7)
    _bars(axes, series, across, up)
    axes.ticklabel_format(useOffset=False)
    return Panel(caption, figure)


def _image(curve: Curve, image: DispersionImage, speeds: dict[str, Series]) -> Panel:
    series = {label: (f, f / c, f / c**2 * errors) for label, (f, c, errors) in speeds.items()}
    frequencies, wavenumbers = image.frequencies, image.wavenumbers / (2 * np.pi)
    rows, columns = len(frequencies), len(wavenumbers)
    if series:
        # Show the branches with some room, and not the empty rest of the spectrum.
        f, k, _ = map(np.concatenate, zip(*series.values(), strict=True))
        rows = int(np.searchsorted(frequencies, 1.25 * f.max())) + 2
        columns = int(np.searchsorted(wavenumbers, 1.6 * k.max())) + 2
    frequencies, wavenumbers = frequencies[:rows], wavenumbers[:columns]
    across, up = _scale(curve, "frequency", frequencies), _scale(curve, "wavenumber", wavenumbers)
    figure, axes = new_axes(across.label, up.label)
    level = 10 * np.log10(np.maximum(image.power[:rows, :columns].T, 1e-10))
    # The darkest greys would hide the points.
    greys = matplotlib.colors.ListedColormap(np.linspace([0.2] * 3, [1] * 3, 64))
    mesh = axes.pcolormesh(
        across(frequencies), up(wavenumbers), level, cmap=greys, vmin=-DECIBELS, vmax=0
    )
    figure.colorbar(mesh, ax=axes, label="power (dB)")
    _bars(axes, series, across, up)
    axes.set_ylim(0, float(up(wavenumbers[-1])))
    return Panel("The power of the field, over the greatest at the same frequency.", figure)


def _contours(curve: Curve, points: list[CurvePoint], plane: list[int]) -> Panel:
    angles = np.linspace(0, 2 * np.pi, 181)
    rays = np.array([np.cos(angles), np.sin(angles)])
    stiffness = [np.einsum("ia,ij,ja->a", rays, p.mu[np.ix_(plane, plane)], rays) for p in points]
    rings = [p.frequency * rays / np.sqrt(s) for p, s in zip(points, stiffness, strict=True)]
    across, up = (_scale(curve, "wavenumber", rings, f"wavenumber along {'xyz'[a]}") for a in plane)
    figure, axes = new_axes(across.label, up.label)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(points)))
    for point, (x, y), colour in zip(points, rings, colours, strict=True):
        axes.plot(across(x), up(y), color=colour, label=f"{point.frequency:.4g}")
    axes.set_aspect("equal", adjustable="datalim")
    title = _scale(curve, "frequency", 1.0).label
    figure.legend(title=title, loc="outside right center")
    return Panel("Contours of branch 0.", figure)
