"""From records of one medium to the map of μ, its errors, and what it leaves unexplained.

1. The waves' scales give the units, the smoothing and a ladder of knots (scales.py, layout.py).
2. Each record becomes columns of the equation, and sums of their products (columns.py, sums.py).
3. Each set of knots gives a map, with errors from simulated noise (levels.py).
4. Fine detail is kept where it stands above its noise (detail.py).
5. What the waves do not determine (illumination.py) or the equation does not explain is NaN.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.errors import about
from ...core.law_map import LawMap
from ...core.symmetric import to_matrix
from ...data.field import AXES, Wavefield
from ...data.fill import filled
from .columns import Columns, of_frequencies, of_time_record
from .detail import TEXTURE, Blend, blend, blended, useful
from .equation import Equation
from .illumination import unknown_parts
from .layout import WAVELENGTH, Grids, lay_out
from .levels import Level, fit_levels
from .record import Moments
from .residual import MapResidual
from .sampling import TOLERANCE
from .scales import Scales, scales_of
from .verdict import BROKEN, judge

# An entry whose error is more than this fraction of μ is not determined.
LOOSEST = 0.1
# Dead channels are interpolated if the waves turn by less than this many radians a sample.
COARSEST = 1.0


@dataclass(frozen=True, eq=False)
class Scaled:
    """Records of one medium as `given`, the same `fields` with their holes filled, and scales.

    `filtered` says that they hold one band of wavelengths.
    """

    given: Sequence[Wavefield]
    fields: list[Wavefield]
    scales: list[Scales]
    filtered: bool

    @classmethod
    def of(cls, given: Sequence[Wavefield], filtered: bool = False) -> "Scaled":
        fields, scales = [], []
        for number, field in enumerate(given, 1):
            with about(f"Field {number}" if len(given) > 1 else None):
                measured = scales_of(field)
            # No derivative may touch a masked point, so each would blank half a wavelength.
            if field.mask is not None and measured.wavenumber * max(field.dx) < COARSEST:
                field = filled(field)
                measured = scales_of(field)
            fields.append(field)
            scales.append(measured)
        return cls(given, fields, scales, filtered)


def fit_map(
    scaled: Scaled, equation: Equation, resolution: float | None, trial: float | None = None
) -> LawMap:
    """`resolution` and `trial` fix the distance of the knots: see `lay_out`."""
    fields, scales = scaled.fields, scaled.scales
    layout = lay_out(fields, scales, equation, resolution, trial)
    columns = list(map(partial(_columns, layout, equation), fields, scales, layout.axes))
    records, levels = fit_levels(columns, layout.ladder, layout.places, bool(trial))
    unknown = unknown_parts(records, len(equation.identity))
    known = unknown < LOOSEST
    illuminated = unknown.min(axis=0) < 0.99
    levels, blends = _detailed(records, levels, layout.places, known)
    shrinkages = list(np.max([entry.shrinkages for entry in blends], axis=0))
    residual = MapResidual(records, levels, shrinkages, scaled.filtered)
    local_misfit, misfit = residual.relative(illuminated)

    mu, diagonal = np.array([entry.values for entry in blends], float), equation.identity > 0
    size = np.abs(mu * known)[diagonal].max(axis=0)
    error = max(TOLERANCE, *(record.error for record in columns))
    variance = np.array([entry.variance for entry in blends]) * residual.excess()
    stderr = np.sqrt(variance + (unknown**2 + error**2 + residual.ambiguity() ** 2) * size**2)
    known &= (stderr < LOOSEST * size) & (local_misfit < BROKEN)
    known[diagonal] &= mu[diagonal] > 0
    places = zip(equation.varying, layout.places, strict=True)
    coordinates = {AXES[axis]: layout.zero[axis] + layout.units[axis] * x for axis, x in places}
    if equation.over != "time":
        known &= _is_sampled(scaled.given, [*coordinates.values()][-equation.dimension :])

    count, rate = len(equation.entries), 1 / layout.units[0]
    # 1/ρ and γ = (ρ γ)/ρ are defined only where ρ is. Their errors follow to first order.
    if equation.density:
        rho = np.where(known[0], mu[0], np.nan)
        mu[0], mu[1:], stderr[0] = 1 / rho, -mu[1:] / rho, stderr[0] / rho**2
        stderr[1:] = np.hypot(stderr[1:] / rho, mu[1:] * stderr[0] * rho)
    mu, stderr = np.where(known, [mu, stderr], np.nan)

    damping = None
    if "damping" in equation.terms:
        # A complex field does not tell its sign of time, so take that under which it loses energy.
        by_frequency = all(field.frequencies is not None for field in fields)
        sign = 1 if by_frequency and np.nansum(mu[count] / stderr[count] ** 2) > 0 else -1
        damping = sign * rate * mu[count], rate * stderr[count]

    def in_units(unknowns: Array) -> Array:
        entries = unknowns[:count] * (layout.units[1] * rate) ** 2
        if not equation.anisotropic:
            return entries[0]
        return np.moveaxis(to_matrix(entries, equation.dimension), (0, 1), (-2, -1))

    spacings = [level.spacing * layout.units[equation.varying[-1]] for level in levels]
    # The variances are fractions of the whole field's, of which the waves have the rest.
    parts = [1 if field.frequencies is None else 2 for field in fields]
    noise = np.dot(parts, [record.variance for record in records]) / len(records)
    return LawMap(
        equation.over,
        coordinates,
        in_units(mu),
        in_units(stderr),
        np.where(known.any(axis=0), blended(spacings, shrinkages), np.nan),
        local_misfit,
        wavelength=WAVELENGTH * layout.units[1] if illuminated.any() else math.nan,
        period=WAVELENGTH * layout.units[0] if illuminated.any() else math.nan,
        noise=math.sqrt(noise / (1 - noise)) if noise < 1 and illuminated.any() else math.nan,
        misfit=misfit,
        notices=judge(equation, illuminated, known, misfit, error),
        density=equation.density,
        damping=damping,
    )


def _is_sampled(fields: Sequence[Wavefield], space: list[Array]) -> Array:
    """Whether the nearest sample of some field is not masked, on the grid of these axes."""
    sampled = np.zeros([len(line) for line in space], bool)
    for field in fields:
        axes = zip(space, field.origin[1:], field.dx, strict=False)
        nearest = [np.round((line - start) / step).astype(int) for line, start, step in axes]
        mask = np.zeros(field.values.shape[1:], bool) if field.mask is None else field.mask
        for axis, line in enumerate(nearest):
            mask = mask.take(line, axis, mode="clip")
        sampled |= ~mask
    return sampled


def _columns(
    layout: Grids, equation: Equation, field: Wavefield, scales: Scales, axes: list
) -> Columns:
    if field.frequencies is None:
        return of_time_record(field, scales, axes, equation)
    return of_frequencies(field, scales, axes[1:], equation, layout.units[0])


def _detailed(
    records: Sequence[Moments], levels: list[Level], places: Sequence[Array], known: Array
) -> tuple[list[Level], list[Blend]]:
    """The levels that take part, and each entry's blend of them."""
    # Detail must stand above all that the best map without microstructure leaves, noise or not.
    in_space, somewhere = records[0].columns.equation.over != "time", known.any(axis=0)
    smooth = [level for level in levels if level.spacing >= TEXTURE * in_space] or levels[:1]
    excesses = (MapResidual(records, [level], []).excess()[somewhere] for level in smooth[-3:])
    excess = min(float(np.median(local)) for local in excesses) if somewhere.any() else 1.0
    used = useful(levels, places, known, excess)
    votes = known * np.max([record.seen() for record in records], axis=0).astype(np.float32) ** 2
    blends = [
        blend(levels, used, places, entry, weights, excess, in_space)
        for entry, weights in enumerate(votes)
    ]
    return levels[used.start : used.stop], blends
