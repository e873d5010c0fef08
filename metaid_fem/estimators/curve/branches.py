"""Follow the waves from one frequency to the next, in the plane of log k against log f.

A track is a chain of waves, each of which lies where its neighbours predict it. A branch is one
track, or several that continue one another.
"""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array
from .fit import Wave, significant

# A prediction rests on this many of the nearest nodes.
NEIGHBOURS = 6
# No two neighbours are expected to agree better than this, in log k.
ROUGHNESS = 0.004
# The slope d log k / d log f is 1 without dispersion. This is its standard deviation beforehand.
SLOPE_DOUBT = 0.8


@dataclass(eq=False)
class Node:
    """Wave `index` of row `row`. `fill` is 1 at two samples to a wavelength.

    A node with a `reason` gives no point. `widening` multiplies its errors.
    """

    row: int
    index: int
    frequency: float
    wave: Wave
    power: float
    fill: float
    reason: str | None = None
    widening: float = 1.0
    log_k: float = field(init=False)
    error: float = field(init=False)

    def __post_init__(self) -> None:
        self.log_k = float(np.log(max(self.wave.wavenumber.real, 1e-300)))
        self.error = float(np.linalg.norm(self.wave.log_errors().real))


@dataclass(eq=False)
class Track:
    """`nodes` ascend in frequency. Above `aliased_from` the sensors cannot resolve the wave."""

    nodes: list[Node]
    aliased_from: float = np.inf

    @property
    def power(self) -> float:
        return sum(node.power for node in self.nodes)

    def line(self, frequency: float, without: Node | None = None) -> tuple[Array, Array, float]:
        """(log k, slope) at a frequency, their covariance, and the distance to the nearest node."""
        at = bisect.bisect_left(self.nodes, frequency, key=lambda node: node.frequency)
        near = [
            n for n in self.nodes[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS + 1] if n is not without
        ]
        near = sorted(near, key=lambda n: abs(n.frequency - frequency))[:NEIGHBOURS]
        x, y, errors = np.array(
            [(np.log(n.frequency / frequency), n.log_k, n.error) for n in near]
        ).T
        # Far nodes count less, since the curve bends.
        weights = 1 / (errors**2 + ROUGHNESS**2 + (0.1 * (abs(x) - abs(x[0]))) ** 2)
        terms, prior = np.array([np.ones(len(x)), x]), np.diag([0, SLOPE_DOUBT**-2])
        covariance = np.linalg.inv(terms * weights @ terms.T + prior)
        return covariance @ (terms @ (weights * y) + prior[1]), covariance, abs(x[0])

    def miss(self, node: Node) -> tuple[float, float]:
        """How far a node lies from where the others expect it, in tolerances, and the tolerance."""
        (log_k, slope), covariance, distance = self.line(node.frequency, node)
        bend = 0.4 * max(1, abs(slope)) * min(distance, 0.4)
        tolerance = bend + 3.5 * np.sqrt(covariance[0, 0] + node.error**2 + ROUGHNESS**2)
        return abs(node.log_k - log_k) / tolerance, tolerance

    def slope(self, node: Node) -> tuple[float, float]:
        """d log k / d log f at a node, which is phase speed over group speed, and its error."""
        (_, slope), covariance, _ = self.line(node.frequency)
        return float(slope), float(np.sqrt(covariance[1, 1]))

    def is_backward(self, node: Node) -> bool:
        slope, error = self.slope(node)
        return slope < -3 * error


def follow(rows: list[list[Node]], frequencies: int) -> list[Track]:
    """The branches: the strongest, and then the longest. Other nodes get a reason."""
    tracks = _linked([[node for node in row if not node.reason] for row in rows])
    for track in tracks:
        _drop_strays(track)
    tracks = _joined(sorted(tracks, key=lambda track: -track.power), _continues)
    folded = min((t.aliased_from for t in tracks if len(t.nodes) > 2), default=np.inf)
    for track in tracks:
        reason = _objection(track, folded, frequencies)
        for node in track.nodes:
            node.reason = reason or ("band-gap" if _stands(track, node) else None)
        track.nodes = [node for node in track.nodes if not node.reason]
        _widen(track)
    tracks = sorted((track for track in tracks if track.nodes), key=lambda track: -track.power)
    tracks = sorted(_joined(tracks, _spans_a_gap), key=lambda track: -track.power)
    # A faint branch across the band tells more than a few loud points near a source.
    return tracks[:1] + sorted(tracks[1:], key=lambda track: -len(track.nodes))


def _linked(rows: list[list[Node]]) -> list[Track]:
    tracks: list[Track] = []
    live: list[tuple[Track, int]] = []
    for number, nodes in enumerate(filter(None, rows)):
        # A track may miss a few rows. Longer breaks are bridged afterwards.
        live = [(t, seen) for t, seen in live if number - seen <= min(len(t.nodes) + 1, 6)]
        live = [(t, seen) for t, seen in live if not _leaves_the_zone(t, nodes[0].frequency)]
        offers = [
            (track.miss(node), n, node) for n, (track, _) in enumerate(live) for node in nodes
        ]
        offers.sort(key=lambda offer: 6 * offer[0][0] ** 2 + np.log(offer[0][1]))
        waiting = list(nodes)
        for (miss, _), n, node in offers:
            track, seen = live[n]
            if miss <= 1 and seen < number and node in waiting:
                track.nodes.append(node)
                waiting.remove(node)
                live[n] = track, number
        for node in waiting:
            tracks.append(Track([node]))
            live.append((tracks[-1], number))
    return tracks


