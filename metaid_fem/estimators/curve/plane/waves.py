"""The contours of one frequency, or the reason why it has none."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Array
from .. import rules
from ..choice import CurveOptions
from ..contour import Family
from ..modes import Finding, Mode, squares
from ..spectra import FrequencyBin, Spectra
from .fit import Component, MixtureFit, departure, refine
from .leakage import measure_leakage, moments_of
from .likelihood import Mixture, Projection
from .patches import SPAN, WIDEST, Patches, cut
from .search import BRIGHTEST, Guess, Spots, is_white

# The contours beyond a centred ellipse, the simplest first, and whether they are closed.
RICHER = (Family.SHIFTED, True), (Family.QUADRIC, False), (Family.LOBED, True)


@dataclass(frozen=True, eq=False)
class _Solution:
    """A fit on patches of `span` wavelengths. `shift` is the argument of `moments_of`."""

    fit: MixtureFit
    span: float
    shift: float | None = None
    spread: float = 0.0


class PlaneSearch:
    """Finds the contours of each bin, and remembers them for a second correction of leakage."""

    def __init__(self, spectra: Spectra, options: CurveOptions) -> None:
        self._spectra, self._options = spectra, options
        self._solutions: dict[int, _Solution] = {}

    def examine(self, number: int, field: FrequencyBin, powers: list[Array]) -> Finding:
        """`powers` are the spectra of the bin's shots."""
        if is_white(field, powers):
            return Finding(field.frequency)
        spots = Spots.of(field, powers)
        solution = _BinSearch(field, spots, self._options, 0.0).solved()
        if (
            isinstance(solution, str)
            or solution.fit.is_coloured
            or _is_long(field, solution.fit.strongest)
        ):
            solution = self._with_background(field, solution)
        if isinstance(solution, str):
            return Finding(field.frequency, reason=solution)
        fit = solution.fit
        is_doubtful = fit.is_coloured or fit.background > rules.NOTABLE
        if is_doubtful and not any(map(spots.peaks_on, fit.mixture.contours)):
            return Finding(field.frequency)
        self._solutions[number] = solution
        return _finding(field, solution)

    def _with_background(self, field: FrequencyBin, plain: _Solution | str) -> _Solution | str:
        """The solution with a smooth background, if there is one and that does better."""
        rests = [_without_smooth_part(s.sensors.points, s.values[0]) for s in field.shots]
        total = sum(squares(shots.values[0]).sum() for shots in field.shots)
        if (smooth := 1 - sum(squares(rest).sum() for rest in rests) / total) < rules.NOTABLE:
            return plain
        powers = [shots.sensors.spectrum(r) for shots, r in zip(field.shots, rests, strict=True)]
        other = _BinSearch(field, Spots.of(field, powers), self._options, smooth).solved()
        if (
            isinstance(other, str)
            or other.fit.background < rules.NOTABLE
            or all(_is_long(field, each) for each in other.fit.components)
        ):
            return plain
        return (
            other
            if isinstance(plain, str)
            or _is_long(field, plain.fit.strongest)
            or _is_better(other.fit, plain.fit)
            else plain
        )

    def with_slopes(self, findings: list[Finding]) -> list[Finding] | None:
        """Leakage was corrected as if nothing dispersed. Fit again where that is clearly wrong."""
        solutions, changed = {n: s for n, s in self._solutions.items() if findings[n].modes}, False
        for number, solution in solutions.items():
            slopes = {}
            for mode in findings[number].modes:
                usual = mode.k.real / mode.omega
                if abs(mode.slope - usual) > max(rules.NOTABLE / 2 * usual, 2 * mode.slope_error):
                    slopes[mode.contour and mode.contour.contour] = mode.slope / usual
            if slopes and solution.shift is not None:
                fit, field = solution.fit, moments_of(self._spectra[number], solution.shift)
                mixture = replace(
                    fit.mixture, slopes=[slopes.get(c, 1.0) for c in fit.mixture.contours]
                )
                if refit := _fitted(field, mixture, solution.span):
                    solutions[number], changed = replace(solution, fit=refit), True
        if not changed:
            return None
        return [
            _finding(self._spectra[number], solutions[number]) if number in solutions else finding
            for number, finding in enumerate(findings)
        ]


def _without_smooth_part(points: Array, values: Array) -> Array:
    """The values (sensor, shot) minus the polynomial of degree 2 that fits them best."""
    linear = np.vstack([np.ones(len(points)), 2 * points.T / points.max(axis=0)[:, None] - 1])
    basis = np.array([a * b for a, b in itertools.combinations_with_replacement(linear, 2)])
    return values - basis.T @ np.linalg.lstsq(basis @ basis.T, basis @ values, rcond=1e-10)[0]


def _is_long(field: FrequencyBin, component: Component) -> bool:
    """Whether the field holds less than one of its wavelengths. Beside a wave, it is background."""
    extent = max(shots.sensors.extent.max() for shots in field.shots)
    return abs(component.fitted.contour.wavenumber) * extent < 2 * np.pi


