"""The long-wave limit of a branch.

Without loss μ is even in the frequency, so the fit is μ(f) = μ₀ + μ₁ f² + μ₂ f⁴, over as many of
the lowest points as follow that form. The last term is fitted only if the points show it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Array
from ...core.curve import CurvePoint, LongWave
from ...core.symmetric import index_pairs
from . import rules

FEWEST_POINTS = 4


@dataclass(frozen=True)
class _Extrapolation:
    """`step` is how far the limit lies from the lowest point, and `misfit` is χ² over its limit."""

    value: float
    error: float
    step: float
    misfit: float


def long_wave(points: list[CurvePoint], overlap: float) -> LongWave | None:
    """`overlap` is the number of neighbouring points that are worth one independent point."""
    points = [point for point in points if np.isfinite(np.diag(point.mu)).any()]
    if len(points) < FEWEST_POINTS:
        return None
    frequency = np.array([point.frequency for point in points])
    mu, errors = (np.array([getattr(p, name) for p in points]) for name in ("mu", "mu_stderr"))
    limit, limit_error = np.full((2, *mu.shape[1:]), np.nan)
    size = np.nanmean(np.einsum("pii->pi", mu)[:FEWEST_POINTS])
    for i, j in index_pairs(len(limit)):
        known = np.isfinite(mu[:, i, j])
        fit = _best(frequency[known], mu[known, i, j] / size, errors[known, i, j] / size, overlap)
        if fit and max(abs(fit.step), fit.error) < rules.LARGEST_ERROR:
            limit[i, j] = limit[j, i] = size * fit.value
            limit_error[i, j] = limit_error[j, i] = size * fit.error
        elif known.mean() > 0.5:
            return None
    return LongWave(limit, limit_error) if np.isfinite(limit).any() else None


def _best(frequency: Array, values: Array, errors: Array, overlap: float) -> _Extrapolation | None:
    """The fit over the widest range that it describes, or else the one with the least error."""
    fits, count = [], len(frequency)
    # A range that does not span an octave cannot show that the curve levels off.
    while count >= FEWEST_POINTS and frequency[count - 1] >= 1.9 * frequency[0]:
        # The lowest point has the fewest wavelengths in view, and may be off by itself.
        for used in (slice(start, count) for start in range(1 + (count > FEWEST_POINTS))):
            fits.append(_extrapolated(frequency[used], values[used], errors[used], overlap))
            if fits[-1].misfit <= 1:
                return fits[-1]
        count = min(count - 1, int(0.8 * count))
    return min(fits, key=lambda fit: fit.error, default=None)


def _extrapolated(frequency: Array, values: Array, errors: Array, overlap: float) -> _Extrapolation:
    x, errors = frequency / frequency[-1], np.maximum(errors, 1e-9)

    def fit(powers: list[int]) -> tuple[Array, Array, float]:
        terms = x[:, None] ** powers / errors[:, None]
        solver = np.linalg.pinv(terms)
        coefficients = solver @ (values / errors)
        spread = np.sqrt(overlap) * np.linalg.norm(solver, axis=1)
        return coefficients, spread, float(np.sum((terms @ coefficients - values / errors) ** 2))

    def is_needed(powers: list[int]) -> bool:
        coefficients, spread, _ = fit(powers)
        return bool(abs(coefficients[-1]) > 2.5 * spread[-1])

    powers = [0, 2, 4] if len(x) > 5 and is_needed([0, 2, 4]) else [0, 2]
    (coefficients, spread, misfit), freedom = fit(powers), len(x) - len(powers)
    allowed = overlap * special.chdtri(freedom / overlap, 0.02)
    widening = np.sqrt(misfit / freedom) if misfit > allowed else 1.0
    error = widening * spread[0]
    # A curve that still slopes at its lowest points shows it in an odd term, which moves the limit.
    if misfit > allowed or is_needed([*powers, 1]):
        error = np.hypot(error, fit([*powers, 1])[0][0] - coefficients[0])
    step = coefficients[1:] @ x[0] ** np.array(powers[1:])
    return _Extrapolation(coefficients[0], error, step, misfit / allowed)
