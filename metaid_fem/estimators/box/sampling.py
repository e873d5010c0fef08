"""Whether a stream of snapshots is constant, noisy or undersampled."""

import math
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, Notice
from ...core.form import QuadraticForm
from ...data.checks import constant_field
from ...data.field import FEWEST_SNAPSHOTS
from ...signal.noise import difference_variance

NOISY = 0.005
TOLERATED_DISCRETISATION_ERROR = 0.01


class Differences:
    """The mean squares of a stream's differences in time, at a sample of its points."""

    ORDERS = 7

    def __init__(self, size: int) -> None:
        self._sample = np.random.default_rng(0).choice(size, min(size, 4096), replace=False)
        self._recent: deque[Array] = deque(maxlen=self.ORDERS)
        # Row q: the sum of squares of the q-th differences in time, and their number.
        self._squares = np.zeros((self.ORDERS, 2))
        self._first: Array | None = None
        self._moved = False
        # The largest value and the negated least. A rank alone may hold one node, or none.
        self._extremes = [-np.inf, -np.inf]
        self.count = 0

    def add(self, values: Array) -> None:
        self.count += 1
        if self._first is None:
            self._first = values.copy()
        elif not self._moved:
            self._moved = not np.array_equal(values, self._first)
        sample = values[self._sample].astype(float)
        self._recent.append(sample)
        differences = np.array(self._recent)
        for order in range(len(differences)):
            last = differences[-1] - (sample.mean() if order == 0 and sample.size else 0.0)
            self._squares[order] += last @ last, last.size
            differences = np.diff(differences, axis=0)
        # Those of the first snapshot that varies in space, or else of the latest.
        if values.size and not _varies(*self._extremes):
            self._extremes = [values.max(), -values.min()]

    def summary(self, gather: Callable[[Array], Iterable[Array]] = lambda local: [local]) -> Array:
        """The mean squares of the differences of each order, over all parts that `gather` finds."""
        parts = np.array([*gather(np.array([*self._extremes, self._moved, *self._squares.flat]))])
        highest, negated_lowest, moved = parts[:, :3].max(axis=0)
        if self.count < FEWEST_SNAPSHOTS:
            raise DataError(
                f"The record has {self.count} snapshots. Give at least {FEWEST_SNAPSHOTS}."
            )
        if not (moved and _varies(highest, negated_lowest)):
            raise constant_field(moves=bool(moved))
        squares, counts = parts[:, 3:].sum(axis=0).reshape(-1, 2).T
        return squares / np.maximum(counts, 1)


def _varies(highest: float, negated_lowest: float) -> bool:
    return highest + negated_lowest > 1e-9 * max(highest, negated_lowest, 0.0)


def sampling_notices(
    mean_squares: Array, form: QuadraticForm, dt: float, spacing: float
) -> list[Notice]:
    """Warnings for data that this estimator's own stepper did not make."""
    # White noise shows the same level in the differences of every order, and waves do not.
    fourth, sixth = (math.sqrt(mean_squares[q] / difference_variance(q)) for q in (4, 6))
    if sixth > 0.7 * fourth and sixth > NOISY * math.sqrt(mean_squares[0]) > 0:
        level = sixth / math.sqrt(mean_squares[0])
        return [
            Notice(
                "noisy",
                f"The data look noisy (about {level:.1%} of the field), and noise biases the box "
                "method. Use the weak method (--method weak), which corrects for it; sample a "
                "field from a mesh on a regular grid first.",
            )
        ]
    # A wave that turns by φ = ω dt per step shifts μ by φ²/6 in time and by (k h)²/12 in space.
    turn = math.sqrt(mean_squares[2] / mean_squares[1]) if mean_squares[1] else 0.0
    speed = math.sqrt(max(np.trace(form.minimiser()) / form.dimension, 1e-300))
    phases = {"period": (turn, 6), "wavelength": (turn * spacing / (speed * dt), 12)}
    return [
        Notice(
            "undersampled",
            f"There are only about {2 * math.pi / phase:.1f} samples per {name}. Unless the data "
            "come from the midpoint rule and P1 elements at this very resolution, that shifts mu "
            f"by about {min(phase**2 / divisor, 1):.0%}. Sample more finely, or use the weak "
            "method on a regular grid.",
        )
        for name, (phase, divisor) in phases.items()
        if phase**2 / divisor > TOLERATED_DISCRETISATION_ERROR
    ]
