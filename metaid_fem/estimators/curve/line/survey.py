"""What all frequencies of a line have in common: faulty sensors, sources and ends.

A few loud bins are fitted first. Sensors that they fit far worse than the rest get less weight:
they lie in a near field, clip, or are noisy. At a source or an end the amplitudes of the waves
jump, so the line is cut there.
"""

import numpy as np
from scipy import special

from ....core.arrays import Array
from .. import rules
from ..modes import squares
from ..spectra import FrequencyBin, Spectra
from .exponentials import Exponentials
from .strips import Strip, strips_of
from .waves import FURTHER_WAVES, LineBin, Strips, relative_cost

SURVEYED_BINS = 5


def surveyed_strips(spectra: Spectra, axis: int, period: float | None) -> Strips:
    strips = {sensors: strips_of(sensors, axis, period) for sensors in spectra.sensors}
    bins = [spectra[number] for number in spectra.loud_bins(SURVEYED_BINS)]
    for sensors in strips:
        for strip in strips[sensors]:
            _survey(strip, bins, {each: [strip] * (each is sensors) for each in strips})
    return strips


def _survey(strip: Strip, bins: list[FrequencyBin], alone: Strips) -> None:
    """Set the cuts and the weights of a strip."""

    def fitted() -> list[Exponentials]:
        lines = [line for field in bins if (line := LineBin(field, alone)).is_lit]
        return [line.pursuit(line.tapers()).run(FURTHER_WAVES)[0] for line in lines]

    if not (fits := fitted()):
        return
    # A line has two ends.
    for _ in range(2):
        if (cut := _best_cut(strip, fits)) is None:
            break
        before, strip.cuts = strip.cuts, sorted([*strip.cuts, cut])
        trials = fitted()
        if np.median([*map(relative_cost, trials, fits)]) > rules.IMPROVEMENT:
            strip.cuts = before
            break
        fits = trials
    # A loud sensor draws waves to itself, and shows its whole misfit only once it counts less.
    for is_last in False, True:
        if ((excess := _excess_noise(strip, fits)) == 1).all():
            break
        strip.weights = strip.weights / np.sqrt(excess)
        fits = fits if is_last else fitted()


def _best_cut(strip: Strip, fits: list[Exponentials]) -> int | None:
    """Where new amplitudes of the strongest wave and its opposite help most, if they help much."""
    if len(strip.x) < rules.FEWEST_SENSORS * 2**2:
        return None
    left = np.zeros(len(strip.x))
    for fit in (fit for fit in fits if len(fit.k)):
        k, whole = fit.k[fit.energies().argmax()].real, 1e-300
        savings = np.zeros(len(left))
        for piece in fit.pieces:
            waves = np.exp(1j * np.outer(piece.x, [k, -k])) * piece.weights[:, None]
            for index, values in piece.stretches(piece.values):
                ahead, behind = _left(waves, values), _left(waves[::-1], values[::-1])[::-1]
                savings[index[1:]] += ahead[-1] - ahead[:-1] - behind[1:]
                whole += ahead[-1]
        left += (1 - savings / whole) / len(fits)
    return int(left.argmin()) if 0 < left.min() < rules.IMPROVEMENT else None


def _left(waves: Array, values: Array) -> Array:
    """The residual of least squares on the first 1, 2, ... places."""
    gram = np.cumsum(waves.conj()[:, :, None] * waves[:, None], axis=0) + 1e-9 * np.eye(2)
    right = np.cumsum(waves.conj()[:, :, None] * values[:, None], axis=0)
    explained = (right.conj() * np.linalg.solve(gram, right)).real.sum(axis=(1, 2))
    return np.cumsum(squares(values.T)) - explained


def _excess_noise(strip: Strip, fits: list[Exponentials]) -> Array:
    """For each place, its residual over the usual one, or 1 if chance explains that."""
    ratios = np.zeros(len(strip.x))
    for fit in fits:
        power = np.zeros(len(ratios))
        for part in fit.parts:
            for index, residual in part.piece.stretches(part.residual):
                power[index] += squares(residual.T)
        ratios += power / (np.median(power) or np.inf)
    ratios /= np.median(ratios) or np.inf
    # Each of the places has its own chance to stand out.
    usual = special.gammaincinv(len(fits), 1 / 2)
    highest = special.gammainccinv(len(fits), rules.SUGGESTIVE / len(ratios))
    return np.where(ratios > highest / usual, ratios, 1.0)
