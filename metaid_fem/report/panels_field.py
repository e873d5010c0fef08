"""Pictures in space and time: a snapshot of the field, and where the residual sits."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..data.activity import Activity
from ..data.field import Wavefield
from .canvas import Panel, Scale, Span, draw_image, new_axes, pooled

LONGEST_EXCERPT = 2400
MOST_ELONGATED = 4.0
EXCERPT_SAMPLES = 2**21
RESIDUAL = "residual relative to u_tt"


def snapshot_panels(field: Wavefield, activity: Activity) -> list[Panel]:
    time, *space = spans_of(field)
    moment = activity.typical
    values = shown(field, moment, moment + 1)[0]
    when = f"snapshot {moment}, {_place(time, field.values.shape[0], moment)}"
    if field.dimension == 1:
        return [
            Panel(f"The field at {when}.", _profile(values, space[0], "u")),
            _excerpt(field, moment),
        ]
    peak = np.unravel_index(np.nanargmax(np.abs(values - activity.static)), values.shape)
    panels = []
    for plane in combinations(range(field.dimension), 2):
        index = tuple(slice(None) if axis in plane else at for axis, at in enumerate(peak))
        where = "".join(
            f", in the plane {_place(span, values.shape[axis], int(peak[axis]))}"
            for axis, span in enumerate(space)
            if axis not in plane
        )
        figure, _ = wave_image(values[index], space[plane[0]], space[plane[1]], values)
        panels.append(Panel(f"The field at {when}{where}.", figure))
    return panels


def residual_panels(field: Wavefield, residual: Array) -> list[Panel]:
    """`residual` has axes (t, x, ...) that span the record evenly."""
    spans = spans_of(field)

    def over_others(*kept: int) -> Array:
        others = tuple(axis for axis in range(residual.ndim) if axis not in kept)
        return np.sqrt(np.mean(np.square(residual, dtype=float), axis=others))

    def image(values: Array, across: Span, up: Span) -> Figure:
        values = pooled(values)
        scale = Scale.of(RESIDUAL, None, [0.0, values.max()])
        return _map(scale(values), across, up, scale.label, "magma", (0, scale(values).max() or 1))

    if field.dimension == 1:
        panels = [Panel("In space and time.", image(residual.T, spans[1], spans[0]))]
    else:
        panels = []
        for i, j in combinations(range(1, residual.ndim), 2):
            others = " and ".join(span.name for span in spans if span not in (spans[i], spans[j]))
            figure = image(over_others(i, j), spans[i], spans[j])
            panels.append(Panel(f"In space: root mean square over {others}.", figure))
    history = _profile(over_others(0), spans[0], RESIDUAL, from_zero=True)
    return [*panels, Panel("In time: root mean square over space.", history)]


def shown(field: Wavefield, start: int, stop: int) -> Array:
    values = np.asarray(field.values[start:stop], float)
    return np.where(field.mask is not None and field.mask, np.nan, values)


def spans_of(field: Wavefield) -> list[Span]:
    origin = field.origin
    units = [field.units[1], *[field.units[0]] * field.dimension]
    axes = zip("txyz", units, origin, (field.dt, *field.dx), field.values.shape, strict=False)
    return [Span.around(*axis) for axis in axes]


def _place(span: Span, count: int, index: int) -> str:
    step = (span.stop - span.start) / count
    place = round(span.start + (index + 0.5) * step, 2 - int(np.log10(step) // 1)) + 0.0
    return f"{span.name} = {place:.15g} {span.unit or ''}".strip()


def _excerpt(field: Wavefield, moment: int) -> Panel:
    count, width = field.values.shape
    length = min(count, LONGEST_EXCERPT, max(EXCERPT_SAMPLES // width, 16))
    start = int(np.clip(moment - length // 2, 0, count - length))
    values = shown(field, start, start + length)
    time, space = spans_of(field)
    time = Span("t", time.unit, *(time.start + field.dt * at for at in (start, start + length)))
    part = f"Snapshots {start} to {start + length - 1} of {count}."
    figure, _ = wave_image(values.T, space, time, values)
    return Panel("The whole record." if length == count else part, figure)


def _profile(values: Array, span: Span, name: str, from_zero: bool = False) -> Figure:
    scale = Scale.of(name, None, [0.0, values.max()] if from_zero else values[~np.isnan(values)])
    figure, axes = new_axes(span.scale.label, scale.label)
    if len(values) > LONGEST_EXCERPT:
        low, high = pooled(values, np.minimum), pooled(values, np.maximum)
        places = span.scale(span.centres(len(low)))
        axes.fill_between(places, scale(low), scale(high), color="C0")
    else:
        axes.plot(span.scale(span.centres(len(values))), scale(values))
    axes.set_xlim(*span.scale([span.start, span.stop]))
    axes.set_ylim(bottom=0 if from_zero else None)
    axes.grid(alpha=0.3)
    return figure


def wave_image(values: Array, across: Span, up: Span, whole: Array) -> tuple[Figure, Scale]:
    """Colours centre on the median of `whole`, and a few spikes do not bleach the rest."""
    whole = whole[~np.isnan(whole)]
    centre = np.median(whole)
    swing = np.abs(whole - centre)
    reach = max(np.quantile(swing, 0.995), 0.1 * swing.max()) or 1.0
    scale = Scale.of("u", None, [centre - reach, centre + reach])
    low, high = scale([centre - reach, centre + reach])
    return _map(scale(pooled(values)), across, up, scale.label, "RdBu_r", (low, high)), scale


def _map(
    values: Array, across: Span, up: Span, label: str, colours: str, limits: tuple[float, float]
) -> Figure:
    """An image whose two space axes are true to scale, unless that would leave a sliver."""
    figure, image = draw_image(values, across, up, label, colours, limits)
    ratio = (up.stop - up.start) / (across.stop - across.start)
    if up.name != "t" and 1 / MOST_ELONGATED <= ratio <= MOST_ELONGATED:
        image.axes.set_box_aspect(ratio)
    return figure
