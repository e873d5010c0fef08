"""The waves of one frequency on a line, or the reason why it has none."""

import itertools
from functools import cached_property

import numpy as np

from ....core.arrays import Array
from .. import rules
from ..modes import Finding, Mode, squares, wrapped
from ..sensors import Sensors
from ..spectra import FrequencyBin
from ..taper import OFFSETS
from .exponentials import Exponentials, Piece
from .pursuit import Pursuit
from .strips import Strip

# Harmonics of a lattice and near fields disturb the waves that are wanted, unless they are fitted.
FURTHER_WAVES = 6
# Of a line's tapers: w alone, w′ alone, and those that cover a bin and its neighbours.
PLAIN, DERIVATIVE, NEIGHBOURS = [0], [1], [0, 2, 3]
Strips = dict[Sensors, list[Strip]]


class LineBin:
    """One bin on the strips of its sensors."""

    def __init__(self, field: FrequencyBin, strips: Strips) -> None:
        self.frequency = field.frequency
        self.lines = [
            (strip, strip.values(shots.values), shots.tapers)
            for shots in field.shots
            for strip in strips[shots.sensors]
        ]
        self.zone = max((strip.zone for strip, *_ in self.lines), default=np.inf)
        self.is_lit = any(values.any() for _, values, _ in self.lines)

    def pursuit(self, tapers: list[int], parts: int = 1) -> Pursuit:
        """The search under these tapers, with each strip cut at its cuts and then into `parts`."""
        pieces = []
        for strip, values, taper_set in self.lines:
            leakage = {}
            if taper_set and len(tapers) > 1:
                offsets = OFFSETS / (self.frequency * taper_set.duration)
                leakage = {"kernel": taper_set.kernel[tapers], "offsets": offsets}
            for places in _stretches(strip, parts):
                x, weights = strip.x[places[0]], strip.weights[places[0]]
                lines = np.concatenate([values[tapers][:, index] for index in places], axis=2)
                lines = lines.reshape(-1, lines.shape[2])
                pieces.append(Piece(x - x.mean(), weights, lines, places, **leakage))
        return Pursuit(pieces, self.zone)

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The chance that noise gives the highest peak of the spectrum, and the peak's energy."""
        return self.pursuit(PLAIN).chance_of_peak()

    def tapers(self) -> list[int]:
        """The neighbours join if waves cross the taper's ramps, which shifts their frequency."""
        taper_sets = [tapers for *_, tapers in self.lines if tapers]
        if len(taper_sets) < len(self.lines):
            return PLAIN
        chance, leaked = self.pursuit(DERIVATIVE).chance_of_peak()
        least = rules.NEGLIGIBLE * rules.NOTABLE * 2 * np.pi * self.frequency * taper_sets[0].dt
        return NEIGHBOURS if chance < rules.SUGGESTIVE and leaked > least**2 * self.peak[1] else PLAIN

    def fitted(self, most: int) -> tuple[Pursuit, Exponentials, list[float]] | None:
        """The search, its fit and the waves' chances, on shorter parts if that fits far better."""
        places = max(len(strip.x) for strip, *_ in self.lines)
        if not self.is_lit or (self.peak[0] > 1 and places > rules.FEWEST_SENSORS * 2**2):
            return None
        tapers, parts = self.tapers(), 1
        pursuit = self.pursuit(tapers)
        fit, chances = pursuit.run(most)
        while chances and self._may_divide(pursuit, fit):
            shorter = self.pursuit(tapers, parts := 2 * parts)
            other, other_chances = shorter.run(most)
            if not other_chances or relative_cost(other, fit) > rules.IMPROVEMENT:
                break
            pursuit, fit, chances = shorter, other, other_chances
        return (pursuit, fit, chances) if chances else None

    def _may_divide(self, pursuit: Pursuit, fit: Exponentials) -> bool:
        """Whether the strongest wave is uneven, and half the line would still hold its cycle."""
        energies = fit.energies() * ~pursuit.is_background(fit.k)
        k = fit.k[strongest := energies.argmax()]
        places = max(len(piece.x) for piece in pursuit.pieces)
        if places < rules.FEWEST_SENSORS * 2**2 or abs(k.real) < 2 * max(pursuit.resolution, abs(k.imag)):
            return False
        is_crowded = (abs(fit.k - k) < rules.SIGNIFICANT * pursuit.resolution).sum() > 1
        is_poor = fit.left.sum() > rules.NEGLIGIBLE * energies.sum()
        return bool(is_crowded or (is_poor and fit.covariance()[1][strongest] > 1))


def relative_cost(fit: Exponentials, other: Exponentials) -> float:
    """The ratio of two residuals. A wave fewer counts like an improvement, as it only mimicked."""
    return fit.level / other.level * rules.IMPROVEMENT ** np.sign(len(other.k) - len(fit.k))


