"""Verdicts on a weak fit: does the law hold, which term does it lack, is the grid fine enough."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.errors import Notice
from ...core.law import TERMS
from ...core.result import MissingTerm
from ...core.speeds import speed_terms
from ...data.field import AXES
from .covariance import standard_errors
from .regression import Iterate, solve
from .uniform import unevenness

POOR_MISFIT = 0.14
# A term is named if it stands this many standard errors from zero, explains this share of the
# residual, and has this size relative to u_tt or moves μ by as much.
CLEAR = 5.0
EXPLAINS = 0.5
MATTERS = 0.01
# Coloured noise is named above this level.
COLOURED = 0.05
# (samples per cycle, share of the signal's power): too much of it has fewer samples than that.
COARSE = ((4.0, 0.5), (2.5, 0.02))


@dataclass(frozen=True, eq=False)
class _Trial:
    """The fit with one more term. `cost` is its χ² above what noise explains."""

    name: str
    theta: np.ndarray
    cost: float
    misfit: float


def judge_fit(fit: Iterate) -> tuple[list[Notice], MissingTerm | None]:
    if not len(fit.residual):
        return [], None
    poor = _is_poor(fit)
    missing = _missing_term(fit, poor)
    uneven = unevenness(fit) if fit.identifiability.known.any() else None
    if uneven and missing:
        uneven, missing = (
            (uneven, None) if uneven.explained > missing.explained else (None, missing)
        )
    notices = []
    if poor:
        notices.append(_poor_fit(fit, missing))
    if uneven:
        message = (
            f"The medium seems to change {uneven.where}, by roughly {uneven.change:.0%} in mu, or "
            "a source acts inside the window. Identify the uniform parts one by one."
        )
        notices.append(Notice("not-uniform", message))
    if missing:
        message = (
            f"The term {missing.name} would explain {missing.explained:.0%} of the residual, and "
            "the result may be biased without it. Add it to the terms."
        )
        notices.append(Notice("missing-term", message))
    return notices, missing


def _is_poor(fit: Iterate) -> bool:
    return fit.misfit**2 > POOR_MISFIT**2 + fit.chance_misfit


def _cost(fit: Iterate) -> float:
    return float(fit.problem.trust @ (fit.scatter - fit.problem.noise))


def _trials(fit: Iterate) -> Iterator[_Trial]:
    for name in TERMS:
        if name not in fit.problem.law.terms:
            wider = solve(fit.problem.with_terms(name))
            # (∂_t + c ∂_x)² u = 0 nearly fits any wave that travels one way, with μ = −c².
            mu = wider.problem.law.unpack(wider.theta)[0]
            if name not in speed_terms(wider.problem.law) or np.linalg.eigvalsh(mu)[0] > 0:
                yield _Trial(name, wider.theta, _cost(wider), wider.misfit)


def _missing_term(fit: Iterate, poor: bool) -> MissingTerm | None:
    problem = fit.problem
    spurious = max(problem.quadrature**2, fit.relative(fit.variance * problem.artefacts))
    if fit.relative(np.abs(fit.residual) ** 2) < spurious:
        return None
    trials = list(_trials(fit))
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
    wider = Iterate(fit.problem.with_terms(best.name), best.theta)
    part, mu = wider.problem.law.slices[best.name], problem.law.slices["mu"]
    size = wider.relative(np.abs(best.theta[part] @ wider.problem.columns[part]) ** 2)
    shift = np.linalg.norm(best.theta[mu] - fit.theta[mu])
    if not (size > MATTERS**2 or shift > MATTERS * np.linalg.norm(fit.theta[mu])):
        return None
    determined = wider.identifiability.determines(np.eye(len(best.theta))[:, part])
    if not np.any(determined & (np.abs(best.theta[part]) > CLEAR * standard_errors(wider, part))):
        return None
    return MissingTerm(best.name, float(explained))


def _poor_fit(fit: Iterate, missing: MissingTerm | None) -> Notice:
    terms = fit.problem.law.terms
    law = f"One constant matrix with {', '.join(terms)}" if terms else "One constant matrix"
    message = f"{law} does not explain this field: the misfit is {fit.misfit:.2g}."
    if missing is None:
        message += " No single further term would explain the residual."
        if len(terms) < len(TERMS) - 1 and not _is_poor(
            whole := solve(fit.problem.with_terms(*TERMS))
        ):
            message += f" All terms together leave a misfit of {whole.misfit:.2g}."
        message += " Try a narrower band, or crop to a uniform region without sources."
    return Notice("poor-fit", message)


def judge_noise(fit: Iterate) -> list[Notice]:
    """A coloured floor also absorbs faults of the record, and those bias the result."""
    strongest = max(
        (
            bins.floor.variance
            for bins in fit.problem.fields
            if bins.floor.variance > 2 * bins.white
        ),
        default=0.0,
    )
    if strongest < COLOURED**2 or not fit.identifiability.known.any():
        return []
    message = (
        f"About {min(strongest, 1):.1%} of the field's variance is neither a wave of this law nor "
        "white noise, and was treated as coloured noise. If the instrument has no such noise, look "
        "for dropped frames, faulty channels, aliasing or a source inside the window: these bias "
        "the result beyond its error bars."
    )
    return [Notice("coloured-noise", message)]


def judge_sampling(fit: Iterate) -> list[Notice]:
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
