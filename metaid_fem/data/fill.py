"""Fill single missing channels from their neighbours, so that they need not be kept clear of."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from ..signal.holes import interpolator
from .field import LazySamples, Wavefield

# A masked patch that is this many samples wide in every direction is too large to fill.
WIDE = 3


def filled(field: Wavefield) -> Wavefield:
    """The field with only its wide patches masked, and zeros in those. The rest is interpolated."""
    if field.mask is None:
        return field
    block = np.ones((WIDE,) * field.dimension, dtype=bool)
    # The ragged rim of a wide patch belongs to it.
    wide = ndimage.binary_dilation(ndimage.binary_opening(field.mask, block), block) & field.mask
    zeroed, holes = field.zeroed(), field.mask & ~wide
    if not holes.any():
        return zeroed
    interpolate, dtype = interpolator(~wide, holes), np.result_type(field.values.dtype, np.float32)

    def compute(start: int, stop: int) -> Array:
        values = np.array(zeroed.values[start:stop], dtype)
        values[:, holes] = interpolate(values)
        return values

    values = LazySamples(field.values.shape, dtype, compute)
    return replace(field, values=values, mask=wide if wide.any() else None)
