"""The estimator for measured data: a weighted weak form, in Fourier space."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import Notice
from ...core.fit import Fit, conclude
from ...core.law import TERMS, Law
from ...core.result import Result
from ...data.checks import Survey
from ...data.crop import crop_field
from ...data.field import Field
from .bins import Bins, collect
from .covariance import standard_errors
from .noise import smooth_and_find_floors
from .regression import Iterate, Problem, solve
from .residual import residual_map
from .spectrum import Band, Transform
from .verdict import judge_fit, judge_noise, judge_sampling
from .windows import FULL, SMOOTH, Taper

# The window is chosen by whether the noise in about PROBE samples is above the level NOISY.
PROBE = 2**16
NOISY = 0.03
# Above this noise level a repeated end point cannot be seen in the samples at the seam.
SEAM_NOISE = 1e-3
# In a record of few periods the window's flanks, close to the edges, carry the derivatives. A
# window that is all flank is then tried too.
FEW_CYCLES = 2.0
WIDE_FLANK = 0.5
# A shot record has its signal at the start, under the flank. If less than this share of its
# power shows, a narrow flank is tried too.
HIDDEN = 0.25
NARROW_FLANK = 0.04

_SEAM = Notice(
    "not-periodic",
    "The field was declared periodic, but its interior alone gives another result, so it was "
    "treated as a window. If its last sample repeats the first, crop that sample away.",
)


def fit_weak(
    fields: Sequence[Field],
    surveys: Sequence[Survey],
    periodic: bool,
    band: Band,
    terms: tuple[str, ...],
) -> Fit:
    law = Law(fields[0].dimension, terms)
    tapers = [choose_taper(*pair, law) for pair in zip(fields, surveys, strict=True)]

    def fit(periodic: bool, flank: float | None = None) -> Iterate:
        transforms = (
            Transform(field, survey, periodic, replace(taper, flank=flank or taper.flank))
            for field, survey, taper in zip(fields, surveys, tapers, strict=True)
        )
        return fit_with_floor([collect(transform, band) for transform in transforms], law)

    def identify(periodic: bool) -> Fit:
        best = fit(periodic)
        if _cycles(best) < FEW_CYCLES:
            best = _sharper(best, fit(periodic, WIDE_FLANK))
        if any(map(_is_hidden, best.problem.fields)):
            narrow = fit(periodic, NARROW_FLANK)
            best = narrow if _known(narrow) > _known(best) else _sharper(best, narrow)
        return _result(best)

    result = identify(periodic)
    if periodic and conclude(result).rank and not (result.noise or 0.0) <= SEAM_NOISE:
        inner = identify(False)
        longest = max(max(field.values.shape[1:]) for field in fields)
        if _disagree(conclude(result), conclude(inner), longest):
            return replace(inner, notices=(*inner.notices, _SEAM))
    return result


def choose_taper(field: Field, survey: Survey, law: Law) -> Taper:
    """The fuller window where noise dwarfs its error, judged by the middle of the record."""
    count, *shape = field.values.shape
    skipped = max(count - max(PROBE // math.prod(shape), 32), 0) // 2
    probe = Transform(
        crop_field(field, {"t": slice(skipped, count - skipped)}), survey, False, SMOOTH
    )
    white = smooth_and_find_floors(probe.power(), probe.axes)[0]
    if white.level <= NOISY**2:
        return SMOOTH
    # Two more derivatives need a spline that is smoother by as many.
    return replace(FULL, spline_order=FULL.spline_order + 2) if law.order > 2 else FULL


def _cycles(fit: Iterate) -> float:
    """About how many periods of the signal the record holds."""
    problem = fit.problem
    if not len(problem.gain):
        return np.inf
    counts = np.array([bins.transform.time.count for bins in problem.fields])[problem.owner]
    turns = problem.wavenumbers[0] * counts / (2 * np.pi)
    return float(np.average(turns, weights=problem.trust * problem.power))


def _is_hidden(bins: Bins) -> bool:
    # The field was scaled to variance 1, and the bins with ω > 0 hold half of it.
    shown = 2 * bins.power.sum() / math.prod(axis.length for axis in bins.transform.axes)
    return NOISY**2 < bins.white < 0.8 and shown < HIDDEN * (1 - bins.white)


def _known(fit: Iterate) -> int:
    return int(fit.identifiability.known.sum())


def _sharper(first: Iterate, second: Iterate) -> Iterate:
    """The first fit, unless the second knows as much with clearly smaller errors or residuals.

    A much smaller residual shows that the record is at fault near its edges.
    """
    if not 0 < _known(second) == _known(first):
        return first
    mu = first.problem.law.slices["mu"]
    errors = [np.linalg.norm(standard_errors(fit, mu)) for fit in (first, second)]
    residuals = [np.average(fit.scatter, weights=fit.problem.power) for fit in (first, second)]
    return second if errors[1] < 0.8 * errors[0] or residuals[1] < residuals[0] / 8 else first


def _disagree(whole: Result, inner: Result, count: int) -> bool:
    """Whether μ differs by more than noise allows, and by as much as one sample in `count`."""
    gap = np.abs(whole.mu - inner.mu)
    # A seam that does not join widens the error bars of the whole, so they cannot be used then.
    worse = whole.misfit > 1.5 * inner.misfit
    allowed = 3 * (inner.mu_stderr if worse else np.maximum(inner.mu_stderr, whole.mu_stderr))
    return bool(np.any((gap > allowed) & (gap > 0.5 / count * np.nan_to_num(inner.mu).max())))


def fit_with_floor(fields: Sequence[Bins], law: Law) -> Iterate:
    """Iterate, and let the residual correct each field's noise floor.

    Both the floor and the residual can only overstate the noise: the floor where the signal fills
    the spectrum, the residual where the law is wrong.
    """
    fit = solve(Problem(fields, law))
    for revise in (_coloured, _lowered):
        revised = [revise(fit, number) for number in range(len(fields))]
        if revised != list(fit.problem.fields):
            fit = solve(Problem(revised, law))
    return fit


def _coloured(fit: Iterate, number: int) -> Bins:
    bins, (excess, error) = fit.problem.fields[number], fit.excess(number)
    if excess <= 1.1 + 2 * error:
        return bins
    # What stands above every residual is leakage of the waves, and what a further term would
    # explain is no noise either.
    widest = solve(fit.problem.with_terms(*TERMS))
    mine = fit.problem.owner == number
    power = (fit.problem.gain * fit.problem.power)[mine]
    scatters = [each.scatter[mine] for each in (fit, widest)]
    cap = min(min(s.max(), 10 * np.average(s, weights=power)) for s in scatters)
    return replace(bins, floor=replace(bins.coloured, cap=cap))


def _lowered(fit: Iterate, number: int) -> Bins:
    bins, (excess, error) = fit.problem.fields[number], fit.excess(number)
    return bins.rescaled(max(excess, 1e-12)) if excess < np.exp(-0.1 - 3 * error) else bins


def _result(fit: Iterate) -> Fit:
    fields = fit.problem.fields
    noise = float(np.mean([bins.floor.variance for bins in fields]))
    notices, missing = judge_fit(fit)
    return Fit(
        "weak",
        fit.form,
        floor=fit.floor,
        misfit=fit.misfit,
        covariance=np.diag(standard_errors(fit) ** 2),
        # Each field was scaled to variance 1, of which the signal has what the noise leaves.
        noise=float(np.sqrt(noise / (1 - noise))) if noise < 1 and len(fit.residual) else np.nan,
        notices=(*(notices or judge_noise(fit)), *judge_sampling(fit)),
        missing_term=missing,
        residual=lambda: residual_map(fit),
    )
