"""The path through the Brillouin zone, and the search for gaps.

Places in the zone are fractions: 0 at its centre, and ±1 at its faces.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from .arrays import Array
from .bands import BlochWaves, StopBand

# From places of the shape (n, d) to their waves.
WavesAt = Callable[[Array], BlochWaves]

# The axes along which each corner lies at the face of the zone.
CORNERS = {"Γ": "", "X": "x", "Y": "y", "Z": "z", "M": "xy", "R": "xyz"}
# By dimension: the corners of the path, and the steps from one to the next.
PATHS = {1: ("ΓX", 30), 2: ("ΓXMΓY", 10), 3: ("ΓXMΓRZΓY", 6)}
# Bands are followed to this fraction of their spacing, and places to this fraction of the zone.
DETAIL, SHORTEST = 2e-3, 1e-3
# A band that is rough all along is followed until its line has so many places.
MOST_PLACES = 100
# A wave with less than this in its strongest harmonic has no one frequency.
PURE = 0.35


class ZonePath(NamedTuple):
    """`corners` are numbers of places with their names. `gaps` are all below the `ceiling`."""

    places: Array
    corners: list[tuple[int, str]]
    gaps: list[StopBand]
    ceiling: float | None


def follow_path(waves_at: WavesAt, lengths: Array, period: float) -> ZonePath:
    """With a `period` in time, the gaps are those along each axis, and the path is mirrored."""
    names, steps = PATHS[len(lengths)]
    ends = {name: 1.0 * np.isin([*"xyz"[: len(lengths)]], [*CORNERS[name]]) for name in names}
    legs = {(a, b): np.linspace(ends[a], ends[b], steps + 1) for a, b in itertools.pairwise(names)}
    gaps, ceilings = (
        [],
        [float(waves_at(np.vstack(list(legs.values()))).frequencies[..., -1].min())],
    )
    for a, b in legs:
        if period and "Γ" in (a, b) and (axis := ends[a] + ends[b]).sum() == 1:
            line = _refined(waves_at, axis, period)
            legs[a, b] = np.outer(line if a == "Γ" else line[::-1], axis)
            waves = waves_at(np.outer(line, axis))
            gaps += _frequency_gaps(line, waves, axis)
            gaps += _wavenumber_gaps(line * np.pi / (lengths @ axis), waves, axis)
            ceilings.append(_ceiling(waves)[0])
    places = np.vstack([ends["Γ"], *(leg[1:] for leg in legs.values())])
    numbers = np.cumsum([0, *(len(leg) - 1 for leg in legs.values())]).tolist()
    corners = list(zip(numbers, names, strict=True))
    if not period:
        return ZonePath(places, corners, _complete_gaps(waves_at, places), ceilings[0])
    mirrored = [(numbers[-1] - n, f"−{name}".replace("−Γ", "Γ")) for n, name in corners[:0:-1]]
    corners = mirrored + [(numbers[-1] + n, name) for n, name in corners]
    return ZonePath(np.vstack([0.0 - places[:0:-1], places]), corners, gaps, min(ceilings))


def _complete_gaps(waves_at: WavesAt, path: Array) -> list[StopBand]:
    """At rest. The edges of a gap may lie off the path, so they are sought in the whole zone."""
    grid = itertools.product((0, 0.5, 1), *[(-0.5, 0, 0.5, 1)] * (path.shape[1] - 1))
    places, gaps = np.vstack([path, list(grid)]), []
    frequencies = waves_at(places).frequencies[:, 0]
    for band in range(frequencies.shape[1] - 1):
        below, above = frequencies[:, band], frequencies[:, band + 1]
        # The mesh parts bands that should touch, by about its error.
        error = waves_at(places[[above.argmin()]]).mesh_error[0, 0, band + 1]
        ratio = 1 + DETAIL + error
        if above.min() > ratio * below.max():
            lower = _extreme(waves_at, places[below.argmax()], band, 1)
            upper = _extreme(waves_at, places[above.argmin()], band + 1, -1)
            gaps += [StopBand("frequency", lower, upper)] * bool(upper > ratio * lower)
    return gaps


def _extreme(waves_at: WavesAt, place: Array, band: int, sign: int) -> float:
    """A band's highest (+1) or lowest (−1) frequency near `place`, by compass search."""
    moves = np.vstack([0 * place, np.eye(len(place)), -np.eye(len(place))])
    # At the centre and the corners of the zone, every band is level by symmetry.
    step = 0.05 if (place % 1).any() else 0.0
    while step > SHORTEST:
        trials = place + step * moves
        values = sign * waves_at(trials).frequencies[:, 0, band]
        best = int(np.argmax(values > values.max() - 1e-9 * abs(values[0])))
        place, step = trials[best], step if best else step / 3
    return float(waves_at(place[None]).frequencies[0, 0, band])


