"""The waves of one frequency, or the reason why it has none."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from .fit import Fit, Wave, refine, wavenumber
from .gap import is_evanescent
from .patches import Patches, cut
from .plane import Model, Projection
from .rows import Row
from .search import Guess, guesses, is_white

# By dimension, the usual and the greatest width of a patch, in wavelengths.
SPAN = {1: (16.0, 64.0), 2: (4.0, 12.0), 3: (1.6, 3.0)}
# A row that is spread over more than this share of its frequency comes from too short a record.
WIDEST_SPREAD = 0.25
# How far a wave must stand above coloured noise: on the first patches, or on the last.
CONTRAST = 4.0, 100.0
# The losses that a guess tries, in nepers from the middle of a patch to its end.
FALLS = 0.0, 1.0, 2.5, -1.0, -2.5


@dataclass(frozen=True, eq=False)
class Finding:
    """What one row holds. Without a `fit`, `reason` says why.

    `shift` is None if the row needs no correction for leakage, and else its argument of `centred`.
    """

    frequency: float
    reason: str | None = None
    fit: Fit | None = None
    shift: float | None = None
    span: float = 0.0

    @property
    def waves(self) -> list[Wave]:
        return self.fit.waves if self.fit else []


def examine(row: Row, spectra: list[Array], wanted: int, isotropic: bool) -> Finding:
    """Look for `wanted` waves, and for others that would disturb them."""
    if is_white(row, spectra):
        return Finding(row.frequency, "no-wave")
    first, *others = guesses(row, spectra, wanted + 2, isotropic)
    model = Model([first.wave + 0j], [first.share], [1.0], isotropic)
    patches = _cut(row.plain(), model, SPAN[row.dimension][0])
    if not patches:
        return Finding(row.frequency, "too-few-sensors")
    model = _with_loss(patches, model)
    projections = [Projection(each, model) for each in patches]
    gains = np.concatenate([each.gain for each in projections])
    if gains.sum() < _threshold(row, model, len(gains)) / 2:
        return Finding(row.frequency, "no-wave")
    shift, reason = _leakage(row, model, projections)
    if reason:
        return Finding(row.frequency, reason)
    row = row.plain() if shift is None else row.centred(shift)
    return replace(_settled(row, model, others, wanted), shift=shift)


def with_slopes(row: Row, finding: Finding, slopes: list[float]) -> Finding:
    """Fit again, with the leakage corrected for waves with these slopes d log k / d log ω."""
    assert finding.fit is not None and finding.shift is not None
    row, model = row.centred(finding.shift), replace(finding.fit.model, slopes=slopes)
    fit = _fitted(row, model, finding.span)
    if fit is None:
        return finding
    fit, span = _on_smaller_patches(row, fit, finding.span)
    return replace(finding, fit=fit, span=span)


def _settled(row: Row, model: Model, others: list[Guess], wanted: int) -> Finding:
    fit = alone = _fitted(row, model, _first_span(row, model))
    for guess in others:
        fit = _with_another(
            row, fit, model, guess, len((fit.model if fit else model).waves) < wanted
        )
    if fit is None or fit.gain < _threshold(row, fit.model, fit.columns):
        evanescent = is_evanescent(row, model.waves[0], None)
        return Finding(row.frequency, "band-gap" if evanescent else "no-wave")
    final, span = _on_smaller_patches(row, fit, _first_span(row, fit.model))
    if alone is not None and fit is not alone and any(wave.colour > 1 for wave in final.waves):
        # Around a source, one wave on small patches does better than several on large ones.
        simpler, shorter = _on_smaller_patches(row, alone, _first_span(row, model))
        if simpler.noise < 0.7 * final.noise:
            fit, final, span = alone, simpler, shorter
    strongest = int(np.argmax([wave.energy for wave in final.waves]))
    if is_evanescent(row, model.waves[0], fit.model):
        return Finding(row.frequency, "band-gap")
    before, after = fit.waves[strongest], final.waves[strongest]
    # Noise that is smooth in space looks like a wave on small patches, but has no narrow ring.
    if after.colour > 2 and before.contrast < CONTRAST[0] and after.contrast < CONTRAST[1]:
        return Finding(row.frequency, "no-wave")
    return Finding(row.frequency, None, final, span=span)


def _gain(patches: list[Patches], model: Model) -> float:
    return sum(Projection(each, model).gain.sum() for each in patches)


def _with_loss(patches: list[Patches], model: Model) -> Model:
    """Guess the loss of the last wave. Patches on a line are so long that a wave may die on one."""
    *others, last = model.waves
    if len(last) > 1:
        return model
    half = max(abs(each.shape.local).max() for each in patches)
    trials = [replace(model, waves=[*others, last + 1j * fall / half]) for fall in FALLS]
    return max(trials, key=lambda trial: _gain(patches, trial))


def _threshold(row: Row, model: Model, columns: int) -> float:
    """A gain that noise does not reach, for all the ellipses that the search could have tried."""
    count = sum(shots.sensors.count for shots in row.shots)
    searched = len(model.changes) * (2 + np.log(count) / row.dimension)
    return (9 + searched) * (1 + 4 / count) + columns / 2 + 2 * np.sqrt(columns - 1)


def _leakage(
    row: Row, model: Model, projections: list[Projection]
) -> tuple[float | None, str | None]:
    """By what share of the row's frequency its waves lie above it, or why the row is of no use."""
    tapers = [shots.taper for shots in row.shots if shots.taper]
    if not tapers:
        return None, None
    moments = _cut(row, model, SPAN[row.dimension][0])
    sums = np.array([p.leakage(m.values[1]) for p, m in zip(projections, moments, strict=True)])
    noise = np.array([m.noise[1, 1].real for m in moments if m.noise is not None])
    signal = max(sums[:, 0].sum() - sums[:, 3].sum(), 0.3 * sums[:, 0].sum())
    excess = sums[:, 2].sum() - noise @ sums[:, 3]
    if excess < max(3 * np.sqrt(noise**2 @ sums[:, 4]), 1e-6 * noise.min() * signal):
        return None, None
    shift, spread = sums[:, 1].sum() / signal, np.sqrt(excess / signal)
    periods = row.frequency * min(taper.duration for taper in tapers)
    if abs(shift) * periods > 1 or spread > 2.5 * np.sqrt(noise.max()):
        return None, "leakage"
    if spread**2 - shift**2 > (WIDEST_SPREAD * (1 + shift)) ** 2:
        return None, "short-record"
    return float(shift), None


