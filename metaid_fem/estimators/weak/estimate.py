"""For measured data: the weak form, by errors-in-variables regression on its spectrum.

Its steps are `tapers` and `space` (the test functions), `spectrum` (the field's sums against them),
`noise`, `bins` (those that hold signal), `regression` (the fit) and `covariance`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.fit import Fit
from ...core.law import TERMS, Law
from ...data.checks import Survey
from ...data.field import Wavefield
from ...data.seam import seams_show
from ...signal.tapers import FlatTop
from .bins import Bins, collect
from .covariance import covariance
from .noise import smooth_and_measure_noise
from .regression import Iterate, Problem, solve
from .residual import residual_map
from .spectrum import Band, Transform
from .trend import faint_term
from .verdict import judge_fit, judge_noise, judge_sampling

# Above this noise level the taper is at its fullest.
NOISY = 0.03


def fit_weak(
    fields: Sequence[Wavefield],
    surveys: Sequence[Survey],
    periodic: bool,
    band: Band,
    terms: tuple[str, ...],
) -> Fit:
    """One law with these `terms` for all fields, from their frequencies within `band`.

    A `periodic` field needs no taper in space, unless it is masked or noise could hide a fault at
    its seam. Masked points hold zeros.
    """
    law = Law(fields[0].dimension, terms)
    periodic = periodic and all(field.mask is None and seams_show(field) for field in fields)
    usual = FlatTop(order=law.order)
    pairs = zip(fields, surveys, strict=True)
    bins = [_bins(Transform(*pair, periodic, usual), law, band) for pair in pairs]
    fit = solve(Problem(bins, law))
    revised = [_coloured(fit, n) if fit.exceeds_noise(n) else old for n, old in enumerate(bins)]
    return _result(fit if revised == bins else solve(Problem(revised, law)))


def _bins(transform: Transform, law: Law, band: Band) -> Bins:
    """Look at the spectrum under the usual taper, and again if that asks for another."""
    inside = transform.bins_within(band or (None, None))
    noise = smooth_and_measure_noise(power := transform.power(), transform.axes)
    if (taper := choose_taper(transform, power, noise[0].level)) != transform.taper:
        del power
        transform = Transform(transform.field, transform.survey, transform.periodic, taper)
        noise = smooth_and_measure_noise(power := transform.power(), transform.axes)
    power[~inside] = 0
    for a, axis in enumerate(transform.space.axes, 1):
        # The sign of the Nyquist wavenumber is unknown.
        np.moveaxis(power, a, 0)[axis.wavenumbers == -np.pi] = 0
    return collect(transform, law, power, *noise)


def choose_taper(transform: Transform, power: Array, noise: float) -> FlatTop:
    """The cleaner the record, the smoother the taper. Its ramp follows where the signal is.

    The smoothness changes in small steps, so that the error bars always grow with the noise.
    """
    time, ramp = transform.time, transform.taper.ramp
    smoothness = min(max(math.ceil(math.log10(NOISY**2 / noise)), 0), 4) / 4
    if transform.field.mask is not None:
        smoothness = 0.0  # Wider splines might not fit between the masked parts.
    # The signal's variance at each frequency, of a field that has variance 1.
    signal = 2 * (power.reshape(len(power), -1).mean(axis=1) - noise) / time.length
    if noise < 0.8 and signal.sum() < 0.25 * (1 - noise):
        ramp /= 4  # A shot record has its signal at the start, under the usual ramp.
    elif signal[time.bins <= 2].sum() > 0.9 * signal.sum():
        # With few periods the ramps carry the derivatives, so faults near the edges would rule.
        ramp *= 1 + 1.5 * smoothness
    return replace(transform.taper, ramp=ramp, smoothness=smoothness)


def _coloured(fit: Iterate, number: int) -> Bins:
    """The field's bins with coloured noise, which the residual caps.

    What stands above every residual is leakage of the waves, and what a further term would explain
    is no noise either.
    """
    bins, chosen = fit.problem.fields[number], fit.problem.record == number
    power = (fit.problem.gain * fit.problem.power)[chosen]
    scatters = [trial.scatter[chosen] for trial in (fit, solve(fit.problem.with_terms(*TERMS)))]
    cap = min(min(s.max(), 10 * np.average(s, weights=power)) for s in scatters)
    return replace(bins, model=replace(bins.coloured, cap=cap))


def _result(fit: Iterate) -> Fit:
    noise = float(np.mean([bins.model.variance for bins in fit.problem.fields]))
    return Fit(
        "weak",
        fit.form,
        floor=fit.floor,
        misfit=fit.misfit,
        covariance=covariance(fit),
        # Each field was scaled to variance 1, of which the signal has what the noise leaves.
        noise=float(np.sqrt(noise / (1 - noise))) if noise < 1 and len(fit.residual) else np.nan,
        notices=(*(judge_fit(fit) or judge_noise(fit)), *judge_sampling(fit)),
        faint_term=faint_term(fit) if len(fit.residual) else None,
        residual=lambda: residual_map(fit),
    )
