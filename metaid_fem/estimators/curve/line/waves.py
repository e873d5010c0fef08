"""The waves of one frequency on a line, or the reason why it has none."""

import itertools
from functools import cached_property

import numpy as np

from ....core.arrays import Array
from .. import rules
from ..modes import Finding, Mode, squares, wrapped
from ..sensors import Sensors
from ..spectra import FrequencyBin
from ..taper import OFFSETS, ORDERS
from .exponentials import Exponentials, Piece
from .pursuit import Pursuit
from .strips import Strip

# Harmonics of a lattice and near fields disturb the waves that are wanted, unless they are fitted.
FURTHER_WAVES = 6
# Of a line's tapers: w alone, w′ alone, and those that cover a bin and its neighbours.
PLAIN, DERIVATIVE, NEIGHBOURS = [0], [1], ORDERS.tolist()
# A wave whose mean frequency lies more than this many bins away has only leaked in.
MAIN_LOBE = 1.3
# A part with fewer places could mimic anything.
SHORTEST_PART = 20
# The waves that shape smooth noise lie closer than this, in cycles along the line.
WIDEST_HOLE = 3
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
        self.is_tapered = all(tapers for *_, tapers in self.lines)
        self.is_lit = any(values.any() for _, values, _ in self.lines)

    def pursuit(self, tapers: list[int], parts: int = 1) -> Pursuit:
        """The search under these tapers, with each strip cut at its cuts and then into `parts`."""
        pieces = []
        for strip, values, taper_set in self.lines:
            leakage = {}
            if taper_set and len(tapers) > 1:
                offsets = OFFSETS / (self.frequency * taper_set.duration)
                leakage = {"kernel": taper_set.kernel, "offsets": offsets}
                values = values / np.sqrt(taper_set.noise.diagonal())[:, None, None]
            for places in _stretches(strip, parts):
                x, weights = strip.x[places[0]], strip.weights[places[0]]
                lines = np.concatenate([values[tapers][:, index] for index in places], axis=2)
                lines = lines.reshape(-1, lines.shape[2])
                pieces.append(Piece(x - x.mean(), weights, lines, places, **leakage))
        return Pursuit(pieces, self.zone, parts)

    @cached_property
    def plain(self) -> Pursuit:
        return self.pursuit(PLAIN)

    def first_fit(
        self, most: int, start: Array | None = None
    ) -> tuple[list[int], Pursuit, Exponentials, list[float]]:
        """The tapers and the fit. The neighbours join if leakage would shift the waves."""
        taper_sets = [tapers for *_, tapers in self.lines if tapers]
        if not self.is_tapered:
            return PLAIN, self.plain, *self.plain.run(most)
        leaked = self.pursuit(DERIVATIVE).peak
        is_quiet = leaked.chance > rules.SUGGESTIVE
        # Under w′, a record that rings throughout has as much power as white noise would give it.
        if is_quiet or leaked.energy < taper_sets[0].noise[1, 1] * self.plain.peak.energy / 2:
            fit, chances = self.plain.run(most)
            if is_quiet or not chances:
                return PLAIN, self.plain, fit, chances
            bias = abs(fit.k * self.offsets(self.plain, fit)[0])
            notable = fit.energies > rules.NOTABLE * fit.total
            if (bias < 2 * np.sqrt(fit.covariance[0].diagonal().real))[notable].all():
                return PLAIN, self.plain, fit, chances
        pursuit = self.pursuit(NEIGHBOURS)
        return NEIGHBOURS, pursuit, *pursuit.run(most, start)

    def fitted(
        self, most: int, start: Array | None
    ) -> tuple[Pursuit, Exponentials, list[float]] | None:
        """The search, its fit and the waves' chances, on shorter parts if that fits far better."""
        if not self.is_lit or not self.plain.peak.is_hopeful:
            return None
        tapers, pursuit, fit, chances = self.first_fit(most, start)
        while chances and self._may_divide(pursuit, fit):
            shorter = self.pursuit(tapers, 2 * pursuit.parts)
            other, other_chances = shorter.run(most, fit.waves[[fit.energies.argmax()]])
            if not other_chances or relative_cost(other, fit) > rules.IMPROVEMENT:
                break
            pursuit, fit, chances = shorter, other, other_chances
        return (pursuit, fit, chances) if chances else None

    def offsets(self, pursuit: Pursuit, fit: Exponentials) -> tuple[Array, Array, float]:
        """Each wave's mean ε with its error, and the spread of ε that remains.

        Under w′ a wave is weighted by i ε ω. A wave that grows or fades in time has a complex ε.
        """
        tapers = next(tapers for *_, tapers in self.lines if tapers)
        waves = np.vstack([p.fields[: len(p.piece.x)].reshape(-1, len(fit.k)) for p in fit.parts])
        pieces = self.pursuit(DERIVATIVE, pursuit.parts).pieces
        unit = 2j * np.pi * self.frequency * tapers.dt
        weighted = np.concatenate([piece.values.ravel() for piece in pieces]) / unit
        offsets = np.linalg.lstsq(waves, weighted, rcond=None)[0]
        noise = fit.level * tapers.noise[1, 1] / abs(unit) ** 2
        rest = max(squares(weighted - waves @ offsets) - len(weighted) * noise, 0)
        return (
            offsets,
            np.sqrt(noise / (squares(waves) + 1e-300)),
            np.sqrt(rest / squares(waves).sum()),
        )

    def _may_divide(self, pursuit: Pursuit, fit: Exponentials) -> bool:
        """Whether the strongest wave is uneven, and half the line would still hold its cycle."""
        energies = fit.energies * ~pursuit.is_background(fit.k)
        k = fit.k[strongest := energies.argmax()]
        places = max(len(piece.x) for piece in pursuit.pieces)
        if places < 2 * SHORTEST_PART or abs(k.real) < 2 * max(pursuit.resolution, abs(k.imag)):
            return False
        is_crowded = (abs(fit.k - k) < rules.SIGNIFICANT * pursuit.resolution).sum() > 1
        is_poor = fit.left.sum() > rules.NEGLIGIBLE * energies.sum()
        return bool(is_crowded or (is_poor and fit.covariance[1][strongest] > 1))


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


