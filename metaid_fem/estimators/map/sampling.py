"""Derivatives along one axis, as weak derivatives against B-splines on a coarser grid.

The kernels of all orders are derivatives of one B-spline. They therefore give the derivatives of
one smoothed field, which obeys the same equation as the field wherever μ is constant.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...signal.filters import Banded, from_band
from ...signal.splines import spline_kernel

# The relative error that the sampling of the kernels may leave in a second derivative.
TOLERANCE = 2e-4
DEGREES = (5, 7, 9, 11)


@dataclass(frozen=True, eq=False)
class Sampling:
    """An axis of `count` samples from `start` in steps of `step`, and how it is smoothed.

    The B-spline has knots `width` samples apart. It is placed at every `stride`-th sample.
    A `sharp` kernel has its second moment taken away, so that it hardly blurs a μ that varies.
    `error` is the relative error that the sampling leaves in a second derivative.
    """

    count: int
    start: float
    step: float
    degree: int
    width: int
    stride: int
    sharp: bool
    error: float

    @classmethod
    def of(
        cls, count: int, start: float, step: float, wavenumber: float, knots: float, sharp: bool
    ) -> "Sampling":
        """For waves of about `wavenumber`, with knots about `knots` apart if there is room."""
        # The first alias of a wave is weaker by this ratio to the power degree − 1.
        shortest = min(1.3 * wavenumber * step, 0.9 * math.pi)
        ratio = shortest / (2 * math.pi - shortest)
        fitting = [degree for degree in DEGREES if degree <= max(count / 3, DEGREES[0])]
        degree = next((d for d in fitting if ratio ** (d - 1) <= TOLERANCE), fitting[-1])
        width = max(min(int(knots / step + 0.35), count // (4 * (degree + 1))), 1)
        return cls(
            count,
            start,
            step,
            degree,
            width,
            width,
            sharp and count >= 2 * degree + 2,
            ratio ** (degree - 1),
        )

    @cached_property
    def kernels(self) -> list[Array]:
        """The weights of the samples in the value and in the first two derivatives."""
        kernels = [spline_kernel(self.degree, self.width, q) / self.step**q for q in range(3)]
        if not self.sharp:
            return kernels
        sharpen = np.zeros(2 * self.width + 1)
        sharpen[:: self.width] = np.array([0, 1, 0]) - (self.degree + 1) / 24 * np.array([1, -2, 1])
        return [np.convolve(kernel, sharpen) for kernel in kernels]

    @property
    def variance(self) -> float:
        """The kernel's second moment."""
        return 0.0 if self.sharp else (self.degree + 1) / 12 * (self.width * self.step) ** 2

    @cached_property
    def firsts(self) -> Array:
        """The first sample under each kernel."""
        spare = self.count - len(self.kernels[0])
        return np.arange(spare % self.stride // 2, spare + 1, self.stride)

    @property
    def places(self) -> Array:
        return self.start + self.step * (self.firsts + len(self.kernels[0]) // 2)

    @property
    def spacing(self) -> float:
        return self.step * self.stride

    @cached_property
    def derivatives(self) -> list[Banded]:
        return [Banded(from_band(self.firsts, kernel, self.count)) for kernel in self.kernels]

    @cached_property
    def responses(self) -> list[Banded]:
        """From `draws` white numbers to the noise in the derivatives.

        One number for each knot stands for all samples between two knots, which the smooth sums
        that follow cannot tell apart.
        """
        kept = slice(self.width - 1, None, self.width)
        return [
            Banded(from_band(self.firsts // self.width, kernel[kept] * self.width**0.5, self.draws))
            for kernel in self.kernels
        ]

    @property
    def draws(self) -> int:
        return self.count // self.width + 1

    def covariances(self, first: int, second: int, reach: int = 0) -> Array:
        """For white noise of variance 1, between the derivative `first` at the places from
        −`reach` to `reach` and the derivative `second` at the place 0."""
        ahead = np.pad(self.kernels[second], reach * self.stride)
        return np.correlate(ahead, self.kernels[first])[:: self.stride]
