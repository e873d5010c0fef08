"""The derivatives of a smoothed field at points in space and time, with the share of the noise.

v = K ∗ u obeys every constant law that u obeys, and its derivatives are those of K, a product of
quintic B-splines. Each column comes with a twin: the same derivative of white noise as strong as
the record's own at each place and time. So Σ a b − Σ twin(a) twin(b) is free of noise on average.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from ...core.arrays import Array
from ...core.law import Operator
from ...core.splines import bell
from .sketch import Sketch, coherence_length

# The lowest and the highest frequency.
Limits = tuple[float, float] | None
MOST_OUTPUTS = 2**17
# Differences in time of this order leave the noise and next to nothing of the waves.
ORDER = 6


@dataclass(frozen=True, eq=False)
class Samples:
    """The values and their twin, shape (2, t, x, ...), with zeros at masked points."""

    sketch: Sketch
    pair: Array
    numbers: Array

    @classmethod
    def of(cls, sketch: Sketch, band: Limits = None) -> "Samples":
        field, numbers = sketch.field, sketch.numbers
        values = np.array(field.zeroed().values[:], dtype=float)
        values /= np.abs(values).max() or 1.0
        rough = np.diff(values, min(ORDER, len(values) - 1), axis=0)
        # A difference across a gap between two stretches is no noise.
        whole = np.flatnonzero(
            numbers[len(numbers) - len(rough) :] - numbers[: len(rough)] <= ORDER
        )
        nearest = whole[
            np.searchsorted(whole, np.arange(len(values)) - ORDER // 2).clip(max=len(whole) - 1)
        ]
        signs = 2 * np.random.default_rng(0).integers(2, size=values.shape, dtype=np.int8) - 1
        pair = np.stack([values, rough[nearest] * signs / math.sqrt(math.comb(2 * ORDER, ORDER))])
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
    """`self(operator)` is that derivative of v and its twin, with the shape (2, times, points).

    Time counts steps of the sketch, and length its shortest spacing. The points are those of the
    grid `places` at which `valid` is true. With `moving`, a static background is taken out.
    """

    def __init__(self, samples: Samples, widths: Sequence[int], moving: bool) -> None:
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
        self._derivatives: dict[tuple[int, ...], Array] = {(): samples.pair}

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places[0]), int(self.valid.sum())

    def coordinates(self, axis: int) -> Array:
        """Those of `places`, in the record's own units."""
        return self.field.origin[axis] + self.places[axis] * (self.field.dt, *self.field.dx)[axis]

    def __call__(self, operator: Operator) -> Array:
        orders = ((f, tuple(map(along.count, range(self.dimension + 1)))) for f, along in operator)
        column = sum(factor * self._derivative(each) for factor, each in orders)[:, :, self.valid]  # type: ignore[index]
        return column - column.mean(axis=1, keepdims=True) if self.moving else column

    def chance(self, column: Array) -> float:
        """How far noise alone moves Σ column² − Σ twin²."""
        return 2 * float(np.sqrt(self.overlap * np.sum(column[1] ** 4)))

    def _derivative(self, orders: tuple[int, ...]) -> Array:
        if orders not in self._derivatives:
            axis = len(orders) - 1
            lines = np.moveaxis(self._derivative(orders[:-1]), axis + 1, 0)
            smoothed = self._matrix(axis, orders[-1]) @ lines.reshape(len(lines), -1)
            self._derivatives[orders] = np.moveaxis(
                smoothed.reshape(-1, *lines.shape[1:]), 0, axis + 1
            )
        return self._derivatives[orders]

    def _matrix(self, axis: int, order: int) -> sparse.csr_array:
        width, centres, size = self.widths[axis], self._centres[axis], self._sizes[axis]
        offsets = np.arange(1 - 3 * width, 3 * width)
        taps = bell(3)(-offsets / width, order) / width / (width * self.steps[axis]) ** order
        columns = np.add.outer(centres, offsets).ravel() % size
        starts = np.arange(len(centres) + 1) * len(offsets)
        return sparse.csr_array(
            (np.tile(taps, len(centres)), columns, starts), (len(centres), size)
        )
