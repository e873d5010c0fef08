"""What the two engines share: the loads, the speed c₀ in □, and the fit that follows from Φ."""

import math
from collections.abc import Iterable

import numpy as np

from ...core.errors import DataError, InputError, Notice
from ...core.fit import Fit, poor_fit
from ...core.form import QuadraticForm, cost_at, law_of, minimise
from ...core.law import ACCELERATION, TERMS, TIME, Law, parse_terms
from ...core.symmetric import multiplicity

POOR_FIT = 0.2
# A combination of entries is known only if changing it by ‖μ‖ raises Φ by more than its minimum.
# Microstructure alone gave those that one plane wave leaves undetermined up to 74 times that
# minimum, and up to 0.07 of A's largest eigenvalue; rich data gave at least 0.1. So it must clear
# one of these.
CONTRAST, FRACTION = 100.0, 0.08
# The signals that drive □⁻¹ on the step from u to u⁺, numbered by their derivatives in time:
# (u + u⁺)/2, (u⁺ − u)/dt and (v⁺ − v)/dt, where v⁺ = 2 (u⁺ − u)/dt − v.
MEAN, RATE, ACCELERATED = range(3)


def box_law(dimension: int, terms: str | Iterable[str]) -> Law:
    law = Law(dimension, parse_terms(terms))
    for name in law.terms:
        if TERMS[name].orders[1] > 2:
            raise InputError(
                f"The box method cannot fit {name}, as P1 elements have no derivative beyond the "
                "second. Leave that term out, or use the weak method on a regular grid."
            )
    return law


def loads(law: Law) -> list[tuple[int, float, tuple[int, ...]]]:
    """The load of each α and last that of z, as (signal, factor, space axes).

    It is the factor times ∫ s φ for no axis, ∫ ∂_i s φ for one, and K_[ij] s for two, where s is
    the signal and K_[ij] is ∫ ∂_i s ∂_j φ + ∂_j s ∂_i φ, halved for i = j.
    """
    parts = []
    for ((factor, along),) in (*law.operators, ACCELERATION):
        axes = tuple(axis - 1 for axis in along if axis != TIME)
        # Integration by parts turns the sign, and K_[ij] holds both mixed derivatives.
        parts.append((along.count(TIME), factor / (-len(set(axes)) if len(axes) == 2 else 1), axes))
    return parts


def pilot_steps(steps: int) -> list[int]:
    """The inner time levels that set c₀. Golden-ratio spacing cannot lock onto a wave's period."""
    golden = (math.sqrt(5) - 1) / 2
    return sorted({1 + int((n * golden) % 1 * (steps - 1)) for n in range(1, 7)} - {steps})


def pilot_speed(quotients: Iterable[tuple[float, float]], fallback: float) -> float:
    """c₀² = Σ |(u_tt, φ)| / Σ |(∇u, ∇φ)| with φ = u − mean: a mean of μ in the data's own units."""
    inertia, stiffness = np.abs(np.reshape(list(quotients), (-1, 2))).sum(axis=0)
    return math.sqrt(inertia / stiffness) if inertia > 0 and stiffness > 0 else fallback


def fit_of(form: QuadraticForm, notices: Iterable[Notice] = ()) -> Fit:
    """The misfit is √(Φ(μ̄)/Φ(0)), and the floor a multiple of Φ(μ̄)/‖μ‖²."""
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
    level = np.clip(FRACTION * strongest, cost / size, CONTRAST * cost / size)
    floor[mu, mu] = np.diag(weights) * level
    verdicts = [poor_fit(misfit, law)] if misfit > POOR_FIT else []
    # A small residual is mostly the microstructure's ripple, which no column resembles, so less of
    # it acts on μ: see benchmarks/model_range.py.
    acting = min(0.5 + 3 * misfit, 1.0)
    return Fit("box", form, floor, misfit, acting, notices=(*verdicts, *notices))
