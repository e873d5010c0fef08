"""The report of a map: μ, its errors, its resolution and the residual that is left."""

import os
from collections.abc import Iterator, Sequence
from itertools import combinations

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..core.law_map import LawMap
from .canvas import Panel, Scale, Span, draw_image, new_axes, page_style
from .html import render_page
from .map_summary import ERRORS, assumption, entries, summary_rows
from .table import Units, unit_of

UNKNOWN = "0.85"
MOST_ELONGATED = 4.0
# The colours of the residual reach at least this far, so that a good fit looks dark.
RESIDUAL_SCALE = 0.05
GREY = "Grey marks what the waves do not determine."
RESOLUTION = "Features narrower than this are smoothed. It is finer where the data show detail."
RESIDUAL = (
    "What the map leaves unexplained beyond noise. A bright spot suggests a source or a bad "
    "channel, which --exclude can leave out. A residual that is bright everywhere says that the "
    "equation does not hold."
)


def write_map_page(
    path: str | os.PathLike[str],
    law_map: LawMap,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
    units: Units = (None, None),
) -> None:
    with page_style():
        sections = _sections(law_map, units)
    render_page(
        path,
        title=title,
        warnings=law_map.notices,
        lead=_greek(law_map.equation),
        tables=[(("", ""), [(_greek(name), text) for name, text in summary_rows(law_map, units)])],
        notes=[_greek(assumption(law_map)), _greek(ERRORS)],
        sections=sections,
        facts=facts,
    )


def _greek(text: str) -> str:
    return text.replace("mu", "μ").replace("grad ", "∇")


def _sections(law_map: LawMap, units: Units) -> list[tuple[str, str, list[Panel]]]:
    spans = [
        Span.around(name, units[name == "t"], places[0], places[1] - places[0], len(places))
        for name, places in law_map.coordinates.items()
    ]
    of_mu, maps, errors = unit_of("mu", units), [], []
    for name, values, stderr in entries(law_map):
        maps += _panels(values, spans, _greek(name), of_mu, "viridis", band=2 * stderr)
        errors += _panels(stderr, spans, f"error of {_greek(name)}", of_mu, "cividis", top=0.0)
    unit = units[law_map.over == "time"]
    resolution = _panels(law_map.resolution, spans, "resolution", unit, "viridis", top=0.0)
    residual = _panels(
        law_map.residual, spans, "residual over u_tt", None, "magma", top=RESIDUAL_SCALE
    )
    guide = GREY + (
        " The band is two standard errors wide on each side." if len(spans) == 1 else ""
    )
    return [
        ("Map", guide, maps),
        ("Standard error", "", errors),
        ("Resolution", RESOLUTION, resolution),
        ("Where the residual sits", RESIDUAL, residual),
    ]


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