def _refined(waves_at: WavesAt, axis: Array, period: float) -> Array:
    """Places from 0 to 1 along an axis, dense where a band bends or jumps or starts to grow."""
    line = np.linspace(0, 1, 31)
    # A narrow gap of wavenumbers lies where the frequencies of opposite waves add up to 1/period.
    frequencies = waves_at(np.outer(line, axis)).frequencies
    excess = frequencies[:, 0, :, None] + frequencies[:, 1, None, :] - 1 / period
    before, after = excess[:-1], excess[1:]
    crossed = np.nonzero(before * after < 0)
    more = line[crossed[0]] + line[1] * before[crossed] / (before - after)[crossed]
    while True:
        line = np.union1d(line, more.round(6))
        waves = waves_at(np.outer(line, axis))
        ceiling, detail = _ceiling(waves)
        places, bands = _whole_line(line, waves.frequencies.clip(max=ceiling))
        growth = _whole_line(line, waves.growth)[1].max(axis=1)
        widths = np.diff(places)
        slopes = np.diff(np.column_stack([bands, growth]), axis=0) / widths[:, None]
        # The distance of each sample from the chord of its neighbours. The line is a closed loop.
        bends = np.abs(slopes - np.roll(slopes, 1, axis=0)).max(axis=1)
        bent = bends / (1 / widths + 1 / np.roll(widths, 1)) > detail
        split = (bent | np.roll(bent, -1) | np.diff(growth > 0)) & (widths > 2 * SHORTEST)
        if not split.any() or len(line) > MOST_PLACES:
            return line
        more = np.abs(places[:-1] + widths / 2)[split]


def _frequency_gaps(line: Array, waves: BlochWaves, axis: Array) -> list[StopBand]:
    """Where no band rises, no wave carries energy forward, and where none falls, none backward."""
    ceiling, detail = _ceiling(waves)
    places, bands = _whole_line(line, waves.frequencies)
    grows = _whole_line(line, waves.growth)[1] > 0
    grows, slopes = grows[:-1] | grows[1:], np.diff(bands, axis=0) / np.diff(places)[:, None]
    # A band jumps where its wave passes from one harmonic to another. There it is far steeper than
    # two of these: the piece before, the piece after, and the usual one.
    steep = np.abs(slopes)
    others = np.roll(steep, 1, axis=0), np.roll(steep, -1, axis=0), 0 * steep + np.median(steep)
    slopes[steep > 4 * np.median(others, axis=0)] = 0
    low, high = np.minimum(bands[:-1], bands[1:]), np.maximum(bands[:-1], bands[1:])
    levels = np.union1d(bands[bands < ceiling], ceiling)

    def blocked(level: float) -> tuple[int, ...]:
        within = (low <= level) & (level < high)
        return tuple(way for way in (1, -1) if not (within & (grows | (way * slopes > 0))).any())

    gaps = []
    for ways, group in itertools.groupby(itertools.pairwise(levels), lambda pair: blocked(pair[0])):
        lower, upper = np.ravel(list(group))[[0, -1]].tolist()
        if ways and upper - lower > 3 * detail and upper < ceiling:
            gaps.append(
                StopBand("frequency", lower, upper, _towards(ways[0], axis), len(ways) == 1)
            )
    return gaps


def _wavenumber_gaps(wavenumbers: Array, waves: BlochWaves, axis: Array) -> list[StopBand]:
    fastest, gaps = waves.growth.max(axis=(1, 2)), []
    edges = np.r_[0, (wavenumbers[:-1] + wavenumbers[1:]) / 2, wavenumbers[-1]]
    for start, stop in np.flatnonzero(np.diff(np.r_[0, fastest > 0, 0])).reshape(-1, 2):
        peak = start + fastest[start:stop].argmax()
        # Each way, the lowest wave that grows about as fast as any.
        growing = waves.growth[peak] > 0.9 * fastest[peak]
        frequencies = np.where(growing, waves.frequencies[peak], np.inf).min(axis=1)
        one_way = not np.isclose(frequencies[0], frequencies[1], rtol=DETAIL, atol=0)
        for way, frequency in list(zip((1, -1), frequencies.tolist(), strict=True))[: 1 + one_way]:
            if frequency < np.inf:
                facts = _towards(way, axis), one_way, float(fastest[peak]), frequency
                gaps.append(StopBand("wavenumber", float(edges[start]), float(edges[stop]), *facts))
    return gaps


def _ceiling(waves: BlochWaves) -> tuple[float, float]:
    """The frequency up to which every wave is known, and the least step that matters."""
    frequencies = waves.frequencies
    # Just where two waves swap their harmonics, both may count in the lower band.
    highest = median_filter(frequencies[..., -1], (7, 1), mode="mirror")
    ceiling = frequencies[waves.purity < PURE].min(initial=highest.min())
    return float(ceiling), DETAIL * frequencies.max() / frequencies.shape[-1]


def _whole_line(line: Array, values: Array) -> tuple[Array, Array]:
    """From −1 to 1, given the values for each place from 0 to 1 and its opposite."""
    return np.r_[-line[:0:-1], line], np.vstack([values[:0:-1, 1], values[:, 0]])


def _towards(way: int, axis: Array) -> tuple[float, ...]:
    return tuple((way * axis + 0.0).tolist())