def _finding(field: FrequencyBin, solution: _Solution) -> Finding:
    fit, frequency, modes = solution.fit, field.frequency * (1 + (solution.shift or 0)), []
    waves = [each for each in fit.components if not _is_long(field, each)] or fit.components
    rest = max(
        1 - sum(each.fraction for each in fit.components if each not in waves),
        sum(each.fraction for each in waves) + fit.unexplained * (len(waves) < len(fit.components)),
    )
    rest = min(rest, 1)
    for component in sorted(waves, key=lambda component: -component.fraction):
        fitted = component.fitted
        if component.colour > 1:
            # The correction for leakage has failed. Its error is of the second order in the
            # distances from the bin, and shows in the imaginary part too.
            k, distances = (
                fitted.contour.wavenumber,
                solution.spread**2 + (solution.shift or 0) ** 2,
            )
            fitted = fitted.widened(min(2 * distances, abs(k.imag / k)))
        contour, error = fitted.contour, fitted.wavenumber_errors[0]
        k, extent = contour.wavenumber, max(shots.sensors.extent.max() for shots in field.shots)
        fill = min(shots.sensors.fill(contour.outline.real) for shots in field.shots)
        # Within half the resolution of that limit, a wave merges with the alias of its opposite.
        fill *= 1 + np.pi / (abs(k) * extent)
        coloured = component.colour > 1
        is_clear = not coloured or component.contrast > rules.CONTRAST or not field.shots[0].tapers
        mode = Mode(
            frequency, k, error, component.fraction / rest, fill, is_clear, coloured, fitted
        )
        mode.reason = "too-long" if abs(k) * extent < 1 else None
        modes.append(mode)
    return Finding(
        frequency,
        modes,
        "no-wave",
        1 - rest * (1 - fit.background),
        fit.unexplained / rest,
        fit.outliers,
    )


def _fitted(field: FrequencyBin, mixture: Mixture, span: float) -> MixtureFit | None:
    patches = cut(field, mixture.contours, span)
    return refine(patches, mixture) if patches else None


def _log_ratio(patches: list[Patches], mixture: Mixture) -> float:
    if not (mixture.contours or mixture.background_fraction):
        return 0.0
    return sum(Projection(each, mixture).log_ratio.sum() for each in patches)


def _beat(mixture: Mixture) -> float:
    """In how many of the shortest wavelengths the two closest contours slip by one."""
    k = np.sort([contour.wavenumber.real for contour in mixture.contours])
    return float(k[-1] / max(np.diff(k).min(), 1e-9 * k[-1])) if len(k) > 1 else 0.0


def _is_better(fit: MixtureFit, other: MixtureFit) -> bool:
    """Whether it halves the residual, leaves only noise, or does as well with fewer contours."""
    fewer = np.sign(len(other.components) - len(fit.components))
    halved = fit.noise < rules.IMPROVEMENT ** (1 - fewer) * other.noise
    excess = [each.strongest.colour for each in (fit, other)]
    return bool(halved or (fewer >= 0 and excess[0] == 1 and excess[1] > 1 / rules.IMPROVEMENT))


class _BinSearch:
    """The search in one bin. `smooth` is the fraction of its power that is taken as background."""

    def __init__(
        self, field: FrequencyBin, spots: Spots, options: CurveOptions, smooth: float
    ) -> None:
        self.field, self.options, self.smooth = field, options, smooth
        extent = np.max([shots.sensors.extent for shots in field.shots], axis=0)
        self.resolution = 2 * np.pi / extent.max()
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=field.dimension)))
        self.empty = Mixture(
            [], [], [], (steps * np.pi / extent)[: len(steps) * bool(smooth)], smooth
        )
        self.spots = spots.take(spots.length > self.resolution * bool(smooth))

    def solved(self) -> _Solution | str:
        """The solution, or the reason why there is none."""
        guesses = self.spots.ellipses(self.options.branches + 2, self.options.isotropic)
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
        projections = [Projection(each, mixture) for each in patches]
        ratios = np.concatenate([each.log_ratio for each in projections])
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
            fit = shaped if shaped and (fit is None or _is_better(shaped, fit)) else fit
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
        fit = fit or _fitted(self.field, start, self._span(start))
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
        if guess.fraction < rules.NEGLIGIBLE * (not is_wanted):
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
            if (trial := self._settled(rich, [])) is None or (fit and not _is_better(trial, fit)):
                continue
            # Waves from a narrow range of directions fit a lobed contour all too well. It must
            # then leave only noise, where smaller patches fail to.
            untested = len(trial.strongest.fitted.unknown) / contour.changes.shape[1]
            if (family is not Family.LOBED or untested <= 1 / 2) or (
                fit and not trial.is_coloured and self._on_smaller_patches(fit).fit.is_coloured
            ):
                guess, fit = rich, trial
        return guess, fit

    def _on_smaller_patches(self, fit: MixtureFit) -> _Solution:
        """Shrink the patches while the residual is coloured and falls: they held a source."""
        best, failures = _Solution(fit, self._span(fit.mixture)), 0
        shortest = max(abs(contour.outline.real).max() for contour in fit.mixture.contours)
        span = min(best.span, shortest / self.resolution) / 2
        while span >= max(1, _beat(fit.mixture)) and failures < 2:
            if not best.fit.is_coloured or best.fit.unexplained < rules.NEGLIGIBLE**2:
                break
            smaller = _fitted(self.field, best.fit.mixture, span)
            if smaller and smaller.noise < rules.IMPROVEMENT * best.fit.noise:
                best, failures = _Solution(smaller, span), 0
            else:
                failures += 1
            span /= np.pi / 2
        return best
