"""The report of a map: the speed, μ, its errors, its resolution and the residual that is left."""

import os
from collections.abc import Iterator, Sequence
from itertools import combinations

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..core.law_map import LawMap
from ..data.activity import evenly, moving_part
from ..data.field import Wavefield
from .canvas import Panel, Scale, Span, draw_image, new_axes, page_style
from .html import render_page
from .map_summary import ERRORS, entries, summary_rows
from .panels_field import spans_of
from .table import Units, unit_of

UNKNOWN = "0.85"
MOST_ELONGATED = 4.0
# The colours of the residual reach at least this far, so that a good fit looks dark.
RESIDUAL_SCALE = 0.05
GREY = "Grey marks what the waves do not determine."
SPEED = (
    "The speed is √μ, for a matrix of the mean over all directions. The field is the one that was "
    "mapped, at a moment of strong waves, or its real part at the strongest frequency."
)
RESOLUTION = "Features narrower than this are smoothed. It is finer where the data show detail."
RESIDUAL = (
    "What the map leaves unexplained beyond noise. A bright spot suggests a source or a bad "
    "channel, which --exclude can leave out. A residual that is bright everywhere says that the "
    "equation does not hold."
)


def write_map_page(
    path: str | os.PathLike[str],
    law_map: LawMap,
    field: Wavefield,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
    units: Units = (None, None),
) -> None:
    with page_style():
        sections = _sections(law_map, field, units)
    render_page(
        path,
        title=title,
        warnings=law_map.notices,
        lead=_greek(law_map.equation),
        tables=[(("", ""), [(_greek(name), text) for name, text in summary_rows(law_map, units)])],
        notes=[_greek(law_map.assumption), _greek(ERRORS)],
        sections=sections,
        opening=1,
        facts=facts,
    )


def _greek(text: str) -> str:
    return text.replace("mu", "μ").replace("rho", "ρ").replace("grad ", "∇")


def _sections(
    law_map: LawMap, field: Wavefield, units: Units
) -> list[tuple[str, str, list[Panel]]]:
    spans = [
        Span.around(name, units[name == "t"], places[0], places[1] - places[0], len(places))
        for name, places in law_map.coordinates.items()
    ]
    maps, errors = [], []
    for name, values, stderr in entries(law_map):
        unit = unit_of(name.split()[0], units)
        maps += _panels(values, spans, _greek(name), unit, "viridis", band=2 * stderr)
        errors += _panels(stderr, spans, f"error of {_greek(name)}", unit, "cividis", top=0.0)
    finest = units[law_map.over == "time"]
    resolution = _panels(law_map.resolution, spans, "resolution", finest, "viridis", top=0.0)
    residual = _panels(
        law_map.residual, spans, "residual over u_tt", None, "magma", top=RESIDUAL_SCALE
    )
    squares = law_map.mu.diagonal(0, -2, -1).mean(axis=-1) if law_map.is_matrix else law_map.mu
    speed = _panels(np.sqrt(squares), spans, "speed", unit_of("speed", units), "viridis")
    guide = GREY + (
        " The band is two standard errors wide on each side." if len(spans) == 1 else ""
    )
    return [
        ("The speed and the field", SPEED, [*speed, *_snapshot(field)]),
        ("Map", guide, maps),
        ("Standard error", "", errors),
        ("Resolution", RESOLUTION, resolution),
        ("Where the residual sits", RESIDUAL, residual),
    ]


def _snapshot(field: Wavefield) -> list[Panel]:
    """The strongest of some snapshots or frequencies."""
    frame = max(moving_part(field, evenly(field, 9)), key=np.linalg.norm).real
    shown = np.where(field.mask is not None and field.mask, np.nan, frame)
    return _panels(shown, spans_of(field)[1:], "the field over its peak", None, "RdBu_r")


def _panels(
    values: Array,
    spans: list[Span],
    name: str,
    unit: str | None,
    colours: str,
    band: Array | None = None,
    top: float | None = None,
) -> list[Panel]:
    """With `top`, the scale runs from zero to at least that."""
    known = values[np.isfinite(values)]
    if not len(known):
        return [Panel(f"The {name} is undetermined everywhere.")]
    # A few loose values at the rim must not bleach the rest.
    low, high = np.quantile(known, [0.002, 0.998]) if len(spans) > 1 else (known.min(), known.max())
    limits = (low, high) if top is None else (0.0, max(high, top))
    scale = Scale.of(name, unit, [0.0, *limits])
    if len(spans) == 1:
        return [
            Panel(
                f"Map of {name}.",
                _line(values, band, spans[0], scale, None if top is None else limits),
            )
        ]
    return [
        Panel(f"Map of {name}{where}.", _image(scale(plane), axes, scale, colours, limits))
        for plane, axes, where in _planes(values, spans)
    ]


def _planes(values: Array, spans: list[Span]) -> Iterator[tuple[Array, list[Span], str]]:
    """Cuts through the known point that is nearest to the middle of all known points."""
    points = np.argwhere(np.isfinite(values))
    middle = points[((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()]
    for pair in combinations(range(len(spans)), 2):
        plane = values[tuple(slice(None) if axis in pair else at for axis, at in enumerate(middle))]
        where = "".join(
            f", at {span.name} = {span.centres(values.shape[axis])[middle[axis]]:.6g}"
            for axis, span in enumerate(spans)
            if axis not in pair
        )
        axes = [spans[axis] for axis in pair]
        # Time runs up the page.
        yield (plane.T, axes[::-1], where) if axes[0].name == "t" else (plane, axes, where)


def _image(
    values: Array, spans: list[Span], scale: Scale, colours: str, limits: tuple[float, float]
) -> Figure:
    across, up = spans
    low, high = scale(limits)
    figure, image = draw_image(values, across, up, scale.label, colours, (low, high))
    image.set_cmap(matplotlib.colormaps[colours].with_extremes(bad=UNKNOWN))
    ratio = (up.stop - up.start) / (across.stop - across.start)
    if up.name != "t" and 1 / MOST_ELONGATED <= ratio <= MOST_ELONGATED:
        image.axes.set_box_aspect(ratio)
    return figure


def _line(
    values: Array, band: Array | None, span: Span, scale: Scale, limits: tuple[float, float] | None
) -> Figure:
    figure, axes = new_axes(span.scale.label, scale.label)
    places = span.scale(span.centres(len(values)))
    axes.plot(places, scale(values))
    if band is not None:
        axes.fill_between(
            places, scale(values - band), scale(values + band), alpha=0.3, linewidth=0
        )
    whole_height = axes.get_xaxis_transform()
    axes.fill_between(places, 0, 1, list(np.isnan(values)), color=UNKNOWN, transform=whole_height)
    axes.set_xlim(*span.scale([span.start, span.stop]))
    if limits is not None:
        # A residual of zero must not hide in the frame.
        axes.set_ylim(*np.array([-0.03, 1.05]) * scale(limits[1]))
    axes.grid(alpha=0.3)
    return figure
