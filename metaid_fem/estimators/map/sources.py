"""Sources in a medium that varies: small spots in which no map explains the field."""

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...core.law_map import LawMap
from ...data.crop import crop_field
from ...data.field import Wavefield
from ...data.regions import Ball, Region, Slab
from ..diagnosis.verdict import find_sources
from .verdict import BROKEN, POOR

# The spots together cover less than this share of the places that the waves reach.
LARGEST = 0.3


def is_suspect(found: LawMap) -> bool:
    """Whether the residual is large enough to come from a source."""
    return found.misfit > POOR or bool(np.any(found.residual > BROKEN))


def sources_under(found: LawMap, field: Wavefield) -> list[Region]:
    """The regions of `field` that hold sources, by the residual of its map."""
    if not is_suspect(found):
        return []
    if found.over == "time":
        return _while_acting(found, field)
    residual = np.fmax.reduce(found.residual) if found.over == "space-time" else found.residual
    lit, peak = np.isfinite(residual), np.nanmax(residual, initial=0.0)
    hot = residual > peak / 2
    if hot.sum() > LARGEST * lit.sum():
        return []
    axes = [own for name, own in found.coordinates.items() if name != "t"]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    labels, count = ndimage.label(hot)
    spots = [labels == number for number in range(1, count + 1)]
    regions = [(spot, _around(points[spot], field.dx)) for spot in spots]
    # The rim of an inclusion may leave a residual too, but does not fill its region.
    return [own for spot, own in regions if 2 * spot.sum() > own.contains(points)[lit].sum()]


def _while_acting(found: LawMap, field: Wavefield) -> list[Region]:
    """The medium is uniform in space, and about constant for the periods around the worst time."""
    worst = found.coordinates["t"][np.nanargmax(found.residual)]
    middle, reach = round((worst - field.start) / field.dt), round(2 * found.period / field.dt)
    return find_sources(crop_field(field, {"t": slice(max(middle - reach, 0), middle + reach)}))


def _around(points: Array, spacings: tuple[float, ...]) -> Region:
    """A ball, or a box if the spot is long."""
    low, high = points.min(axis=0) - np.divide(spacings, 2), points.max(0) + np.divide(spacings, 2)
    if (high - low).max() > 2 * (high - low).min():
        return Slab(tuple(low.tolist()), tuple(high.tolist()))
    return Ball(tuple(((low + high) / 2).tolist()), float((high - low).max() / 2))
