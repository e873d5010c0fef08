"""Matching pursuit: add the wave that explains most of the residual, and refit all."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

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
# With fewer places for each, waves mimic anything.
PLACES_PER_WAVE = 4


class SpectralPeak(NamedTuple):
    """`chance` is that of so high a peak in noise. A hopeful one is worth a fit."""

    k: complex
    energy: float
    chance: float
    is_hopeful: bool


class Pursuit:
    """The search on `pieces` whose wavenumbers count modulo `zone`."""

    def __init__(self, pieces: list[Piece], zone: float, parts: int) -> None:
        self.pieces, self.zone, self.parts = pieces, zone, parts
        self.length = max(piece.length for piece in pieces)
        self.resolution = 2 * np.pi / self.length
        self.trials = max(round(zone / self.resolution), 1)
        # If the noise is the same everywhere, weights leave it to fewer places.
        weights = np.concatenate([piece.weights**2 for piece in pieces])
        self._evenness = weights.mean() ** 2 / np.mean(weights**2)
        # Uneven places are rounded to a finer grid for the FFT.
        steps = np.concatenate([np.diff(piece.x) * zone / (2 * np.pi) for piece in pieces])
        finer = 1 if abs(steps - np.rint(steps)).max() <= rules.SAME_SPEED else OVERSAMPLING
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

    @cached_property
    def peak(self) -> SpectralPeak:
        return self._peak([piece.values for piece in self.pieces])

    def run(self, most: int, start: Array | None = None) -> tuple[Exponentials, list[float]]:
        """The fit with at most `most` waves, and for each the chance that noise would mimic it.

        It begins with the waves `start`, and anew with none if that misses a notable wave.
        """
        empty = Exponentials(
            self.pieces, np.empty((0, min(len(self.pieces[0].offsets), 2)), complex)
        )
        fits = []
        if start is not None:
            fit = Exponentials(self.pieces, start, rules.NEGLIGIBLE * empty.level).refined()
            if not self._any_merged(fit):
                fits.append(self._pruned(self._grown(fit, most)))
        if not fits or self._next_wave(fits[0][0], rules.NOTABLE**2) is not None:
            fits.append(self._pruned(self._grown(empty, most)))
        return min(fits, key=lambda outcome: outcome[0].level)

    def _grown(self, fit: Exponentials, most: int) -> Exponentials:
        most = min(most, max(*(len(piece.x) // PLACES_PER_WAVE for piece in self.pieces), 2))
        while len(fit.waves) < most and (k := self._next_wave(fit, rules.NEGLIGIBLE)) is not None:
            starts = [np.array([self._with_slope(k, fit)])]
            # The twin of a wave that decays fast overlaps with it, and has no peak of its own.
            starts += [
                -wave[None].conj() for wave in fit.waves[:1] if abs(wave[0].imag) > self.resolution
            ]
            trials = (
                Exponentials(self.pieces, np.vstack([fit.waves, added]), fit.level).refined()
                for added in starts
            )
            trial = next(
                (t for t in trials if t.level < fit.level and not self._any_merged(t)), None
            )
            if trial is None:
                break
            fit = trial
        return fit

    def _pruned(self, fit: Exponentials) -> tuple[Exponentials, list[float]]:
        """Without the waves that noise would mimic, or that are negligible."""
        while len(fit.waves):
            lefts, gained = zip(*(part.without_one() for part in fit.parts), strict=True)
            free, used = fit.freedom - fit.waves.size, sum(gained) + fit.waves.shape[1]
            chances = [
                self._chance(left, fit.left.sum() / left.sum(), count, free)
                for left, count in zip(np.hstack(lefts) + 1e-30, used, strict=True)
            ]
            if max(chances) < rules.SUGGESTIVE:
                return fit, chances
            fit = Exponentials(self.pieces, np.delete(fit.waves, np.argmax(chances), 0), fit.noise)
            fit = fit.refined() if len(fit.waves) else fit
        return fit, []

    def _peak(self, fields: list[Array], known: Array = DECAYS[:0]) -> SpectralPeak:
        """The best wave that does not merge with the `known`."""
        power, left = self.power(fields, DECAYS), np.concatenate([*map(squares, fields)])
        candidates = self.wavenumbers + 1j * DECAYS[:, None] / self.length
        if len(known):
            power[self._are_merged(candidates, known[:, None, None]).any(axis=0)] = 0
        used = len(left) * len(fields[0]) // len(self.pieces[0].x)
        free = sum(values.size for values in fields) - used
        chance = self._chance(left, 1 - power.max() / (left.sum() or 1.0), used, free)
        # On few sensors, one of two equal waves is not significant until the other is fitted.
        is_hopeful = chance < rules.NOTABLE or power.max() > left.sum() / 3
        return SpectralPeak(candidates.flat[power.argmax()], power.max(), chance, is_hopeful)

    def _next_wave(self, fit: Exponentials, fraction: float) -> complex | None:
        """Where the residual has a peak with more than this fraction of the waves' energy."""
        peak = self._peak([part.residual for part in fit.parts], fit.k) if len(fit.k) else self.peak
        waves = fit.energies[~self.is_background(fit.k)].sum()
        least = fraction * waves + rules.ROUNDING**2 * fit.total
        return peak.k if peak.is_hopeful and peak.energy > least else None

    def _any_merged(self, fit: Exponentials) -> bool:
        """Whether some waves only shape another. They then lie close, or largely cancel."""
        cancel = len(fit.k) > 2 and fit.energies.sum() > 2 * fit.total
        return bool(cancel or np.triu(self._are_merged(fit.k[:, None], fit.k), 1).any())

    def is_background(self, k: Array) -> Array:
        """Whether a wave changes by less than a quarter of a cycle along the line."""
        return abs(wrapped(k, self.zone)) < self.resolution / 4

    def _chance(self, left: Array, ratio: float, used: float, free: float) -> float:
        """That noise with the energies `left` on its lines falls to `ratio` in some trial."""
        # Where one line holds most of the residual, the others add few degrees of freedom.
        even = left.mean() ** 2 / (np.mean(left**2) or 1.0)
        if min(used, free, even) <= 0:
            return 1.0
        tail = special.betainc(even * free * self._evenness, even * used, np.clip(ratio, 0, 1))
        return float(tail * self.trials)

    def _with_slope(self, k: complex, fit: Exponentials) -> list[complex]:
        """The parameters from which a new wave starts."""
        if fit.waves.shape[1] == 1:
            return [k]
        rest = [replace(part.piece, values=part.residual) for part in fit.parts]
        starts = [np.array([[k, sign * abs(k)]]) for sign in (1, -1)]
        trials = [Exponentials(rest, start, fit.level).refined(1) for start in starts]
        return list(min(trials, key=lambda trial: trial.cost).waves[0])

    def _are_merged(self, first: Array, second: Array) -> Array:
        """Whether two waves would only shape one wave's amplitude. Opposites and twins do not."""
        apart = abs(wrapped(first - second, self.zone))
        mirror = abs(
            wrapped(first.real + second.real, self.zone) + 1j * (abs(first.imag) - abs(second.imag))
        )
        width = np.maximum(self.resolution, abs((first + second).imag))
        return (apart < width) & (apart < 2 * mirror + rules.NOTABLE * width)
