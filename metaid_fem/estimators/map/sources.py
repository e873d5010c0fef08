"""Sources in a medium that varies: small spots in which no map explains the field."""

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...core.law_map import LawMap
from ...data.crop import crop_field
from ...data.field import Wavefield
from ...data.regions import Region
from ..diagnosis.sources import region_around
from ..diagnosis.verdict import find_sources
from .causes import is_suspect

# The spots together cover less than this fraction of the places that the waves reach.
LARGEST = 0.3
# A spot lies on an interface if μ around it differs by this factor.
JUMP = 2.0


def sources_under(fitted: LawMap, field: Wavefield) -> list[Region]:
    """The regions of `field` that hold sources, by the residual of its map."""
    if not is_suspect(fitted):
        return []
    if fitted.over == "time":
        return _while_acting(fitted, field)
    residual = np.fmax.reduce(fitted.residual) if fitted.over == "space-time" else fitted.residual
    reached, peak = np.isfinite(residual), np.nanmax(residual, initial=0.0)
    hot = residual > peak / 2
    if hot.sum() > LARGEST * reached.sum():
        return []
    axes = [axis for name, axis in fitted.coordinates.items() if name != "t"]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    labels, count = ndimage.label(hot)
    spots = [labels == number for number in range(1, count + 1)]
    regions = [(spot, region_around(spot, axes)) for spot in spots]
    # The rim of an inclusion may leave a residual too, but does not fill its region.
    return [
        region
        for spot, region in regions
        if 2 * spot.sum() > region.contains(points)[reached].sum()
        and not _on_interface(fitted, spot, axes)
    ]


def _on_interface(fitted: LawMap, spot: Array, axes: list[Array]) -> bool:
    """A jump that is sharper than the map leaves a residual too. A source has one μ around it."""
    distances = ndimage.distance_transform_edt(~spot, [axis[1] - axis[0] for axis in axes])
    ring = (distances > fitted.wavelength / 2) & (distances < 2 * fitted.wavelength)
    mu = np.trace(fitted.mu, axis1=-2, axis2=-1) if fitted.is_matrix else fitted.mu
    around = mu[..., ring][np.isfinite(mu[..., ring])]
    return around.size > 0 and np.quantile(around, 0.75) > JUMP * np.quantile(around, 0.25)


def _while_acting(fitted: LawMap, field: Wavefield) -> list[Region]:
    """The medium is uniform in space, and about constant for the periods around the worst time."""
    worst = fitted.coordinates["t"][np.nanargmax(fitted.residual)]
    middle, reach = round((worst - field.start) / field.dt), round(2 * fitted.period / field.dt)
    return find_sources(crop_field(field, {"t": slice(max(middle - reach, 0), middle + reach)}))
