"""Verdicts on a weak fit: does the law hold, which term does it lack, is the grid fine enough."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import Notice
from ..core.law import TERMS, Law, parse_terms
from ..core.result import MissingTerm
from .field import AXES
from .weak_errors import standard_errors
from .weak_fit import Fit, Problem, solve

POOR_MISFIT = 0.14
# A term is named if it stands this many standard errors from zero, explains this share of the
# residual, and has this size relative to u_tt or moves μ by as much.
CLEAR = 5.0
EXPLAINS = 0.5
MATTERS = 0.01
# (samples per cycle, share of the signal's power): too much of it has fewer samples than that.
COARSE = ((4.0, 0.5), (2.5, 0.02))


@dataclass(frozen=True, eq=False)
class _Trial:
    """The fit with one more term. `cost` is its χ² above what noise explains."""

    name: str
    theta: np.ndarray
    cost: float
    misfit: float


def judge_fit(fit: Fit) -> tuple[list[Notice], MissingTerm | None]:
    if not len(fit.residual):
        return [], None
    poor = _is_poor(fit)
    missing = _missing_term(fit, poor)
    notices = []
    if poor:
        notices.append(_poor_fit(fit, missing))
    if missing:
        message = (
            f"The term {missing.name} would explain {missing.explained:.0%} of the residual, and "
            "the result may be biased without it. Add it to the terms."
        )
        notices.append(Notice("missing-term", message))
    return notices, missing


def _is_poor(fit: Fit) -> bool:
    return fit.misfit**2 > POOR_MISFIT**2 + fit.chance_misfit


def _extended(fit: Fit, *names: str) -> Problem:
    law = fit.problem.law
    return Problem(fit.problem.fields, Law(law.dimension, parse_terms((*law.terms, *names))))


def _cost(fit: Fit) -> float:
    return float(fit.problem.trust @ (fit.scatter - fit.problem.noise))


def _trial(fit: Fit, name: str) -> _Trial:
    wider = solve(_extended(fit, name))
    return _Trial(name, wider.theta, _cost(wider), wider.misfit)


def _missing_term(fit: Fit, poor: bool) -> MissingTerm | None:
    problem = fit.problem
    trials = [_trial(fit, name) for name in TERMS if name not in problem.law.terms]
    if not trials:
        return None
    best = min(trials, key=lambda trial: trial.misfit if poor else trial.cost)
    drop = _cost(fit) - best.cost
    if not poor and drop < CLEAR**2 / 2 * np.mean(problem.trust * problem.noise):
        return None
    if poor:
        explained = 1 - (best.misfit / fit.misfit) ** 2
    else:
        chance = 2 * np.sqrt(problem.redundancy @ (problem.trust * problem.noise) ** 2)
        explained = drop / (drop + max(best.cost - chance, 0.0)) if drop > 0 else 0.0
    if not explained >= EXPLAINS:
        return None
    wider = Fit(_extended(fit, best.name), best.theta)
    part, mu = wider.problem.law.slices[best.name], problem.law.slices["mu"]
    size = wider.relative(np.abs(best.theta[part] @ wider.problem.columns[part]) ** 2)
    shift = np.linalg.norm(best.theta[mu] - fit.theta[mu])
    if not (size > MATTERS**2 or shift > MATTERS * np.linalg.norm(fit.theta[mu])):
        return None
    if np.sum(wider.richness.known) <= np.sum(fit.richness.known):
        return None
    if not np.any(np.abs(best.theta[part]) > CLEAR * standard_errors(wider, part)):
        return None
    return MissingTerm(best.name, float(explained))


def _poor_fit(fit: Fit, missing: MissingTerm | None) -> Notice:
    terms = fit.problem.law.terms
    law = f"One constant matrix with {', '.join(terms)}" if terms else "One constant matrix"
    message = f"{law} does not explain this field: the misfit is {fit.misfit:.2g}."
    if missing is None:
        message += " No single further term would explain the residual."
        if len(terms) < len(TERMS) - 1 and not _is_poor(whole := solve(_extended(fit, *TERMS))):
            message += f" All terms together leave a misfit of {whole.misfit:.2g}."
        message += " Try a narrower band, or crop to a uniform region without sources."
    return Notice("poor-fit", message)


def judge_sampling(fit: Fit) -> list[Notice]:
    """Power close to the Nyquist limit suggests more beyond it, which folds back as false waves."""
    problem = fit.problem
    coarse = set()
    for field in np.unique(problem.owner):
        mine = problem.owner == field
        power = (problem.gain * problem.power)[mine]
        for samples, share in COARSE:
            beyond = np.abs(problem.wavenumbers[:, mine]) > 2 * np.pi / samples * (1 + 1e-9)
            coarse |= set(np.flatnonzero(beyond @ power > share * power.sum()))
    if not coarse:
        return []
    places = [f"wavelength along {AXES[a]}" if a else "period" for a in sorted(coarse)]
    message = (
        f"The field has too few samples per {' and per '.join(places)}, so aliasing may have "
        "changed the result. Sample it four times a cycle or more, or keep a lower band."
    )
    return [Notice("undersampled", message)]
