"""Choose the number of contours in one bin, their shape, and the size of the patches."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from .. import rules
from ..choice import CurveOptions
from ..contour import Family
from ..spectra import FrequencyBin
from .fit import MixtureFit, departure, refine
from .leakage import measure_leakage, moments_of
from .likelihood import Mixture, Projection
from .patches import SPAN, WIDEST, Patches, cut
from .search import BRIGHTEST, Guess, Spots

# The contours beyond a centred ellipse, the simplest first, and whether they are closed.
RICHER = (Family.SHIFTED, True), (Family.QUADRIC, False), (Family.LOBED, True)


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit on patches of `span` wavelengths. `shift` is the argument of `moments_of`."""

    fit: MixtureFit
    span: float
    shift: float | None = None
    spread: float = 0.0


def fit_on_patches(field: FrequencyBin, mixture: Mixture, span: float) -> MixtureFit | None:
    patches = cut(field, mixture.contours, span)
    return refine(patches, mixture) if patches else None


def _log_ratio(patches: list[Patches], mixture: Mixture) -> float:
    if not (mixture.contours or mixture.background_fraction):
        return 0.0
    return sum(Projection(part, mixture).log_ratio.sum() for part in patches)


def _beat(mixture: Mixture) -> float:
    """In how many of the shortest wavelengths the two closest contours slip by one."""
    k = np.sort([contour.wavenumber.real for contour in mixture.contours])
    return float(k[-1] / max(np.diff(k).min(), 1e-9 * k[-1])) if len(k) > 1 else 0.0


def is_better(fit: MixtureFit, other: MixtureFit) -> bool:
    """Whether it halves the residual, leaves only noise, or does as well with fewer contours."""
    fewer = np.sign(len(other.components) - len(fit.components))
    halved = fit.noise < rules.IMPROVEMENT ** (1 - fewer) * other.noise
    excess = [candidate.strongest.colour for candidate in (fit, other)]
    return bool(halved or (fewer >= 0 and excess[0] == 1 and excess[1] > 1 / rules.IMPROVEMENT))


