"""Windows that fall to zero at the edges of a record and beside a mask, against leakage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from .splines import spline_kernel

# No ramp of a `FlatTop` is narrower than this many samples, or this fraction of a short axis.
NARROWEST = (10, 0.15)


def tukey(shape: Sequence[int], ramps: Array | Sequence[float], inset: float = 0.5) -> Array:
    """A product of Tukey windows, which rise as sin² over `ramps` samples along each axis.

    A window would be zero `inset` samples beyond its first and its last sample.
    """
    depths = (np.minimum(np.arange(count), np.arange(count)[::-1]) + inset for count in shape)
    return np.asarray(math.prod(np.ix_(*map(_rise, depths, ramps))))


def beside_mask(inside: Array, ramp: float, spacings: Sequence[float] | None = None) -> Array:
    """Zero outside, and rising as sin² to 1 at the distance `ramp`, or at the deepest point."""
    if inside.all():
        return np.ones(inside.shape)
    depth = ndimage.distance_transform_edt(inside, sampling=spacings)
    return _rise(depth, min(ramp, depth.max()))


def _rise(depth: Array, ramp: float) -> Array:
    return np.sin(np.pi / 2 * np.minimum(depth / ramp, 1)) ** 2


@dataclass(frozen=True)
class FlatTop:
    """A taper χ with exact derivatives, for the test functions of a weak form.

    χ is a flat-topped sequence convolved with a B-spline whose knots are the samples. The spline's
    spectrum has zeros of high order at multiples of 2π, which makes sums against χ equal their
    integrals even on an axis of a few samples. A smoother χ sums more exactly, but wastes more of
    the record.
    """

    ramp: float = 0.16  # the fraction of the axis over which it rises
    smoothness: float = 0.0  # from 0, for noisy records, to 1, for exact ones
    order: int = 2  # of the highest derivative that must be exact

    @property
    def quadrature_error(self) -> float:
        """The sums miss their integrals by up to about this fraction."""
        return 1e-3 / 10**self.smoothness

    def derivatives(self, count: int, orders: int) -> Array:
        """χ and its derivatives at `count` samples, shape (orders, count), with Σ χ² = 1."""
        sequence, degree = self.flat_top(count)
        rows = [np.convolve(sequence, spline_kernel(degree, 1, q)[::-1]) for q in range(orders)]
        return np.array(rows) / np.linalg.norm(rows[0])

    def flat_top(self, count: int) -> tuple[Array, int]:
        """The sequence, and the degree of the spline that widens it to `count` samples."""
        degree = min(max(5 + round(4 * self.smoothness), 3 + self.order), count)
        length = count - degree + 1
        ramp = min(self.ramp * (1 + self.smoothness / 4), 0.5) * count
        width = min(round(max(ramp, min(NARROWEST[0], NARROWEST[1] * count), 1)), length)
        s = np.arange(1, width + 1) / (width + 1)
        slope = np.pad((s * (1 - s)) ** (1 + 2 * self.smoothness), (0, length + 1 - width))
        return np.cumsum(slope - slope[::-1])[:-1], degree