class LineSearch:
    """Finds `wanted` waves in each direction of each bin, and others that would disturb them."""

    def __init__(self, strips: Strips, wanted: int) -> None:
        self._strips, self._most = strips, 2 * wanted + FURTHER_WAVES
        self._last: tuple[float, Array] | None = None

    def examine(self, field: FrequencyBin) -> Finding:
        line, start = LineBin(field, self._strips), None
        if not line.lines:
            return Finding(field.frequency, reason="too-few-sensors")
        if self._last:
            # The waves of the last bin, carried along their slopes, are the best guess.
            ratio = field.frequency / self._last[0]
            start = self._last[1] @ np.array([[1, 0], [ratio - 1, ratio]])
        best = line.fitted(self._most, start)
        self._last = (
            (field.frequency, best[1].waves) if best and best[1].waves.shape[1] > 1 else None
        )
        return _finding(field, line, *best) if best else Finding(field.frequency)


def _finding(
    field: FrequencyBin, line: LineBin, pursuit: Pursuit, fit: Exponentials, chances: list[float]
) -> Finding:
    (covariance, colours), energies = fit.covariance, fit.energies
    background, is_dense = pursuit.is_background(fit.k), pursuit.trials >= SHORTEST_PART
    # Beside shorter waves, one with less than a cycle on the line is part of the background.
    is_long = abs(fit.k) < pursuit.resolution
    if is_dense and energies[~is_long].sum() > fit.left.sum() + rules.NEGLIGIBLE * fit.total:
        background = is_long
    ranked = [j for j in np.argsort(-energies) if not background[j]]
    if not ranked:
        return Finding(field.frequency, reason="too-long", background=1.0)
    shift, distances = _centre(line, pursuit, fit, ranked)
    order = fit.waves.shape[1]
    at_shift = np.kron(np.eye(len(fit.k)), shift ** np.arange(order))
    k, errors = at_shift @ fit.waves.ravel(), at_shift @ covariance @ at_shift.T
    k = wrapped(k, pursuit.zone)
    if line.is_tapered and (order == 1 or colours.max() > 1):
        # The plain fit ignores what little leakage there is. A flawed fit may not have removed
        # much more, and that of the whole bin then weighs most on its weak waves.
        offsets, doubts, _ = line.offsets(pursuit, fit)
        bias = abs(k * offsets * (abs(offsets) > 2 * doubts))
        errors = errors + np.diag(bias**2 * (fit.total / energies if order > 1 else 1))
    total = max(energies[ranked].sum() + fit.left.sum(), fit.total * ~background.any())
    clear = _stand_out(pursuit, fit, ranked, background)
    if is_dense:
        is_exact = fit.left.sum() < rules.NEGLIGIBLE * total
        clear &= ~_may_be_smooth(pursuit, fit, is_exact | (colours == 1))
    modes = {}
    for j in (j for j in ranked if distances[j] < MAIN_LOBE):
        modes[j] = mode = Mode(
            frequency=field.frequency * (1 + shift),
            k=complex(k[j]),
            error=float(np.sqrt(errors[j, j].real)),
            fraction=float(energies[j] / total),
            fill=(2 * abs(k[j].real) + pursuit.resolution) / pursuit.zone,
            clear=bool(clear[j] and chances[j] < rules.CONVINCING),
            is_central=bool(distances[j] < 1 / 2),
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


def _centre(
    line: LineBin, pursuit: Pursuit, fit: Exponentials, ranked: list[int]
) -> tuple[float, Array]:
    """The relative frequency ε at which to give the waves, and their distances in bins.

    A sharp tone has a wavenumber at its own frequency only.
    """
    if not line.is_tapered:
        return 0.0, np.zeros(len(fit.k))
    step = 1 / (line.frequency * min(tapers.duration for *_, tapers in line.lines if tapers))
    offsets, errors, spread = line.offsets(pursuit, fit)
    distances = (abs(offsets.real) - errors) / step
    centred = distances < MAIN_LOBE
    first = next((j for j in ranked if centred[j]), ranked[0])
    is_tone = fit.waves.shape[1] > 1 and spread + errors[first] < rules.NOTABLE * step
    return float(offsets[first].real * is_tone * centred[first]), distances


def _may_be_smooth(pursuit: Pursuit, fit: Exponentials, is_white: Array) -> Array:
    """Which waves may only shape a smooth field, whose spectrum has no hole down to k = 0.

    Among those a wave counts if it is alone with its opposite, and if long, in white noise too.
    """
    cycles = abs(fit.k) / pursuit.resolution
    rungs = np.sort(np.r_[0, cycles, np.inf])
    is_joined = cycles <= rungs[np.argmax(np.diff(rungs) > WIDEST_HOLE)]
    energies = fit.energies * is_joined * ~pursuit.is_background(fit.k)
    others = (abs(cycles[:, None] - cycles) > rules.NOTABLE) @ energies
    is_alone = (rules.CONTRAST * others < energies.sum()) | (np.count_nonzero(energies) <= 2)
    is_long = abs(fit.k.real) < 2 * pursuit.resolution
    return (is_joined & ~is_alone) | (is_long & ~is_white)


def _stand_out(pursuit: Pursuit, fit: Exponentials, ranked: list[int], background: Array) -> Array:
    """Which waves rise far above the spectrum up to their own wavenumber, if that is not white.

    Smooth noise is brightest at small wavenumbers, and is fitted by several waves of like size. So
    the weaker waves count as noise, unless they are the same wave running the other way.
    """
    fields = [part.fields[: len(part.piece.x)] for part in fit.parts]
    residuals = [part.residual[: len(part.piece.x)] for part in fit.parts]
    energies = np.sum([squares(values).sum(axis=0) for values in fields], axis=0)
    size, known = abs(wrapped(fit.k.real, pursuit.zone)), background.copy()
    clear, white = np.zeros(len(size), bool), fit.level * len(fit.left)
    for j in ranked:
        noise = ~known & (abs(size - size[j]) > pursuit.resolution / 2)
        rest = [r + f[..., noise].sum(axis=2) for r, f in zip(residuals, fields, strict=True)]
        inside = abs(pursuit.wavenumbers) < abs(fit.k[j]) + 2 * pursuit.resolution
        level = np.median(pursuit.power(rest)[0, inside])
        clear[j] = known[j] = energies[j] > rules.CONTRAST * level or level < white
    return clear & clear[ranked[0]]
