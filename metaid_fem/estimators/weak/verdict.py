"""Verdicts on a weak fit: does the law hold, which term does it lack, is the grid fine enough."""

import itertools

import numpy as np

from ...core.errors import Notice
from ...core.law import TERMS
from ...core.result import MissingTerm
from ...core.speeds import speed_terms
from ...data.field import AXES
from .covariance import covariance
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


def judge_fit(fit: Iterate) -> tuple[list[Notice], MissingTerm | None]:
    if not len(fit.residual):
        return [], None
    missing = _missing_term(fit)
    notices = [_poor_fit(fit, missing)] if _is_poor(fit) else []
    if uneven := unevenness(fit, missing.explained if missing else 0.0):
        return [*notices, uneven], None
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
    """χ² above what noise explains."""
    return float(fit.problem.trust @ (fit.scatter - fit.problem.noise))


def _is_wave(fit: Iterate) -> bool:
    """(∂_t + c ∂_x)² u = 0 nearly fits any wave that travels one way, with μ = −c²."""
    law = fit.problem.law
    return not speed_terms(law) or np.linalg.eigvalsh(law.unpack(fit.theta)[0])[0] > 0


def _missing_term(fit: Iterate) -> MissingTerm | None:
    problem, poor = fit.problem, _is_poor(fit)
    trials = {n: solve(problem.with_terms(n)) for n in TERMS if n not in problem.law.terms}
    costs = {n: w.misfit if poor else _cost(w) for n, w in trials.items() if _is_wave(w)}
    if not costs:
        return None
    wider = trials[name := min(costs, key=costs.__getitem__)]
    drop = max(_cost(fit) - _cost(wider), 1e-300)
    left = _cost(wider) - 2 * np.sqrt(problem.redundancy @ (problem.trust * problem.noise) ** 2)
    explained = 1 - (wider.misfit / fit.misfit) ** 2 if poor else drop / (drop + max(left, 0.0))
    part, mu = wider.problem.law.slices[name], problem.law.slices["mu"]
    size = wider.relative(np.abs(wider.theta[part] @ wider.problem.columns[part]) ** 2)
    shift = np.linalg.norm(wider.theta[mu] - fit.theta[mu])
    matters = size > MATTERS**2 or shift > MATTERS * np.linalg.norm(fit.theta[mu])
    if not (explained >= EXPLAINS and matters):
        return None
    clear = wider.theta**2 > CLEAR**2 * np.diag(covariance(wider))
    clear &= wider.identifiability.determines(np.eye(len(clear)))
    return MissingTerm(name, float(explained)) if clear[part].any() else None


def _poor_fit(fit: Iterate, missing: MissingTerm | None) -> Notice:
    terms = fit.problem.law.terms
    law = f"One constant matrix with {', '.join(terms)}" if terms else "One constant matrix"
    message = f"{law} does not explain this field: the misfit is {fit.misfit:.2g}."
    if missing is None:
        message += " No single further term would explain the residual."
        message += " Try a narrower band, or crop to a uniform region without sources."
    return Notice("poor-fit", message)


def judge_noise(fit: Iterate) -> list[Notice]:
    """Coloured noise also absorbs faults of the record, and those bias the result."""
    found = ((bins.model.variance, bins.white) for bins in fit.problem.fields)
    strongest = max((noise for noise, white in found if noise > 2 * white), default=0.0)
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
    problem, coarse = fit.problem, set()
    for field, (samples, share) in itertools.product(range(len(problem.fields)), COARSE):
        power = problem.gain * problem.power * (problem.owner == field)
        beyond = np.abs(problem.wavenumbers) > 2 * np.pi / samples * (1 + 1e-9)
        coarse |= set(np.flatnonzero(beyond @ power > share * power.sum()))
    if not coarse:
        return []
    places = [f"wavelength along {AXES[a]}" if a else "period" for a in sorted(coarse)]
    message = (
        f"The field has too few samples per {' and per '.join(places)}, so aliasing may have "
        "changed the result. Sample it four times a cycle or more, or keep a lower band."
    )
    return [Notice("undersampled", message)]