class BinSearch:
    """The search in one bin. `smooth` is the fraction of its power that is taken as background."""

    def __init__(
        self, field: FrequencyBin, spots: Spots, options: CurveOptions, smooth: float
    ) -> None:
        self.field, self.options, self.smooth = field, options, smooth
        extent = np.max([shots.sensors.extent for shots in field.shots], axis=0)
        # A contour that nobody asked for needs this fraction of the power. Leakage mimics less.
        self.faint = rules.NOTABLE**2 if field.shots[0].tapers else rules.NEGLIGIBLE
        self.resolution = 2 * np.pi / extent.max()
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=field.dimension)))
        self.empty = Mixture(
            [], [], [], (steps * np.pi / extent)[: len(steps) * bool(smooth)], smooth
        )
        self.spots = spots.take(spots.length > self.resolution * bool(smooth))

    def solved(self) -> Solution | str:
        """The solution, or the reason why there is none."""
        least = self.faint * (self.options.branches == 1)
        guesses = self.spots.ellipses(self.options.branches + 2, self.options.isotropic, least)
        if self.options.wavelengths:
            admitted = self.spots.take(
                np.array([*map(self.options.admits, self.spots.length)], bool)
            )
            if not any(self.options.admits(g.contour.wavenumber.real) for g in guesses):
                guesses += admitted.ellipses(1, self.options.isotropic)
        if not guesses:
            return "no-wave"
        first, *others = guesses
        mixture, span = self._with(self.empty, first), SPAN[self.field.dimension]
        if not (patches := cut(self.field.plain(), mixture.contours, span)):
            return "too-few-sensors"
        projections = [Projection(part, mixture) for part in patches]
        ratios = np.concatenate([projection.log_ratio for projection in projections])
        if (
            ratios.sum() - _log_ratio(patches, self.empty)
            < self._threshold(mixture, len(ratios)) / 2
        ):
            return "no-wave"
        shift, spread = None, 0.0
        if all(shots.tapers for shots in self.field.shots):
            moments = cut(moments_of(self.field, 0.0), mixture.contours, span)
            shift, spread, reason = measure_leakage(self.field, projections, moments)
            if reason:
                return reason
        self.field = moments_of(self.field, shift)
        alone = self._settled(first, [])
        guess, shaped = self._best_shape(first, alone)
        fit = (
            self._settled(first, others, alone)
            if shaped is alone or not shaped or shaped.is_coloured
            else None
        )
        if shaped is not alone:
            rest = self.spots.guess(guess.contour)[1].ellipses(self.options.branches, False)
            shaped = self._settled(guess, rest, shaped)
            fit = shaped if shaped and (fit is None or is_better(shaped, fit)) else fit
        if fit is None:
            return "no-wave"
        final = self._on_smaller_patches(fit)
        if alone and len(fit.components) > 1 and final.fit.is_coloured:
            # Around a source, one contour on small patches does better than several on large ones.
            simpler = self._on_smaller_patches(alone)
            fit, final = (alone, simpler) if simpler.fit.noise < final.fit.noise else (fit, final)
        before, after = fit.strongest, final.fit.strongest
        # Noise that is smooth in space looks like a wave on small patches, but has no narrow ring.
        if (
            after.colour > 2
            and before.contrast < rules.SIGNIFICANT
            and after.contrast < 2 * rules.CONTRAST
        ):
            return "no-wave"
        return replace(final, shift=shift, spread=spread)

    def _with(self, mixture: Mixture, guess: Guess) -> Mixture:
        fraction = max(guess.fraction, rules.NEGLIGIBLE) * (1 - self.smooth)
        return replace(
            mixture,
            contours=[*mixture.contours, guess.contour],
            fractions=[*mixture.fractions, fraction],
            slopes=[*mixture.slopes, 1.0],
        )

    def _threshold(self, mixture: Mixture, patches: int) -> float:
        """A log-likelihood ratio that noise does not reach with any contour that could be tried."""
        count = sum(shots.sensors.count for shots in self.field.shots)
        searched = mixture.contours[-1].changes.shape[1] * (
            2 + np.log(count) / self.field.dimension
        )
        return -np.log(rules.SUGGESTIVE**2) + searched + patches / 2 + 2 * np.sqrt(patches - 1)

    def _span(self, mixture: Mixture) -> float:
        """Patches must be wide enough to tell the contours apart."""
        usual, beat = SPAN[self.field.dimension], _beat(mixture)
        # The correction for leakage holds while a wave crosses the patch within the taper's ramp.
        ramps = [self.field.frequency * s.tapers.ramp for s in self.field.shots if s.tapers]
        longest = max(3 / 2 * max(beat, 1), min(ramps, default=np.inf))
        return min(max(usual, 2 * beat), longest, WIDEST * usual)

    def _settled(
        self, first: Guess, others: list[Guess], fit: MixtureFit | None = None
    ) -> MixtureFit | None:
        """The `fit` of the first guess, and of those others that the data bear out."""
        start = self._with(self.empty, first)
        fit = fit or fit_on_patches(self.field, start, self._span(start))
        for guess in others:
            fit = self._with_another(fit, fit.mixture if fit else start, guess)
        if fit is None:
            return None
        nothing = _log_ratio(
            cut(self.field, fit.mixture.contours, self._span(fit.mixture)), self.empty
        )
        is_real = fit.log_ratio - nothing * (not len(fit.outliers)) > self._threshold(
            fit.mixture, fit.patches
        )
        return fit if is_real else None

    def _with_another(
        self, fit: MixtureFit | None, known: Mixture, guess: Guess
    ) -> MixtureFit | None:
        admits = self.options.admits
        listed = sum(admits(contour.wavenumber.real) for contour in known.contours)
        is_wanted = listed < self.options.branches and admits(guess.contour.wavenumber.real)
        if (
            fit
            and guess.fraction
            < (rules.NEGLIGIBLE if is_wanted else rules.NOTABLE) * fit.unexplained
        ):
            return fit
        if guess.fraction < self.faint * (not is_wanted):
            return fit
        both = self._with(known, guess)
        patches = cut(self.field, both.contours, self._span(both))
        if not patches or _beat(both) > WIDEST * SPAN[self.field.dimension]:
            return fit
        without = _log_ratio(patches, known)
        needed = without + self._threshold(both, 1)
        if _log_ratio(patches, both) < (needed + without) / 2:
            return fit
        joint = refine(patches, both)
        if joint is None or (
            joint.log_ratio < needed and joint.patches == sum(len(p.centres) for p in patches)
        ):
            return fit
        *old, new = (contour.wavenumber.real for contour in joint.mixture.contours)
        added, is_apart = joint.components[-1], min(abs(np.array(old) - new)) > self.resolution
        return (
            joint
            if is_apart
            and (added.colour == 1 or added.contrast > rules.CONTRAST / rules.SIGNIFICANT)
            else fit
        )

    def _best_shape(self, guess: Guess, fit: MixtureFit | None) -> tuple[Guess, MixtureFit | None]:
        """Try richer contours for the first, for as long as the ellipse leaves more than noise."""
        brightest = self.spots.take(slice(BRIGHTEST))
        for family, closed in () if self.options.isotropic else RICHER:
            is_partial = guess.fraction < (1 - 2 * rules.NOTABLE) * brightest.power.sum()
            if fit and (not (fit.is_coloured or is_partial) or fit.unexplained < rules.NEGLIGIBLE):
                break
            simple = fit.mixture.contours[0] if fit else guess.contour
            if closed and not simple.is_ellipse:
                break
            # Lobes have too many coefficients for a guess, and grow from the ellipse.
            contour = simple if family is Family.LOBED else brightest.richer(simple, family, closed)
            if contour is simple:
                if fit is None or not closed or not fit.is_coloured:
                    continue
                mixture = replace(fit.mixture, contours=[contour := replace(simple, family=family)])
                patches = cut(self.field, mixture.contours, self._span(mixture))
                if not patches or departure(patches, mixture) < rules.SAME_SPEED:
                    continue
            rich = self.spots.guess(contour)[0]
            if (trial := self._settled(rich, [])) is None or (fit and not is_better(trial, fit)):
                continue
            # Waves from a narrow range of directions fit a lobed contour all too well. It must
            # then leave only noise, where smaller patches fail to.
            untested = len(trial.strongest.fitted.unknown) / contour.changes.shape[1]
            if (family is not Family.LOBED or untested <= 1 / 2) or (
                fit and not trial.is_coloured and self._on_smaller_patches(fit).fit.is_coloured
            ):
                guess, fit = rich, trial
        return guess, fit

    def _on_smaller_patches(self, fit: MixtureFit) -> Solution:
        """Shrink the patches while the residual is coloured and falls: they held a source."""
        best, failures = Solution(fit, self._span(fit.mixture)), 0
        shortest = max(abs(contour.outline.real).max() for contour in fit.mixture.contours)
        span = min(best.span, shortest / self.resolution) / 2
        while span >= max(1, _beat(fit.mixture)) and failures < 2:
            if not best.fit.is_poor or best.fit.unexplained < rules.NEGLIGIBLE**2:
                break
            smaller = fit_on_patches(self.field, best.fit.mixture, span)
            if smaller and is_better(smaller, best.fit):
                best, failures = Solution(smaller.lit_like(fit), span), 0
            else:
                failures += 1
            span /= np.pi / 2
        return best
