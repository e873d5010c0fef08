"""Name the cause of a residual, if one explains it, and say where or when it acts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import Notice
from ...core.form import law_of
from ...core.law import ACCELERATION, TERMS, Law
from ...core.result import MissingTerm, Result
from ...data.field import Wavefield
from ...data.fill import filled
from ...data.regions import Region
from . import wording
from .changes import in_space, in_time
from .residual import FITS, Residual, regress
from .sketch import Sketch, sketch_of
from .smoothing import Limits, Paired, Smoothed
from .sources import sources_in
from .waves import extensions, has_two_speeds, is_rough, left_by_loss

# A residual or a term matters from this size on, against u_tt; a change of μ from the second.
MATTERS, CHANGE = 0.01, 0.03
# A cause may leave this fraction of r². Of two that leave less than TIE, the simpler wins.
LEAVES, TIE = 0.5, 0.03
# Beyond this misfit a result suffers from what every microstructure or mesh has a little of.
SUFFERS = 0.1
# Noise that moves r² by less than this fraction hides no cause.
QUIET = 0.04


@dataclass(frozen=True)
class Cause:
    notice: Notice
    term: MissingTerm | None = None


def is_suspect(result: Result) -> bool:
    """Whether there is anything to diagnose."""
    codes = {notice.code for notice in result.warnings}
    hint = result.missing_term is not None or "coloured-noise" in codes
    return result.misfit > MATTERS / 2 or hint


def diagnosed(result: Result, sketches: Sequence[Sketch], band: Limits = None) -> Result:
    """The result of these records, with the cause of its residual among its warnings."""
    law, codes = law_of(result.form), {notice.code for notice in result.warnings}
    # Only `weak` ignores a static background.
    studied = [
        (n, _study(sketch, law, result.method == "weak", band)) for n, sketch in enumerate(sketches)
    ]
    studies = [(number, *study) for number, study in studied if study]
    # The worst record first. Every source counts, as all are to be left out.
    studies.sort(key=lambda study: -study[2].excess / study[2].total)
    causes = [_between_records([(number, r) for number, _, r in studies])]
    for number, samples, r in studies:
        if cause := _source(r) or (None if any(causes) else _cause(r, samples, result)):
            causes.append(
                replace(cause, notice=wording.of_record(cause.notice, number, len(sketches)))
            )
    named = [cause for cause in causes if cause]
    if not named and result.missing_term:
        named = [Cause(wording.missing_term(result.missing_term), result.missing_term)]
    notices = [
        wording.in_view_of([cause.notice for cause in named], notice, "poor-fit" in codes)
        for notice in result.warnings
        # What has a cause is no noise.
        if not (named and notice.code == "coloured-noise")
    ]
    place = max((n + 1 for n, notice in enumerate(notices) if notice.code == "poor-fit"), default=0)
    notices[place:place] = [cause.notice for cause in named]
    return replace(result, warnings=tuple(notices), missing_term=named[0].term if named else None)


def find_sources(field: Wavefield) -> list[Region]:
    """The regions of a real time record in which a force acts."""
    study = _study(sketch_of(filled(field)), Law(field.dimension), True, None)
    return sources_in(study[1]) if study and _matters(study[1]) else []


def _study(sketch: Sketch, law: Law, moving: bool, band: Limits) -> tuple[Paired, Residual] | None:
    """None if the record is too small or too coarse to be smoothed, or holds no clear wave."""
    if len(sketch.numbers) < 12:
        return None
    samples = Paired.of(sketch, band)
    best = None
    # A wider kernel sees less detail, and is taken as long as it lifts the residual from the noise.
    for factor in (1, 1.5, 2.2):
        v = Smoothed(samples, [math.ceil(factor * width) for width in samples.widths], moving)
        if min(v.shape) < 4:
            break
        r = Residual(v, law)
        if best and r.excess * best.chance <= best.excess * r.chance:
            break
        if not (r.total > 0 and r.theta[law.slices["mu"]].any()):
            break
        best = r
        if r.chance < QUIET * max(r.excess, MATTERS**2 * r.total):
            break
    return (samples, best) if best else None


def _matters(r: Residual) -> bool:
    return r.excess > max(MATTERS**2 * r.total, 4 * r.chance)


def _source(r: Residual) -> Cause | None:
    regions = sources_in(r) if _matters(r) else []
    return Cause(wording.source_inside(regions)) if regions else None


def _cause(r: Residual, samples: Paired, result: Result) -> Cause | None:
    if not _matters(r):
        return None

    def fraction_left(left: float) -> float:
        explains = left < FITS**2 * r.total + 2 * r.chance
        return max(left, 2 * r.chance, 0.0) / r.excess + TIE if explains else np.inf

    # Every microstructure leaves some residual. It is too coarse if the result suffers.
    codes = {notice.code for notice in result.warnings}
    suffers = "loosely-determined" in codes or result.misfit > SUFFERS
    # Aliases look like kinks.
    aliased = result.method == "weak" and "undersampled" in codes
    coarse = Cause(wording.COARSE) if suffers and not aliased else None
    terms = [term for term in extensions(r) if term.effect > MATTERS]
    by_term = fraction_left(terms[0].left) if terms else np.inf
    changes = [change for change in (in_time(r), in_space(r)) if change.size > CHANGE]
    change = min(changes, key=lambda change: fraction_left(change.left), default=None)
    # A change has many more parameters than a term, so it must do twice as well.
    if change and fraction_left(change.left) < min(LEAVES, by_term / 2):
        # A microstructure too fine for the splines leaves a broad change that explains a part.
        fine = change.repeats or (fraction_left(change.left) > LEAVES / 2 and is_rough(r, samples))
        return coarse if fine else Cause(wording.not_uniform(change, r.v))
    # A microstructure makes waves dispersive, and its faster modes are further kinds of wave.
    bends = bool(terms) and TERMS[terms[0].names[0]].orders[0] == 0
    if (bends or by_term > LEAVES) and is_rough(r, samples):
        return coarse
    if fraction_left(left_by_loss(r)) < min(LEAVES, by_term / 2):
        return Cause(wording.LOSS)
    if (bends or by_term > 4 * TIE) and has_two_speeds(r, samples):
        return Cause(wording.SEVERAL_WAVES)
    if by_term < LEAVES:
        (name,), rival = terms[0].names, fraction_left(terms[1].left) if terms[1:] else np.inf
        fits = result.method == "weak" or TERMS[name].orders[1] <= 2
        # Any spread of speeds is met in part by a term that bends the curve of speeds.
        whole = terms[0].left < r.excess / 10 + 2 * r.chance
        if fits and (not bends or (whole and rival > 2 * by_term)):
            term = MissingTerm(name, float(np.clip(1 - terms[0].left / r.excess, 0, 1)))
            return Cause(wording.missing_term(term, terms[0].values), term)
        # A coarse mesh disperses a little too, which `undersampled` reports.
        return Cause(wording.DISPERSIVE) if suffers or result.method == "weak" else None
    return None


def _between_records(residuals: list[tuple[int, Residual]]) -> Cause | None:
    """Each record alone may fit well, and all together badly."""
    if len(residuals) < 2:
        return None
    # Into the units of the first record: θ_p has those of v_tt over those of D_p v.
    first = residuals[0][1]
    products = []
    for _, r in residuals:
        ratios = [
            first.v.field.dt / r.v.field.dt,
            *[min(first.v.field.dx) / min(r.v.field.dx)] * r.v.dimension,
        ]
        operators = [*r.law.operators, ACCELERATION]
        scale = np.array([math.prod(ratios[axis] for axis in D[0][1]) for D in operators])
        products.append(r.products * np.outer(scale, scale) / (scale[-1] ** 2 * r.total))
    together = regress(np.sum(products, axis=0))[1]
    chance = sum(r.chance / r.total for _, r in residuals)
    # One record apart from the others.
    apart = [regress(np.sum(products, axis=0) - alone)[1] + regress(alone)[1] for alone in products]
    if together - min(apart) < max(together / 2, 4 * chance, CHANGE**2 / 2):
        return None
    return Cause(wording.records_differ(residuals[int(np.argmin(apart))][0]))
