"""Verdicts on a weak fit: does the law hold, is the noise white, is the grid fine enough."""

import itertools

import numpy as np

from ...core.errors import Notice
from ...core.fit import poor_fit
from ...data.field import AXES
from .regression import Iterate

POOR_MISFIT = 0.14
# Coloured noise is named above this level.
COLOURED = 0.05
# (samples per cycle, fraction of the signal's power): too much of it has fewer samples than that.
COARSE = ((4.0, 0.5), (2.5, 0.02))


def judge_fit(fit: Iterate) -> list[Notice]:
    poor = len(fit.residual) and fit.misfit**2 > POOR_MISFIT**2 + fit.chance_misfit
    return [poor_fit(fit.misfit, fit.problem.law)] if poor else []


def judge_noise(fit: Iterate) -> list[Notice]:
    """Coloured noise also absorbs faults of the record, and those bias the result."""
    levels = ((bins.model.variance, bins.white) for bins in fit.problem.fields)
    strongest = max((noise for noise, white in levels if noise > 2 * white), default=0.0)
    if strongest < COLOURED**2 or not fit.identifiability.known.any():
        return []
    message = (
        f"About {min(strongest, 1):.1%} of the field's variance is neither a wave of this law nor "
        "white noise, and was treated as coloured noise. If the instrument has no such noise, look "
        "for dropped frames, faulty channels, aliasing or a source inside the window: these bias "
        "the result beyond its error bars. `metaid curve --branches 2` shows any further waves."
    )
    return [Notice("coloured-noise", message)]


def judge_sampling(fit: Iterate) -> list[Notice]:
    """Power close to the Nyquist limit suggests more beyond it, which folds back as false waves."""
    problem, coarse = fit.problem, set()
    for field, (samples, fraction) in itertools.product(range(len(problem.fields)), COARSE):
        power = problem.gain * problem.power * (problem.record == field)
        beyond = np.abs(problem.wavenumbers) > 2 * np.pi / samples * (1 + 1e-9)
        coarse |= set(np.flatnonzero(beyond @ power > fraction * power.sum()))
    if not coarse:
        return []
    places = [f"wavelength along {AXES[a]}" if a else "period" for a in sorted(coarse)]
    message = (
        f"The field has too few samples per {' and per '.join(places)}, so aliasing may have "
        "changed the result. Sample it four times a cycle or more, or keep a lower band."
    )
    return [Notice("undersampled", message)]