def _cut(row: Row, model: Model, span: float) -> list[Patches]:
    return cut(row, model.waves, span, SPAN[row.dimension][1])


def _fitted(row: Row, model: Model, span: float) -> Fit | None:
    patches = _cut(row, model, span)
    return refine(patches, model) if patches else None


def _beat(model: Model) -> float:
    """In how many of the shortest wavelengths the two closest waves slip by one."""
    k = np.sort([wavenumber(wave).real for wave in model.waves])
    return float(k[-1] / max(np.diff(k).min(), 1e-9 * k[-1])) if len(k) > 1 else 0.0


def _first_span(row: Row, model: Model) -> float:
    usual, widest = SPAN[row.dimension]
    span = max(usual, 2 * _beat(model))
    for shots in row.shots:
        if shots.taper:
            # The correction for leakage holds while a wave crosses the patch within a flank.
            span = min(span, max(1.5, 1.5 * _beat(model), row.frequency * shots.taper.flank))
    return min(span, widest)


def _with_another(
    row: Row, fit: Fit | None, first: Model, guess: Guess, wanted: bool
) -> Fit | None:
    """The fit with the guess as a further wave, if that is borne out."""
    known = fit.model if fit else first
    if fit and guess.share < (0.002 if wanted else 0.1) * fit.unexplained:
        return fit
    both = Model(
        [*known.waves, guess.wave + 0j],
        [*known.shares, max(guess.share, 1e-3 * known.shares[0])],
        [*known.slopes, 1.0],
        known.isotropic,
    )
    patches = _cut(row, both, _first_span(row, both))
    if not patches or _beat(both) > SPAN[row.dimension][1]:
        return fit
    both, without = _with_loss(patches, both), _gain(patches, known)
    needed = without + _threshold(row, both, 1)
    if _gain(patches, both) < (needed + without) / 2:
        return fit
    joint = refine(patches, both)
    if joint is None or (joint.gain < needed and not len(joint.spoilt)):
        return fit
    added, extent = joint.waves[-1], max(s.sensors.extent.max() for s in row.shots)
    gaps = [abs(added.wavenumber.real - wave.wavenumber.real) for wave in joint.waves[:-1]]
    is_apart = min(gaps) * extent > 2 * np.pi
    return joint if is_apart and (added.colour == 1 or added.contrast > CONTRAST[0]) else fit


def _on_smaller_patches(row: Row, fit: Fit, span: float) -> tuple[Fit, float]:
    """Shrink the patches while the residual is coloured and falls: they held a source."""
    least = max(1.0, 1.2 * _beat(fit.model))
    reach = max(np.linalg.norm(wave.real, axis=1).max() for wave in fit.model.waves)
    whole = max(shots.sensors.extent.max() for shots in row.shots) * reach / (2 * np.pi)
    failures = 0
    for trial in itertools.takewhile(lambda s: s >= least, min(span, whole) / LADDER):
        if fit.unexplained < 1e-8 or failures == 2 or all(w.colour == 1 for w in fit.waves):
            break
        smaller = _fitted(row, fit.model, trial)
        if smaller is not None and smaller.noise < 0.5 * fit.noise:
            fit, span, failures = smaller, trial, 0
        else:
            failures += 1
    return fit, span


LADDER = np.array([2, 3, 5, 8, 13, 21, 34])