def _leaves_the_zone(track: Track, frequency: float) -> bool:
    """Whether the track has fewer than two samples to a wavelength by then. It notes from where."""
    last = track.nodes[-1]
    slope = track.slope(last)[0]
    if slope <= 0 or np.log(last.fill) + slope * np.log(frequency / last.frequency) < 0:
        return False
    track.aliased_from = last.frequency * last.fill ** (-1 / slope)
    return True


def _drop_strays(track: Track) -> None:
    """Each node was linked with the lower ones in view. It must agree with the higher ones too."""
    if len(track.nodes) > 3:
        for node in list(track.nodes):
            if len(track.nodes) > 3 and track.miss(node)[0] > 1:
                node.reason = "isolated"
                track.nodes.remove(node)


def _joined(tracks: list[Track], belong: Callable[[Track, Track], bool]) -> list[Track]:
    """Each track takes in the weaker ones that share no row with it and `belong` to it."""
    kept: list[Track] = []
    while tracks:
        track, *tracks = tracks
        middle = track.nodes[len(track.nodes) // 2].frequency
        rows = {node.row for node in track.nodes}
        for other in sorted(tracks, key=lambda other: abs(other.nodes[0].frequency - middle)):
            if rows.isdisjoint(node.row for node in other.nodes) and belong(track, other):
                track.nodes = sorted(track.nodes + other.nodes, key=lambda node: node.frequency)
                track.aliased_from = min(track.aliased_from, other.aliased_from)
                rows.update(node.row for node in other.nodes)
                tracks.remove(other)
        kept.append(track)
    return kept


def _continues(track: Track, other: Track) -> bool:
    lower, upper = sorted((track, other), key=lambda each: each.nodes[0].frequency)
    if len(track.nodes) < 3 or upper.nodes[-1].frequency > lower.aliased_from:
        return False
    forward, backward = lower.miss(upper.nodes[0])[0], upper.miss(lower.nodes[-1])[0]
    if len(other.nodes) < 3 or lower.nodes[-1].frequency > upper.nodes[0].frequency:
        return all(track.miss(node)[0] <= 1 for node in other.nodes[:NEIGHBOURS])
    return max(forward, backward) <= 1


def _spans_a_gap(track: Track, other: Track) -> bool:
    """Whether one track slows down towards a band gap, and the other is all there is above."""
    lower, upper = sorted((track, other), key=lambda each: each.nodes[0].frequency)
    edge, beyond = lower.nodes[-1], upper.nodes[0]
    slope, error = lower.slope(edge)
    alone = min(np.median([n.wave.energy for n in each.nodes]) for each in (lower, upper)) > 0.5
    return bool(edge.frequency < beyond.frequency and slope - 2 * error > 1.4 and alone)


def _objection(track: Track, folded: float, frequencies: int) -> str | None:
    """Why a track is no branch. Above the frequency `folded`, another track has turned alias."""
    first = track.nodes[: max(NEIGHBOURS, len(track.nodes) // 3)]
    slope, error = np.median([track.slope(node) for node in first], axis=0)
    fill = float(np.median([node.fill for node in first]))
    # The slope times k is the wavenumber that the group speed suggests, also for an alias.
    suggested = slope * fill
    if error < 0.5 and not -0.4 < suggested < fill + 1:
        return "aliased"
    if track.nodes[0].frequency > folded and not (error < 0.5 and 0.3 < slope < 3):
        return "aliased"
    is_clear = all(n.wave.energy > 0.5 and n.wave.contrast > 100 for n in track.nodes)
    return "isolated" if len(track.nodes) < 3 < frequencies and not is_clear else None


def _stands(track: Track, node: Node) -> bool:
    """Whether k stays the same from one frequency to the next, which no travelling wave's does."""
    slope, error = track.slope(node)
    return abs(slope) + error < 0.25


def _widen(track: Track) -> None:
    """Widen the errors where the nodes scatter about a smooth curve more than they allow."""
    x, y, errors = np.reshape(
        [(np.log(n.frequency), n.log_k, n.error) for n in track.nodes], (-1, 3)
    ).T
    # Direct neighbours may share their noise, and second ones miss an error that alternates.
    for stride in (1, 2):
        middles, squares = np.arange(2 * stride, len(x) - 2 * stride), []
        if len(middles) < 4:
            return
        for middle in middles:
            near = middle + stride * np.array([-2, -1, 1, 2])
            cubic = np.linalg.solve(np.vander(x[near] - x[middle]).T, [0, 0, 0, 1])
            variance = errors[middle] ** 2 + cubic**2 @ errors[near] ** 2
            squares.append((y[middle] - cubic @ y[near]) ** 2 / variance)
        overall = _excess(np.array(squares))
        for number, node in enumerate(track.nodes):
            nearest = np.argsort(abs(middles - number), kind="stable")[:NEIGHBOURS]
            node.widening = max(node.widening, overall, _excess(np.take(squares, nearest)))


def _excess(squares: Array) -> float:
    # The median of a squared normal variable is 0.455, and is worth a fraction of the samples.
    return np.sqrt(significant(float(np.median(squares)) / 0.455, len(squares) / 6))
