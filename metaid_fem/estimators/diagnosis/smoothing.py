"""The derivatives of a smoothed field at points in space and time, with their noise bias.

v = K ∗ u obeys every constant law that u obeys, and its derivatives are those of K, a product of
quintic B-splines. Each column a comes with a noise realisation ã: the same derivative of white
noise as strong as the record's at each place and time (a wild bootstrap). So Σ a b − Σ ã b̃ is free
of noise on average.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...core.law import Operator
from ...signal.filters import Banded, Derivatives, from_band
from ...signal.noise import DIFFERENCE_ORDER, noise_samples
from ...signal.splines import spline_kernel
from ...signal.wavelength import coherence_length
from .sketch import Sketch

# The lowest and the highest frequency.
Limits = tuple[float, float] | None
MOST_OUTPUTS = 2**17


@dataclass(frozen=True, eq=False)
class Paired:
    """The values and a noise realisation, shape (2, t, x, ...), with zeros at masked points."""

    sketch: Sketch
    pair: Array
    numbers: Array

    @classmethod
    def of(cls, sketch: Sketch, band: Limits = None) -> "Paired":
        field, numbers = sketch.field, sketch.numbers
        values = np.array(field.zeroed().values[:], dtype=float)
        values /= np.abs(values).max() or 1.0
        order = min(DIFFERENCE_ORDER, len(values) - 1)
        # A difference across a gap between two stretches is no noise.
        whole = np.flatnonzero(numbers[order:] - numbers[:-order] == order)
        nearest = whole.take(whole.searchsorted(np.arange(len(values)) - order // 2), mode="clip")
        signs = 2 * np.random.default_rng(0).integers(2, size=values.shape, dtype=np.int8) - 1
        pair = np.stack([values, noise_samples(values, order)[nearest] * signs])
        if band is not None:
            pair, numbers = _within(pair, numbers, [edge * field.dt for edge in band])
        return cls(sketch, pair, numbers)

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """The kernel's knot spacing along each axis: about 0.8/k, and well inside the record."""
        moving = self.pair[0] - self.pair[0].mean(axis=0)
        sizes = [_longest_stretch(self.numbers), *moving.shape[1:]]
        return tuple(coherence_length(moving, axis, n // 14) for axis, n in enumerate(sizes))


def _longest_stretch(numbers: Array) -> int:
    return int(np.diff(np.flatnonzero(np.diff(numbers, prepend=-9, append=-9) != 1)).max())


def _within(pair: Array, numbers: Array, edges: list[float]) -> tuple[Array, Array]:
    """Filtered to the band between `edges`, in cycles a step, less the ends of each stretch."""
    count, cutoffs = _longest_stretch(numbers) // 3 | 1, [edge for edge in edges if 0 < edge < 0.5]
    if not cutoffs or count < 3:
        return pair, numbers
    from scipy import signal  # It takes a second to import.

    taps = signal.firwin(count, cutoffs, pass_zero=edges[0] == 0, fs=1)
    filtered = signal.fftconvolve(
        pair, taps.reshape(1, -1, *[1] * (pair.ndim - 2)), "valid", axes=1
    )
    whole = numbers[count - 1 :] - numbers[: 1 - count] == count - 1
    return filtered[:, whole], numbers[count // 2 : -(count // 2)][whole]


class Smoothed:
    """`self(operator)` is that derivative of v and of the noise, with the shape (2, times, points).

    Time counts steps of the sketch, and length its shortest spacing. The points are those of the
    grid `places` at which `valid` is true. With `moving`, a static background is taken out.
    """

    def __init__(self, samples: Paired, widths: Sequence[int], moving: bool) -> None:
        field, periodic = samples.sketch.field, samples.sketch.periodic
        self.field, self.widths, self.moving = field, widths, moving
        self.dimension = field.dimension
        self.steps = np.array([1.0, *np.divide(field.dx, min(field.dx))])
        self._sizes = sizes = samples.pair.shape[1:]
        least = math.ceil((math.prod(sizes) / MOST_OUTPUTS) ** (1 / len(sizes)))
        self.strides = [max(least, width // 2) for width in widths]
        # So many neighbouring outputs share their noise.
        self.overlap = float(np.prod(np.maximum(np.divide(widths, self.strides), 1)))
        self._centres = []
        for axis, (size, width, stride) in enumerate(zip(sizes, widths, self.strides, strict=True)):
            reach = 0 if axis and periodic else 3 * width - 1
            self._centres.append(np.arange(reach, size - reach, stride))
        times, reach = self._centres[0], 3 * widths[0] - 1
        whole = samples.numbers[times + reach] - samples.numbers[times - reach] == 2 * reach
        self._centres[0] = times[whole]
        # In samples of the sketch, along t, x, ...
        self.places = [samples.numbers[times[whole]], *self._centres[1:]]
        touched = np.zeros(sizes[1:], dtype=bool) if field.mask is None else field.mask
        touched = ndimage.maximum_filter(
            touched, [6 * w - 1 for w in widths[1:]], mode="wrap" if periodic else "nearest"
        )
        self.valid = ~touched[np.ix_(*self._centres[1:])]
        filters = [[self._filter(axis, q) for q in range(5)] for axis in range(len(sizes))]
        self._derivatives = Derivatives(samples.pair, filters)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places[0]), int(self.valid.sum())

    def coordinates(self, axis: int) -> Array:
        """Those of `places`, in the record's units."""
        return self.field.origin[axis] + self.places[axis] * (self.field.dt, *self.field.dx)[axis]

    def __call__(self, operator: Operator) -> Array:
        orders = ((f, tuple(map(along.count, range(self.dimension + 1)))) for f, along in operator)
        column = sum(factor * self._derivatives[q] for factor, q in orders)[:, :, self.valid]  # type: ignore[index]
        return column - column.mean(axis=1, keepdims=True) if self.moving else column

    def chance(self, column: Array) -> float:
        """How far noise alone moves Σ column² − Σ (its noise realisation)²."""
        return 2 * float(np.sqrt(self.overlap * np.sum(column[1] ** 4)))

    def _filter(self, axis: int, order: int) -> Banded:
        kernel = spline_kernel(5, self.widths[axis], order) / self.steps[axis] ** order
        first = self._centres[axis] - len(kernel) // 2
        return Banded(from_band(first, kernel, self._sizes[axis], periodic=True))
