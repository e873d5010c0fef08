"""What all frequencies of a line have in common: faulty sensors, sources and ends.

A few loud bins are fitted first. Sensors that they fit far worse than the rest get less weight:
they lie in a near field, clip, or are noisy. At a source or an end the amplitudes of the waves
jump, so the line is cut there.
"""

import numpy as np
from scipy import sparse, special

from ....core.arrays import Array
from .. import rules
from ..modes import squares
from ..spectra import FrequencyBin, Spectra
from .exponentials import Exponentials
from .pursuit import PLACES_PER_WAVE
from .strips import Strip, strips_of
from .waves import FURTHER_WAVES, SHORTEST_PART, LineBin, Strips, relative_cost

SURVEYED_BINS = 5
# A line with more places is thinned, as far as its shortest wave allows.
ENOUGH_PLACES = 200


def surveyed_strips(spectra: Spectra, axis: int, period: float | None) -> Strips:
    strips = {sensors: strips_of(sensors, axis, period) for sensors in spectra.sensors}
    bins = [spectra[number] for number in spectra.loud_bins(SURVEYED_BINS)]
    for sensors in strips:
        for strip in strips[sensors]:
            alone = {other: [strip] * (other is sensors) for other in strips}
            if len(strip.x) >= 2 * ENOUGH_PLACES and np.allclose(
                np.diff(strip.x) * strip.zone, 2 * np.pi
            ):
                _thin(strip, spectra, alone)
            _survey(strip, bins, alone)
    return strips


def _thin(strip: Strip, spectra: Spectra, alone: Strips) -> None:
    """Average neighbouring places. The mean of a wave over even steps is the same wave."""
    highest = 0.0
    for number in np.flatnonzero(spectra.amplitudes > rules.NEGLIGIBLE * spectra.amplitudes.max()):
        if (line := LineBin(spectra[int(number)].plain(), alone)).is_lit:
            power = line.plain.power([piece.values for piece in line.plain.pieces])[0]
            is_wave = power > max(rules.NOTABLE**2 * power.max(), rules.CONTRAST * np.median(power))
            highest = max(highest, abs(line.plain.wavenumbers[is_wave]).max(initial=0))
    size = int(min(len(strip.x) / ENOUGH_PLACES, strip.zone / (PLACES_PER_WAVE * highest + 1e-300)))
    if size > 1:
        count, lines = len(strip.x) // size, strip.gather.shape[0] // len(strip.x)
        mean = sparse.kron(sparse.eye_array(count), np.full((1, size), 1 / size))
        strip.gather = (
            sparse.kron(mean, sparse.eye_array(lines)) @ strip.gather[: count * size * lines]
        )
        strip.x, strip.zone, strip.weights = (
            mean @ strip.x[: count * size],
            strip.zone / size,
            np.ones(count),
        )


def _survey(strip: Strip, bins: list[FrequencyBin], alone: Strips) -> None:
    """Set the cuts and the weights of a strip."""

    def fitted() -> list[Exponentials]:
        lines = [line for field in bins if (line := LineBin(field, alone)).is_lit]
        return [line.first_fit(FURTHER_WAVES)[2] for line in lines]

    if not (fits := fitted()):
        return

    def try_out(cuts: list[int], weights: Array, allowed: float) -> bool:
        """Keep a change if it lowers the residual, under weights of equal product."""
        before = strip.cuts, strip.weights
        strip.cuts, strip.weights = cuts, weights / np.exp(np.log(weights).mean())
        trials = fitted()
        if is_better := bool(np.median([*map(relative_cost, trials, fits)]) < allowed):
            fits[:] = trials
        else:
            strip.cuts, strip.weights = before
        return is_better

    # A line has two ends.
    for _ in range(2):
        cut = _best_cut(strip, fits)
        if cut is None or not try_out(sorted([*strip.cuts, cut]), strip.weights, rules.IMPROVEMENT):
            break
    # In the field, the misfit of a sensor grows with its amplitude. In a simulation it does not.
    loudness = np.sqrt(
        _by_place(strip, [[part.piece.values for part in fit.parts] for fit in fits], fits)
    )
    if len(fits) > 1 and loudness.max() > 2 and try_out(strip.cuts, 1 / np.maximum(loudness, 1), 1):
        # Those sensors also lie in the source's near field, which bends the phase.
        try_out(strip.cuts, strip.weights**2, np.inf)
    excess = _by_place(strip, [[part.residual for part in fit.parts] for fit in fits], fits)
    # Each of the places has its own chance to stand out.
    highest = special.gammainccinv(len(fits), rules.SUGGESTIVE / len(excess))
    is_noisy = excess > highest / special.gammaincinv(len(fits), 1 / 2)
    # Many poor places are a flaw of the model, which weights would only hide.
    if is_noisy.mean() < rules.NOTABLE:
        strip.weights = strip.weights / np.sqrt(np.where(is_noisy, excess, 1))


def _best_cut(strip: Strip, fits: list[Exponentials]) -> int | None:
    """Where new amplitudes of the strongest wave and its opposite help most, if they help much."""
    if len(strip.x) < SHORTEST_PART:
        return None
    left = np.zeros(len(strip.x))
    for fit in (fit for fit in fits if len(fit.k)):
        k, whole, savings = fit.k[fit.energies.argmax()], 1e-300, np.zeros(len(left))
        if abs(k.imag) > abs(k.real) / np.pi:
            return None
        for piece in fit.pieces:
            waves = np.exp(1j * np.outer(piece.x, [k.real, -k.real])) * piece.weights[:, None]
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


def _by_place(strip: Strip, fields: list[list[Array]], fits: list[Exponentials]) -> Array:
    """The power of fields on the fits' pieces at each place, over the usual one."""
    ratios = np.zeros(len(strip.x))
    for fit, parts in zip(fits, fields, strict=True):
        power = np.zeros(len(ratios))
        for piece, values in zip(fit.pieces, parts, strict=True):
            for index, stretch in piece.stretches(values):
                power[index] += squares(stretch.T)
        ratios += power / (np.median(power) or np.inf)
    return ratios / (np.median(ratios) or np.inf)
