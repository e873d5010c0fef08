"""The contours of one frequency, or the reason why it has none."""

import itertools
from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from .. import rules
from ..choice import CurveOptions
from ..modes import Finding, Mode, squares
from ..spectra import FrequencyBin, Spectra
from .fit import Component
from .leakage import moments_of
from .search import Spots, is_white
from .selection import BinSearch, Solution, fit_on_patches, is_better


class PlaneSearch:
    """Finds the contours of each bin, and remembers them for a second correction of leakage."""

    def __init__(self, spectra: Spectra, options: CurveOptions) -> None:
        self._spectra, self._options = spectra, options
        self._solutions: dict[int, Solution] = {}

    def examine(self, number: int, field: FrequencyBin, powers: list[Array]) -> Finding:
        """`powers` are the spectra of the bin's shots."""
        if is_white(field, powers):
            return Finding(field.frequency)
        spots = Spots.of(field, powers)
        solution = BinSearch(field, spots, self._options, 0.0).solved()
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

    def _with_background(self, field: FrequencyBin, plain: Solution | str) -> Solution | str:
        """The solution with a smooth background, if there is one and that does better."""
        rests = [_without_smooth_part(s.sensors.points, s.values[0]) for s in field.shots]
        total = sum(squares(shots.values[0]).sum() for shots in field.shots)
        if (smooth := 1 - sum(squares(rest).sum() for rest in rests) / total) < rules.NOTABLE:
            return plain
        powers = [shots.sensors.spectrum(r) for shots, r in zip(field.shots, rests, strict=True)]
        other = BinSearch(field, Spots.of(field, powers), self._options, smooth).solved()
        if (
            isinstance(other, str)
            or other.fit.background < rules.NOTABLE
            or all(_is_long(field, component) for component in other.fit.components)
        ):
            return plain
        return (
            other
            if isinstance(plain, str)
            or _is_long(field, plain.fit.strongest)
            or is_better(other.fit, plain.fit)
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
                if refit := fit_on_patches(field, mixture, solution.span):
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


def _finding(field: FrequencyBin, solution: Solution) -> Finding:
    fit, frequency, modes = solution.fit, field.frequency * (1 + (solution.shift or 0)), []
    waves = [
        component for component in fit.components if not _is_long(field, component)
    ] or fit.components
    rest = max(
        1 - sum(component.fraction for component in fit.components if component not in waves),
        sum(component.fraction for component in waves)
        + fit.unexplained * (len(waves) < len(fit.components)),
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
