"""First guesses: the contours on which the spectrum is bright, by random sample consensus."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import distance

from ....core.arrays import Array
from ....core.symmetric import to_matrix
from .. import rules
from ..contour import Contour, Family, radii, terms
from ..spectra import FrequencyBin

# Of the spectrum's spots, so many are kept, and contours are tried through the brightest.
MOST_SPOTS, BRIGHTEST, TRIALS = 6000, 400, 400
# No guess needs to be closer than this fraction, since a patch is only a few wavelengths wide.
CLOSE = 0.03
# The largest ratio of two principal values of μ that is tried.
MOST_ANISOTROPIC = 64
POLISHING_STEPS, TRIED_PEAKS = 5, 20


@dataclass(frozen=True, eq=False)
class Guess:
    """A real contour, and the fraction of the spectrum's power that lies near it."""

    contour: Contour
    fraction: float


@dataclass(frozen=True, eq=False)
class Spots:
    """Wavevectors (count, d), the brightest first, their power, and the resolution there."""

    k: Array
    power: Array
    width: Array

    @classmethod
    def of(cls, field: FrequencyBin, powers: list[Array]) -> "Spots":
        """The spots above the noise, from the spectra of the bin's shots."""
        parts = []
        for shots, power in zip(field.shots, powers, strict=True):
            sensors, floor = shots.sensors, np.median(power[:: 1 + len(power) // MOST_SPOTS])
            least = floor * (1 + 2 / np.sqrt(shots.values.shape[2]))
            bright = np.flatnonzero(power > min(least, power.max() / 2))
            if len(bright) > MOST_SPOTS:
                bright = bright[np.argpartition(-power[bright], MOST_SPOTS)[:MOST_SPOTS]]
            k, steps = sensors.wave_vectors[sensors.visible[bright]], 2 * np.pi / sensors.extent
            k[~k.any(axis=1), 0] = rules.NOTABLE * steps[0]
            width = np.linalg.norm(k * steps, axis=1) / np.linalg.norm(k, axis=1)
            excess = np.maximum(power[bright] - floor, power[bright] / 2).astype(float)
            parts.append((k, excess / (power.sum(dtype=float) or 1.0) / len(powers), width))
        spots = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return spots.take(np.argsort(-spots.power))

    def take(self, which: Array | slice) -> "Spots":
        return Spots(self.k[which], self.power[which], self.width[which])

    @cached_property
    def length(self) -> Array:
        return np.linalg.norm(self.k, axis=1)

    @cached_property
    def _unit_terms(self) -> Array:
        return terms(self.k / self.length[:, None])

    def offsets(self, coefficients: Array) -> Array:
        """The distances from the contours (..., coefficient), in widths."""
        misses = self.length - radii(self._unit_terms, coefficients.T, self.k.shape[1]).T
        # Measure at right angles to the quadric, as the arms of a hyperbola run almost radially.
        rays, dimension = self.k / self.length[:, None], self.k.shape[1]
        normals = _matrices(coefficients, dimension) @ rays.T
        misses *= (normals * rays.T).sum(axis=-2) / (np.sqrt((normals**2).sum(axis=-2)) + 1e-300)
        misses = abs(misses) / np.maximum(self.width, CLOSE * self.length)
        return np.nan_to_num(misses, nan=TRIALS)

    def weights(self, coefficients: Array) -> Array:
        return self.power * np.exp(-(self.offsets(coefficients) ** 2))

    def guess(self, contour: Contour) -> tuple[Guess, "Spots"]:
        """A contour with its fraction, and the spots that are not its own or its side lobes."""
        offsets = self.offsets(contour.coefficients.real)
        near = offsets <= max(3 / 2, offsets.min())
        if not contour.is_ellipse and contour.family is not Family.LOBED:
            # An open contour ends where the waves do, which the spectrum blurs by one width.
            lit = near & (self.power > rules.NOTABLE * self.power[near].max())
            end, blur = self.length[lit].max(), self.width.mean()
            contour = replace(contour, reach=end + blur, listed_reach=end - blur)
        # The side lobes of the sine window, with a margin.
        lobes = (
            self.power[near].max() / rules.NOTABLE / ((2 * np.maximum(offsets, 1)) ** 2 - 1) ** 2
        )
        rest = self.take(~near & (self.power > lobes))
        return Guess(contour, float(self.power[near].sum())), rest

    def peaks_on(self, contour: Contour) -> bool:
        """Whether one of the brightest spots on a contour outshines its neighbours.

        The spectrum of a field that only decays falls steadily from k = 0.
        """
        near = self.take(self.offsets(contour.coefficients.real) <= 1).take(slice(TRIED_PEAKS))
        is_close = distance.cdist(near.k, self.k) < near.width[:, None]
        is_peak = near.power >= (is_close * self.power).max(axis=1, initial=0)
        return bool((is_peak & (near.length > near.width / 2)).any())

    def ellipses(self, most: int, isotropic: bool) -> list[Guess]:
        """At most `most` centred ellipses, the strongest first."""
        guesses, spots = list[Guess](), self
        while len(guesses) < most and len(spots.power):
            brightest = spots.take(slice(BRIGHTEST))
            contour = brightest.best(Family.CIRCLE)
            if not isotropic:
                contour = brightest.richer(replace(contour, family=Family.QUADRIC), Family.QUADRIC)
            guess, spots = spots.guess(contour)
            guesses.append(guess)
        return guesses

    def richer(self, simple: Contour, family: Family, closed: bool = True) -> Contour:
        """The best contour of a family if it covers notably more power than `simple`, or that."""
        rich = self.best(family, closed, simple)
        scores = [self.weights(each.coefficients.real).sum() for each in (rich, simple)]
        return rich if scores[0] > (1 + rules.NOTABLE) * scores[1] else simple

    def best(self, family: Family, closed: bool = True, start: Contour | None = None) -> Contour:
        """The best of contours through as many spots as they have coefficients, then polished."""
        dimension, unit = self.k.shape[1], self.length[0]
        freedom = family.freedom(dimension)
        factors = terms(self.k) @ freedom
        freedom, factors = (
            each / (abs(factors).max(axis=0) + 1e-9 * unit**2) for each in (freedom, factors)
        )
        trials = np.empty((0, len(freedom))) if start is None else start.coefficients.real[None]
        chance = np.sqrt(self.power) / np.sqrt(self.power).sum()
        size = (TRIALS * (1 + freedom.shape[1] ** 2) // 10, freedom.shape[1])
        drawn = factors[np.random.default_rng(0).choice(len(chance), size, p=chance)]
        gram = drawn.swapaxes(1, 2) @ drawn + 1e-9 * np.eye(size[1])
        through = np.linalg.solve(gram, drawn.sum(axis=1)[..., None])[..., 0] @ freedom.T
        trials = np.vstack([trials, through[_plausible(through, dimension, closed)]])
        best = trials[self.weights(trials).sum(axis=1).argmax()]
        for _ in range(POLISHING_STEPS):
            contour = Contour(best + 0j, dimension, family)
            weights, lengths = self.weights(best), radii(self._unit_terms, best, dimension)
            if not (near := weights > 0).any():
                break
            slopes = contour.stretch((self.k * (lengths / self.length)[:, None])[near]).real
            slopes = slopes @ contour.changes
            gram = slopes.T * weights[near] @ slopes
            gram += rules.NEGLIGIBLE * np.trace(gram) * np.eye(len(gram))
            misses = weights[near] * np.log(self.length / lengths)[near]
            moved = best + contour.changes @ np.linalg.solve(gram, slopes.T @ misses)
            if not _plausible(moved[None], dimension, closed)[0]:
                break
            best = moved
        reach = 2 * np.linalg.norm(Contour(best + 0j, dimension, family).outline.real, axis=1).max()
        return Contour(best + 0j, dimension, family, reach)


def _matrices(coefficients: Array, dimension: int) -> Array:
    entries = coefficients.T[: dimension * (dimension + 1) // 2]
    return to_matrix(entries, dimension).T


def _plausible(coefficients: Array, dimension: int, closed: bool) -> Array:
    values = np.linalg.eigvalsh(_matrices(coefficients, dimension))
    if closed:
        return values[:, 0] * MOST_ANISOTROPIC > abs(values[:, -1])
    return (values[:, 0] <= values[:, -1] / MOST_ANISOTROPIC) & (
        values[:, -1] * MOST_ANISOTROPIC > abs(values[:, 0])
    )


def is_white(field: FrequencyBin, powers: list[Array]) -> bool:
    """Whether the spectra vary no more than those of noise. It saves fits on many sensors."""
    for shots, power in zip(field.shots, powers, strict=True):
        if power.any():
            excess = shots.values.shape[2] * np.var(power / power.mean(), dtype=float) - 1
            scatter = 2 / np.sqrt(shots.sensors.count)
            if scatter > rules.NOTABLE or excess > rules.SIGNIFICANT * scatter:
                return False
    return True
