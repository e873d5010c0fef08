"""A speed that changes with the wavelength, where noise hides the residual that this leaves.

The fit weighs short waves more than any kernel does, so it sees such a trend long before the
diagnosis can, and is biased by it.
"""

import numpy as np

from ...core.result import MissingTerm
from .regression import Iterate, solve

# In standard errors.
CLEAR = 4.0
# The least change of μ across the waves that is worth a warning.
MATTERS = 0.01


def faint_term(fit: Iterate) -> MissingTerm | None:
    """Mass or dispersion, if one bends the speeds as the data do, and better than the other."""
    problem = fit.problem
    hidden = fit.misfit**2 < 3 * fit.chance_misfit
    if {"mass", "dispersion"} & set(problem.law.terms) or not (hidden and _has_trend(fit)):
        return None
    costs = {name: _cost(solve(problem.with_terms(name))) for name in ("mass", "dispersion")}
    best, other = sorted(costs, key=costs.__getitem__)
    drop = _cost(fit) - costs[best]
    left = costs[best] - 2 * np.sqrt(problem.redundancy @ (problem.precision * problem.noise) ** 2)
    if drop <= max(left, 0.0) or costs[other] - costs[best] < drop / 10:
        return None
    return MissingTerm(best, float(drop / (drop + max(left, 0.0))))


def _has_trend(fit: Iterate) -> bool:
    """The score test for μ (1 + g k²) in place of μ, which needs no further column."""
    problem, mu = fit.problem, fit.problem.law.slices["mu"]
    stiffness = fit.theta[mu] @ problem.columns[mu]
    by_noise = fit.scatter * (fit.theta[mu] @ fit.coupling[mu])
    scores = fit.weights * ((stiffness.conj() * fit.residual).real - by_noise)
    information = fit.weights * np.abs(stiffness) ** 2
    if not information.any():
        return False
    squares = problem.squares[1:].sum(axis=0)
    squares = squares - np.average(squares, weights=information)
    spread = information * squares**2
    variance = spread @ (problem.redundancy * problem.precision * problem.noise) / 2
    least = MATTERS**2 * information.sum() * spread.sum()
    return bool((scores @ squares) ** 2 > max(CLEAR**2 * variance, least))


def _cost(fit: Iterate) -> float:
    """χ² above what noise explains."""
    return float(fit.problem.precision @ (fit.scatter - fit.problem.noise))
