"""What the finite element and the Fourier form of the paper's estimator share.

Φ(θ) = ‖□⁻¹(u_tt − div(μ ∇u) + ...)‖² in L²(0, T; L²), where □ = ∂_tt − c₀² Δ.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from .arrays import Array
from .errors import DataError, InputError, Notice
from .form import QuadraticForm, cost_at, law_of, minimise
from .law import Law, parse_terms
from .result import Result
from .symmetric import multiplicity
from .verdict import conclude

POOR_FIT = 0.2
# A combination of entries is known only if changing it by ‖μ‖ raises Φ by more than its minimum.
# Microstructure alone gave those that one plane wave leaves open up to 74 times that minimum, and
# up to 0.07 of A's largest eigenvalue; rich data gave at least 0.1. So it must clear one of these.
CONTRAST, SHARE = 100.0, 0.08
NOISY = 0.005
TOLERATED_DISCRETISATION_ERROR = 0.01
FEWEST_SNAPSHOTS = 4


def box_law(dimension: int, terms: str | Iterable[str]) -> Law:
    law = Law(dimension, parse_terms(terms))
    if "dispersion" in law.terms:
        raise InputError(
            "The box method cannot fit dispersion, as P1 elements have no fourth derivative. "
            "Leave that term out, or use the weak method on a regular grid."
        )
    return law


def pilot_steps(steps: int) -> list[int]:
    """The inner time levels that set c₀. Golden-ratio spacing cannot lock onto a wave's period."""
    golden = (math.sqrt(5) - 1) / 2
    return sorted({1 + int((n * golden) % 1 * (steps - 1)) for n in range(1, 7)} - {steps})


def pilot_speed(quotients: Iterable[tuple[float, float]], fallback: float) -> float:
    """c₀² = Σ |(u_tt, φ)| / Σ |(∇u, ∇φ)| with φ = u − mean: a mean of μ in the data's own units."""
    inertia, stiffness = np.abs(np.reshape(list(quotients), (-1, 2))).sum(axis=0)
    return math.sqrt(inertia / stiffness) if inertia > 0 and stiffness > 0 else fallback


class Watch:
    """Follows a stream of snapshots to tell whether it is constant, noisy or undersampled."""

    ORDERS = 7

    def __init__(self, size: int) -> None:
        self._sample = np.random.default_rng(0).choice(size, min(size, 4096), replace=False)
        self._recent: deque[Array] = deque(maxlen=self.ORDERS)
        # Row q: the sum of squares of the q-th differences in time, and their number.
        self._squares = np.zeros((self.ORDERS, 2))
        self._extremes: list[float] = [-math.inf, -math.inf]
        self._first: Array | None = None
        self._moved = False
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
            self._extremes = [float(values.max()), -float(values.min())]

    def summary(self, gather: Callable[[Array], Iterable[Array]] = lambda local: [local]) -> Array:
        """The mean squares of the differences of each order, over all parts that `gather` finds."""
        parts = np.array(
            list(gather(np.array([*self._extremes, self._moved, *self._squares.ravel()])))
        )
        highest, negated_lowest, moved = parts[:, :3].max(axis=0)
        if self.count < FEWEST_SNAPSHOTS:
            raise DataError(
                f"The record has {self.count} snapshots. Give at least {FEWEST_SNAPSHOTS}."
            )
        if not (moved and _varies(highest, negated_lowest)):
            raise DataError(
                f"The field is constant in {'space' if moved else 'time'}, so it says nothing "
                "about the medium. Give a field that carries a wave."
            )
        squares, counts = parts[:, 3:].sum(axis=0).reshape(-1, 2).T
        return squares / np.maximum(counts, 1)


def _varies(highest: float, negated_lowest: float) -> bool:
    return highest + negated_lowest > 1e-9 * max(highest, negated_lowest, 0.0)


def conclude_box(form: QuadraticForm, notices: Iterable[Notice] = ()) -> Result:
    if not (np.isfinite(form.A).all() and np.isfinite(form.b).all() and np.isfinite(form.c)):
        raise DataError("The field is not finite, or too large to square. Correct or rescale it.")
    law, theta = law_of(form), minimise(form)
    cost = cost_at(form, theta)
    misfit = math.sqrt(cost / form.c) if form.c > 0 else 1.0
    mu = law.slices["mu"]
    weights = multiplicity(form.dimension)
    # The speed that makes the two sides of the equation equally large stands in for ‖μ‖, which
    # a poor fit shrinks.
    size = max(weights @ theta[mu] ** 2, form.c / max(np.trace(form.A[mu, mu]), 1e-300), 1e-300)
    floor = np.zeros_like(form.A)
    strongest = np.linalg.eigvalsh(form.A[mu, mu] / np.sqrt(np.outer(weights, weights)))[-1]
    level = np.clip(SHARE * strongest, cost / size, CONTRAST * cost / size)
    floor[mu, mu] = np.diag(weights) * level
    verdicts = []
    if misfit > POOR_FIT:
        verdicts.append(
            Notice(
                "poor-fit",
                f"One constant matrix does not explain this field: the misfit is {misfit:.2g}. "
                "The microstructure may be too coarse for these waves, the boundary condition "
                "wrong, or the law may need a further term (damping, drift, mass).",
            )
        )
    result = conclude(form, method="box", floor=floor, misfit=misfit, notices=[*verdicts, *notices])
    return replace(result, cost=cost)


def sampling_notices(
    mean_squares: Array, form: QuadraticForm, dt: float, spacing: float
) -> list[Notice]:
    """Warnings for data that this estimator's own stepper did not make."""
    # White noise of variance σ² gives q-th differences of variance C(2q, q) σ², for every q.
    fourth, sixth = (math.sqrt(mean_squares[q] / math.comb(2 * q, q)) for q in (4, 6))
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
    found = {"period": (turn, 6), "wavelength": (turn * spacing / (speed * dt), 12)}
    return [
        Notice(
            "undersampled",
            f"There are only about {2 * math.pi / phase:.1f} samples per {name}. Unless the data "
            "come from the midpoint rule and P1 elements at this very resolution, that shifts mu "
            f"by about {min(phase**2 / divisor, 1):.0%}. Sample more finely, or use the weak "
            "method on a regular grid.",
        )
        for name, (phase, divisor) in found.items()
        if phase**2 / divisor > TOLERATED_DISCRETISATION_ERROR
    ]