def _stretches(strip: Strip, parts: int) -> list[list[Array]]:
    """The indices of the strip's stretches, grouped where their places and weights are alike."""
    alike: dict[bytes, list[Array]] = {}
    for whole in np.split(np.arange(len(strip.x)), strip.cuts):
        if strip.cuts and len(whole) < rules.FEWEST_SENSORS:
            continue
        count = max(round(parts * len(whole) / len(strip.x)), 1)
        for index in np.split(whole[: len(whole) // count * count], count):
            x = np.rint((strip.x[index] - strip.x[index[0]]) * strip.zone / rules.NEGLIGIBLE)
            alike.setdefault(x.tobytes() + strip.weights[index].tobytes(), []).append(index)
    return list(alike.values())


def examine_line(field: FrequencyBin, strips: Strips, wanted: int) -> Finding:
    """Look for `wanted` waves in each direction, and for others that would disturb them."""
    line = LineBin(field, strips)
    if not line.lines:
        return Finding(field.frequency, reason="too-few-sensors")
    if (found := line.fitted(2 * wanted + FURTHER_WAVES)) is None:
        return Finding(field.frequency)
    pursuit, fit, chances = found
    (covariance, colours), energies = fit.covariance(), fit.energies()
    background = pursuit.is_background(fit.k)
    ranked = [j for j in np.argsort(-energies) if not background[j]]
    if not ranked:
        return Finding(field.frequency, reason="too-long", background=1.0)
    shift, centred = _centre(fit, covariance, ranked)
    order = fit.waves.shape[1]
    at_shift = np.kron(np.eye(len(fit.k)), shift ** np.arange(order))
    k, errors = at_shift @ fit.waves.ravel(), at_shift @ covariance @ at_shift.T
    k = wrapped(k.real, pursuit.zone) + 1j * k.imag
    total = max(energies[ranked].sum() + fit.left.sum(), fit.total * ~background.any())
    clear = _stand_out(pursuit, fit, ranked, background)
    modes = {}
    for j in (j for j in ranked if centred[j]):
        modes[j] = mode = Mode(
            frequency=field.frequency * (1 + shift),
            k=complex(k[j]),
            error=float(np.sqrt(errors[j, j].real)),
            fraction=float(energies[j] / total),
            fill=(2 * abs(k[j].real) + pursuit.resolution) / pursuit.zone,
            clear=bool(clear[j] and chances[j] < rules.CONVINCING),
            coloured=bool(colours[j] > 1),
        )
        if order > 1:
            mode.slope = fit.waves[j, 1].real / field.omega
            mode.slope_error = np.sqrt(covariance[2 * j + 1, 2 * j + 1].real) / field.omega
    for i, j in itertools.permutations(modes, 2):
        modes[i].covariance[modes[j]] = errors[i, j]
    return Finding(
        field.frequency * (1 + shift),
        list(modes.values()),
        "leakage",
        background=float(1 - min(total / fit.total, 1)),
        unexplained=float(fit.left.sum() / total),
    )


def _centre(fit: Exponentials, covariance: Array, ranked: list[int]) -> tuple[float, Array]:
    """The relative frequency ε at which to give the waves, and which of them belong to it.

    A wave's k + s ε is known best at its own frequency. That of a sharp tone is known only there.
    """
    if fit.waves.shape[1] == 1:
        return 0.0, np.ones(len(fit.k), bool)
    step = fit.pieces[0].offsets[-1] / OFFSETS[-1]
    # The mean frequency of what the first taper sees, and its spread.
    sums = np.zeros((len(NEIGHBOURS), len(fit.k)))
    for part in fit.parts:
        plain, weighted = (part.fields(order)[: len(part.piece.x)] for order in (0, 1))
        products = [plain * plain.conj(), plain * weighted.conj(), weighted * weighted.conj()]
        sums += np.sum(products, axis=(1, 2)).real
    mean = sums[1] / (sums[0] + 1e-300)
    spread = np.sqrt(np.maximum(sums[2] / (sums[0] + 1e-300) - mean**2, 0))
    centred = abs(mean) < step + spread
    first = next((j for j in ranked if centred[j]), ranked[0])
    is_tone = abs(mean[first]) > 2 * spread[first]
    return float(mean[first]) * is_tone * centred[first], centred


def _stand_out(pursuit: Pursuit, fit: Exponentials, ranked: list[int], background: Array) -> Array:
    """Which waves rise far above the spectrum up to their own wavenumber, if that is not white.

    Smooth noise is brightest at small wavenumbers, and is fitted by several waves of like size. So
    the weaker waves count as noise, unless they are the same wave running the other way.
    """
    fields = [part.fields()[: len(part.piece.x)] for part in fit.parts]
    residuals = [part.residual[: len(part.piece.x)] for part in fit.parts]
    energies = np.sum([squares(each).sum(axis=0) for each in fields], axis=0)
    size, known = abs(wrapped(fit.k.real, pursuit.zone)), background.copy()
    clear, white = np.zeros(len(size), bool), fit.level * len(fit.left)
    for j in ranked:
        noise = ~known & (abs(size - size[j]) > pursuit.resolution / 2)
        rest = [r + f[..., noise].sum(axis=2) for r, f in zip(residuals, fields, strict=True)]
        inside = abs(pursuit.wavenumbers) < abs(fit.k[j]) + 2 * pursuit.resolution
        level = np.median(pursuit.power(rest)[0, inside])
        clear[j] = known[j] = energies[j] > rules.CONTRAST * level or level < white
    return clear
