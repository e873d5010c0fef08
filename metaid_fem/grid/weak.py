"""The estimator for measured data: a weighted weak form, in Fourier space."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import Notice
from ..core.law import Law
from ..core.result import Result
from ..core.verdict import conclude
from .checks import Survey
from .field import Field
from .weak_bins import Bins, collect
from .weak_errors import standard_errors
from .weak_fit import Fit, Problem, solve
from .weak_spectrum import Band, Transform
from .weak_verdict import judge_fit, judge_sampling

# Above this noise level a repeated end point cannot be seen in the samples at the seam.
SEAM_NOISE = 1e-3

_SEAM = Notice(
    "not-periodic",
    "The field was declared periodic, but its interior alone gives another result, so it was "
    "treated as a window. If its last sample repeats the first, crop that sample away.",
)


def identify_weak(
    fields: Sequence[Field],
    surveys: Sequence[Survey],
    periodic: bool,
    band: Band,
    terms: tuple[str, ...],
) -> Result:
    law = Law(fields[0].dimension, terms)

    def identify(periodic: bool) -> Result:
        transforms = [Transform(*pair, periodic) for pair in zip(fields, surveys, strict=True)]
        return _result(fit_with_floor([collect(transform, band) for transform in transforms], law))

    result = identify(periodic)
    if periodic and result.rank and not (result.noise or 0.0) <= SEAM_NOISE:
        inner = identify(False)
        longest = max(max(field.values.shape[1:]) for field in fields)
        if _disagree(result, inner, longest):
            return replace(inner, warnings=(*inner.warnings, _SEAM))
    return result


def _disagree(whole: Result, inner: Result, count: int) -> bool:
    """Whether μ differs by more than noise allows, and by as much as one sample in `count` would."""
    gap = np.abs(whole.mu - inner.mu)
    allowed = 3.5 * np.sqrt(np.maximum(inner.mu_stderr**2 - whole.mu_stderr**2, whole.mu_stderr**2))
    return bool(np.any((gap > allowed) & (gap > 0.5 / count * np.nan_to_num(inner.mu).max())))


def fit_with_floor(fields: Sequence[Bins], law: Law) -> Fit:
    """Fit, and let the residual correct each field's noise floor.

    Both the floor and the residual can only overstate the noise: the floor where the signal fills
    the spectrum, the residual where the law is wrong.
    """
    fit = solve(Problem(fields, law))
    for revise in (_coloured, _lowered):
        revised = [revise(bins, *fit.excess(n)) for n, bins in enumerate(fit.problem.fields)]
        if revised != list(fit.problem.fields):
            fit = solve(Problem(revised, law))
    return fit


def _coloured(bins: Bins, excess: float, error: float) -> Bins:
    if excess <= 1.1 + 2 * error:
        return bins
    return replace(bins, floor=bins.coloured)


def _lowered(bins: Bins, excess: float, error: float) -> Bins:
    return bins.rescaled(max(excess, 1e-12)) if excess < np.exp(-0.1 - 3 * error) else bins


def _result(fit: Fit) -> Result:
    fields = fit.problem.fields
    noise = float(np.mean([bins.floor.variance for bins in fields]))
    notices, missing = judge_fit(fit)
    result = conclude(
        fit.form,
        method="weak",
        floor=fit.floor,
        misfit=fit.misfit,
        covariance=np.diag(standard_errors(fit) ** 2),
        # Each field was scaled to variance 1, of which the signal has what the noise leaves.
        noise=float(np.sqrt(noise / (1 - noise))) if noise < 1 and len(fit.residual) else np.nan,
        notices=[*notices, *judge_sampling(fit)],
    )
    return replace(result, missing_term=missing)
