"""Matching pursuit: add the wave that explains most of the residual, and refit all."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import fft, special

from ....core.arrays import Array
from .. import rules
from ..modes import squares, wrapped
from .exponentials import Exponentials, Piece

# The decays that the search tries, in nepers over the length of the line.
DECAYS = np.array([0, 4, -4, 20, -20])
# The search tries this many wavenumbers within one that the line can resolve.
OVERSAMPLING = 4


class Pursuit:
    """The search on `pieces` whose wavenumbers count modulo `zone`."""

    def __init__(self, pieces: list[Piece], zone: float) -> None:
        self.pieces, self.zone = pieces, zone
        self.length = max(piece.length for piece in pieces)
        self.resolution = 2 * np.pi / self.length
        self.trials = max(round(zone / self.resolution), 1)
        # Uneven places are rounded to a finer grid for the FFT.
        steps = np.concatenate([np.diff(piece.x) * zone / (2 * np.pi) for piece in pieces])
        finer = 1 if np.allclose(steps, np.rint(steps), atol=rules.SAME_SPEED) else OVERSAMPLING**2
        self._size = fft.next_fast_len(OVERSAMPLING * self.trials * finer)
        wavenumbers = fft.fftfreq(self._size) * zone * finer
        self._inside = abs(wavenumbers) <= zone / 2
        self.wavenumbers, self._pitch = wavenumbers[self._inside], 2 * np.pi / (zone * finer)

    def power(self, fields: list[Array], decays: Array = DECAYS[:1]) -> Array:
        """What one wave explains of `fields` on the pieces, with the axes (decay, wavenumber)."""
        power = np.zeros((len(decays), self._size))
        for piece, values in zip(self.pieces, fields, strict=True):
            envelopes = np.exp(-np.outer(piece.x / self.length, decays)) * piece.weights[:, None]
            envelopes /= np.linalg.norm(envelopes, axis=0)
            lines = values.reshape(-1, len(piece.x), values.shape[1]).swapaxes(0, 1)
            sites = np.rint((piece.x - piece.x[0]) / self._pitch).astype(int)
            grid = np.zeros((self._size, lines[0].size, len(decays)), complex)
            np.add.at(grid, sites, lines.reshape(len(sites), -1, 1) * envelopes[:, None])
            power += squares(fft.fft(grid.T).swapaxes(0, 1))
        return power[:, self._inside]

    def chance_of_peak(self) -> tuple[float, float]:
        """The chance that noise gives as high a peak as the values have, and that peak's energy."""
        values = [piece.values for piece in self.pieces]
        peak, left = self.power(values, DECAYS).max(), np.concatenate([*map(squares, values)])
        lines, samples = len(left), sum(each.size for each in values)
        return self._chance(left, 1 - peak / (left.sum() or 1.0), lines, samples - lines), peak

    def run(self, most: int) -> tuple[Exponentials, list[float]]:
        """The fit with at most `most` waves, and for each the chance that noise would mimic it."""
        order = 1 if len(self.pieces[0].offsets) == 1 else 2
        fit = accepted = Exponentials(self.pieces, np.empty((0, order), complex))
        chances: list[float] = []
        places = max(len(piece.x) for piece in self.pieces)
        while len(fit.waves) < min(most, (places - 1) // 2):
            scale = self._without_background(fit)
            if fit.left.sum() < rules.NEGLIGIBLE * scale or not (trial := self._extended(fit)):
                break
            ratio = trial.left.sum() / accepted.left.sum()
            added = len(trial.waves) - len(accepted.waves)
            used = accepted.freedom - trial.freedom + added * order
            chance = self._chance(accepted.left, ratio, used, trial.freedom - trial.waves.size, added)
            if chance < rules.SUGGESTIVE and fit.left.sum() - trial.left.sum() > rules.NEGLIGIBLE * scale:
                accepted, chances = trial, [*chances, *[chance] * added]
            # On few sensors, one of two equal waves is not significant until the other is fitted.
            elif trial.left.sum() > (1 + rules.IMPROVEMENT) / 2 * fit.left.sum():
                break
            fit = trial
        # A strong wave that was added first had the later ones for its noise.
        least = np.minimum.accumulate(chances[::-1])[::-1]
        return accepted, least.tolist()

    def is_background(self, k: Array) -> Array:
        """Whether a wave changes by less than a quarter of a cycle along the line."""
        return np.hypot(wrapped(k.real, self.zone), k.imag) < self.resolution / 2**2

    def _without_background(self, fit: Exponentials) -> float:
        background = self.is_background(fit.k)
        if not background.any():
            return fit.total
        return float(fit.energies()[~background].sum() + fit.left.sum())

    def _chance(self, left: Array, ratio: float, used: float, free: float, waves: int = 1) -> float:
        """That noise with the energies `left` on its lines falls to `ratio` at one of the trials."""
        # Where one line holds most of the residual, the others add few degrees of freedom.
        even = left.mean() ** 2 / (np.mean(left**2) or 1.0)
        if min(used, free, even) <= 0:
            return 1.0
        tail = special.betainc(even * free, even * used, np.clip(ratio, 0, 1))
        return float(tail * self.trials**waves)

    def _extended(self, fit: Exponentials) -> Exponentials | None:
        """With one more wave that the line can tell from the others, if there is one."""
        residuals = [part.residual for part in fit.parts]
        power = self.power(residuals, DECAYS)
        candidates = self.wavenumbers + 1j * DECAYS[:, None] / self.length
        for known in fit.k:
            power[self._are_merged(candidates, known)] = 0
        for _ in range(2):
            k = candidates.flat[power.argmax()]
            start = np.vstack([fit.waves, self._with_slope(k, fit)])
            trial = Exponentials(self.pieces, start, rules.NOTABLE * fit.level).refined()
            if not any(self._are_merged(*pair) for pair in itertools.combinations(trial.k, 2)):
                return trial
            power[abs(candidates.real - k.real) < 2 * self.resolution] = 0
        return None

    def _with_slope(self, k: complex, fit: Exponentials) -> list[complex]:
        """The parameters from which a new wave starts."""
        if fit.waves.shape[1] == 1:
            return [k]
        rest = [replace(part.piece, values=part.residual) for part in fit.parts]
        sizes = [abs(k), *abs(fit.waves[:1, 1].real)]
        starts = [[k, sign * size] for size in sizes for sign in (1, -1)]
        return min(starts, key=lambda s: Exponentials(rest, np.array([s]), fit.level).left.sum())

    def _are_merged(self, first: Array, second: complex) -> Array:
        """Whether two waves would only shape one wave's amplitude. Opposite waves never do."""
        apart = np.hypot(wrapped((first - second).real, self.zone), (first - second).imag)
        mirror = np.hypot(wrapped((first + second).real, self.zone), (first + second).imag)
        width = np.maximum(self.resolution, abs((first + second).imag))
        return (apart < width) & (apart < 2 * mirror + rules.NOTABLE * self.resolution)
