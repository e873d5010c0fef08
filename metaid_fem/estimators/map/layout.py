"""Units, grids and knots: all that follows from the waves' scales before a map is fitted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.memory import require_memory
from ...data.field import Wavefield
from .equation import Equation
from .sampling import Sampling
from .scales import Scales
from .splines import Knots

WAVELENGTH = 2 * math.pi
# Each set of knots is finer than the last by this factor, down to an eighteenth of a wavelength.
RATIO, FINEST = 1.5, WAVELENGTH / 18
# Knots are at least this many places of the smoothed field apart.
PLACES_IN_CELL = 1.15
# The knots of the smoothing kernels are at most this far apart, in 1/k: in a small record, where
# the last of the accuracy is cheap, and in a large one.
WIDEST_IF_SMALL, WIDEST_IF_LARGE = 1.1, 1.45
# A kernel wipes out a wavenumber from this many times the inverse distance of its knots on.
WIPES_OUT = 4.5
# The operations that one solve may take: a fixed part, and a part for each sample.
WORK, WORK_PER_SAMPLE = 2e10, 100
# A large record is thinned out until it has this fraction of its samples.
LARGE, KEPT = 2**23, 0.34
# A trial keeps this many places of a record.
IN_TRIAL = 2**17
# The waves of all records differ in length and in period by less than this factor.
ALIKE = 30
# The map has every sample of the varying axes, unless those are more than this.
MOST_POINTS = 2**18 + 2**14


@dataclass(frozen=True, eq=False)
class Grids:
    """Along the axes (t, x, ...), a coordinate is `zero` + `units` · (its value here).

    `axes` are the samplings of each record, `ladder` the knots from coarse to fine, and `places`
    the map's grid along the varying axes. Without a time axis, its sampling is a placeholder.
    """

    zero: Array
    units: Array
    axes: list[list[Sampling]]
    ladder: list[Knots]
    places: list[Array]


def lay_out(
    fields: Sequence[Wavefield],
    scales: Sequence[Scales],
    equation: Equation,
    resolution: float | None,
    trial: float | None = None,
) -> Grids:
    """`resolution` is a length, or a duration if only time varies.

    A `trial` is a cheap fit on few places, with one set of knots about that many wavelengths apart.
    """
    varying = list(equation.varying)
    rates = np.array([_rates(*pair) for pair in zip(fields, scales, strict=True)])
    _check_alike(rates)
    units = np.exp(-np.log(rates).mean(axis=0))
    starts = np.array([field.origin for field in fields], float)
    zero = starts.min(axis=0)
    starts, steps = (starts - zero) / units, np.array([(f.dt, *f.dx) for f in fields]) / units
    counts = np.array([field.values.shape for field in fields])
    extents = (starts + steps * (counts - 1)).max(axis=0)[varying]
    finest_steps = steps.min(axis=0)[varying]
    work = WORK + WORK_PER_SAMPLE * counts.prod(axis=1).sum()
    texture = (
        min(record.texture for record in scales) * units[-1]
        if equation.over != "time"
        else math.inf
    )
    least = np.maximum(PLACES_IN_CELL * finest_steps, 2 * WIPES_OUT / texture)
    spacings = _spacings(extents, least, len(equation.identity), work / (30 if trial else 1))
    finest = spacings[-1]
    if trial:
        spacings = [min(spacings, key=lambda spacing: abs(spacing - trial * WAVELENGTH))]
    elif resolution is not None:
        unit = units[varying[-1]]
        _check_resolution(resolution, PLACES_IN_CELL * unit * steps.max(axis=0)[varying[-1]])
        spacings, finest = [resolution / unit], min(finest, resolution / unit)
    axes = [
        _samplings(*record, finest, equation, bool(trial))
        for record in zip(counts, starts, steps, rates * units, strict=True)
    ]
    ladder = _ladder([[record[a] for a in varying] for record in axes], spacings)
    size, reach = ladder[-1].band(len(equation.identity))
    require_memory(
        8 * size * (4 * reach + 400),
        f"A map with {size:,} unknowns",
        "Give a coarser --resolution, or crop the field.",
    )
    return Grids(zero, units, axes, ladder, _places(extents, finest_steps, ladder[-1]))


def _rates(field: Wavefield, scales: Scales) -> Array:
    """(ω, k, …). Where no wave shows, the field is taken to have twelve samples to a period."""
    frequency = scales.frequency if scales.frequency > 0 else 0.5 / field.dt
    wavenumber = scales.wavenumber if scales.wavenumber > 0 else 0.5 / max(field.dx)
    return np.array([frequency, *[wavenumber] * field.dimension])


def _check_alike(rates: Array) -> None:
    """One set of knots and one smoothing must suit all records."""
    periods, lengths = 2 * np.pi / rates.T[:2]
    for name, sizes in (("length", lengths), ("period", periods)):
        if sizes.max() > ALIKE * sizes.min():
            raise InputError(
                f"The waves have the {name} {sizes.min():.3g} in field {sizes.argmin() + 1} and "
                f"{sizes.max():.3g} in field {sizes.argmax() + 1}, which one map cannot serve. "
                "Give the spacings of all fields in the same units, or map them apart."
            )


def _check_resolution(resolution: float, finest: float) -> None:
    if resolution < finest * (1 - 1e-9):
        raise InputError(
            f"The resolution {resolution:g} is finer than the samples allow. Give at least "
            f"{finest:.3g}, in the units of the input, or leave it out."
        )


def _spacings(extents: Array, least: Array, entries: int, work: float) -> list[float]:
    """A wavelength times the powers of RATIO, from the whole box to the finest that is cheap."""
    spacings = [
        WAVELENGTH * RATIO ** max(math.ceil(math.log(extents.max() / WAVELENGTH, RATIO)), 0)
    ]
    while (spacing := spacings[-1] / RATIO) >= max(FINEST, least.min()):
        size, reach = _knots(0 * extents, extents, np.maximum(spacing, least)).band(entries)
        if 4 * size * reach**2 > work:
            break
        spacings.append(spacing)
    return spacings


def _knots(lower: Array, upper: Array, spacings: Array) -> Knots:
    cells = np.maximum(np.round((upper - lower) / spacings), 1).astype(int)
    return Knots(tuple(lower), tuple(upper), tuple(cells.tolist()))


def _samplings(
    counts: Array,
    starts: Array,
    steps: Array,
    rates: Array,
    finest: float,
    equation: Equation,
    trial: bool,
) -> list[Sampling]:
    axes, widest = [], WIDEST_IF_SMALL if counts.prod() <= LARGE else WIDEST_IF_LARGE
    for axis, (count, start, step, rate) in enumerate(
        zip(counts, starts, steps, rates, strict=True)
    ):
        varies = axis in equation.varying
        knots = min(finest / 2, widest / rate) if varies else widest / rate
        axes.append(Sampling.of(int(count), start, step, rate, knots, sharp=varies))
    # Leaving out places costs some accuracy, but no truth: each that remains obeys the equation.
    thinned = equation.constant or equation.varying
    most = IN_TRIAL if trial else max(LARGE, KEPT * counts.prod())
    while math.prod(len(axis.firsts) for axis in axes) > most:
        densest = min(thinned, key=lambda axis: axes[axis].spacing)
        if len(axes[densest].firsts) < 16:
            break
        axes[densest] = replace(axes[densest], stride=axes[densest].stride + axes[densest].width)
    return axes


def _ladder(records: list[list[Sampling]], spacings: list[float]) -> list[Knots]:
    lower = np.min([[axis.places[0] for axis in axes] for axes in records], axis=0)
    upper = np.max([[axis.places[-1] for axis in axes] for axes in records], axis=0)
    least = PLACES_IN_CELL * np.min([[axis.spacing for axis in axes] for axes in records], axis=0)
    return list(dict.fromkeys(_knots(lower, upper, np.maximum(h, least)) for h in spacings))


def _places(extents: Array, steps: Array, finest: Knots) -> list[Array]:
    counts, strides = np.round(extents / steps).astype(int) + 1, np.ones(len(steps), int)
    while np.prod(-(-counts // strides)) > MOST_POINTS:
        in_cell = finest.spacings / (steps * (strides + 1))
        if in_cell.max() < 2:
            break
        strides[in_cell.argmax()] += 1
    return [
        step * np.arange(0, n, stride)
        for step, n, stride in zip(steps, counts, strides, strict=True)
    ]
