"""Link the waves of neighbouring frequencies into tracks, and find their slopes dk/dω.

The slope is the inverse of the group speed, so its sign is the direction in which a wave carries
energy. It also shows the waves that only seem to travel: aliases, and patterns that stand still.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from . import rules
from .modes import Mode, variance_excess

Track = list[Mode]
# A track is continued, and its slope is fitted, from this many modes on either side. It may miss
# as many bins.
NEIGHBOURS = 3


def linked(bins: list[list[Mode]]) -> list[Track]:
    """Each mode continues the track that predicts it best, or starts a new one."""
    tracks: list[Track] = []
    live: list[Track] = []
    for number, modes in enumerate(bins):
        live = [t for t in live if number - t[-1].bin <= min(len(t), NEIGHBOURS) + 1]
        offers = [(distance(track, mode), track, mode) for track in live for mode in modes]
        # An established track chooses first.
        offers.sort(key=lambda offer: (len(offer[1]) < NEIGHBOURS, offer[0]))
        waiting = list(modes)
        for miss, track, mode in offers:
            if np.isfinite(miss) and track[-1].bin < number and mode in waiting:
                track.append(mode)
                waiting.remove(mode)
        started = [[mode] for mode in waiting]
        tracks, live = tracks + started, live + started
    return tracks


def distance(track: Track, mode: Mode) -> float:
    """How far a mode lies from where a track expects it, or infinity if it cannot belong to it."""
    first, last = track[-min(len(track), NEIGHBOURS)], track[-1]
    step, usual = mode.omega - last.omega, abs(last.k) / last.omega
    if mode.evanescent != last.evanescent or not 0 < step <= last.omega * (1 / 2 + 1e-9):
        return np.inf
    slope, doubt = 0.0, usual
    if first is not last:
        span = last.omega - first.omega
        slope, doubt = (last.k - first.k).real / span, np.hypot(first.error, last.error) / span
    miss = mode.k - last.k - slope * step
    error = np.sqrt(last.error**2 + mode.error**2 + (doubt * step) ** 2)
    # Towards the edge of a gap the slope may double from one bin to the next.
    tolerance = rules.SIGNIFICANT * error + max(abs(slope), usual) * step
    if mode.evanescent:
        tolerance += abs(last.k.imag) / 2
        return abs(miss) if abs(miss) < tolerance else np.inf
    return abs(miss) if abs(miss.real) < tolerance else np.inf


def rise(track: Track) -> float:
    """By how many standard errors Re k grows from one end of a track to the other."""
    if len(track) < NEIGHBOURS:
        return float(np.nan_to_num(np.median([m.slope / m.slope_error for m in track])))
    half = len(track) // 2
    pairs = zip(track[:half], track[-half:], strict=True)
    rises = [(b.k - a.k).real / np.hypot(a.error, b.error) for a, b in pairs]
    return float(np.median(rises) * np.sqrt(half))


def is_supported(track: Track, overlap: float, needed: float) -> bool:
    """Whether noise is ruled out: by `needed` clear modes, or by a long track that rises."""
    if sum(mode.clear for mode in track) >= needed:
        return True
    is_long = len(track) > 2 * max(NEIGHBOURS, needed) * overlap
    if not is_long or abs(rise(track)) <= rules.SIGNIFICANT * overlap:
        return False
    # Peaks of smooth noise can be linked into a rising track too, but into a ragged one.
    (_, slope), (_, error), _ = _parabola(track, track[len(track) // 2])
    return bool(abs(slope) > 2 * rules.SIGNIFICANT * error)


def _parabola(modes: Track, at: Mode) -> tuple[Array, Array, float]:
    """Re k and its slope at a mode's frequency, their errors, and the χ² per degree of freedom."""
    omega, k, errors = np.array([(m.omega, m.k.real, m.error) for m in modes]).T
    terms = np.vander(omega / at.omega - 1, min(len(k) - 1, 3), increasing=True) / errors[:, None]
    solver, units = np.linalg.pinv(terms), np.array([1, at.omega])
    misfit = np.sum((terms @ solver @ (k / errors) - k / errors) ** 2) / (len(k) - len(solver))
    spread = np.linalg.norm(solver[:2], axis=1) * np.sqrt(max(misfit, 1))
    return solver[:2] @ (k / errors) / units, spread / units, misfit


def _around(track: Track, number: int, reach: int) -> Track:
    start = max(min(number - reach, len(track) - 2 * reach - 1), 0)
    return track[start : start + 2 * reach + 1]


def drop_strays(track: Track, doubtful: set[Mode]) -> None:
    """Other waves may pull a `doubtful` mode off its curve in ways that its residual hides."""
    while len(track) > 2 * NEIGHBOURS and doubtful.intersection(track):
        scores = {}
        for number, mode in enumerate(track):
            if mode in doubtful:
                others = [m for m in _around(track, number, 2 * NEIGHBOURS) if m is not mode]
                (k, _), (error, _), _ = _parabola(others, mode)
                scores[mode] = abs(mode.k.real - k) / np.hypot(rules.SAME_SPEED * k, 2 * error)
        worst = max(scores, key=scores.__getitem__)
        if scores[worst] < 2:
            return
        worst.reason = "isolated"
        track.remove(worst)


def widen_errors(track: Track, doubtful: set[Mode]) -> None:
    """Where doubtful modes scatter about a smooth curve more than their errors allow."""
    factors = {}
    for number, mode in enumerate(track if len(track) > 2 * NEIGHBOURS else []):
        if mode in doubtful:
            misfit = _parabola(_around(track, number, NEIGHBOURS), mode)[2]
            factors[mode] = variance_excess(misfit, NEIGHBOURS + 1)
    for mode, factor in factors.items():
        if mode.contour:
            mode.contour = replace(mode.contour, errors=mode.contour.errors * np.sqrt(factor))
        mode.error *= np.sqrt(factor)


def set_slopes(track: Track, overlap: float) -> None:
    """Fit a parabola around each mode, over more neighbours for as long as it describes them."""
    for number, mode in enumerate(track if len(track) >= NEIGHBOURS else []):
        for reach in 2 ** np.arange(1, len(track).bit_length()):
            (_, slope), (_, error), misfit = _parabola(_around(track, number, int(reach)), mode)
            if (error := error * np.sqrt(overlap)) < mode.slope_error:
                mode.slope, mode.slope_error = slope, error
            if error < rules.SAME_SPEED * abs(slope) or misfit > rules.SIGNIFICANT:
                break


def standing(track: Track) -> list[Mode]:
    """The modes whose Re k hardly changes with the frequency, unlike a travelling wave's."""
    omega, k, errors = np.array([(m.omega, m.k.real, m.error) for m in track]).T
    is_still = np.zeros(len(track), bool)
    for count in NEIGHBOURS, NEIGHBOURS + 2, NEIGHBOURS**2:
        for run in (slice(start, start + count) for start in range(len(track) - count + 1)):
            x = np.log(omega[run]) - np.log(omega[run]).mean()
            change = abs(x @ k[run]) + np.linalg.norm(x * errors[run])
            usual = abs(k[run].mean()) * (x @ x)
            is_still[run] |= (
                change < rules.STANDSTILL * usual and np.ptp(k[run] / k[run][0]) < x[-1]
            )
    return [mode for mode, still in zip(track, is_still, strict=True) if still]


def mark_aliases(tracks: list[Track]) -> float:
    """Give aliases their reason, and return the frequency at which a wave first turns into one."""
    folded = np.inf
    for track in sorted(tracks, key=lambda track: track[0].frequency):
        travelling = [mode for mode in track if not mode.evanescent and mode.k.real]
        sloped = [m for m in travelling if m.slope_error * m.omega < abs(m.k.real) / m.fill]
        mismatch = [abs(m.slope * m.omega / m.k.real - 1) * m.fill for m in sloped]
        if track[0].frequency > folded:
            is_alias = not sloped or bool(np.median(mismatch) > rules.ALIAS_MISMATCH / 2)
        else:
            is_alias = len(sloped) >= NEIGHBOURS and bool(
                np.median(mismatch) > rules.ALIAS_MISMATCH
            )
        for mode in travelling:
            is_alias = is_alias or (mode.fill >= 1 and mode.direction * mode.k.real > 0)
            mode.reason = "aliased" if is_alias or mode.fill >= 1 else mode.reason
        is_main = (
            len(sloped) >= NEIGHBOURS and np.median([m.fraction for m in sloped]) > rules.NOTABLE
        )
        if is_main and sloped[0].reason is None and not sloped[0].is_backward:
            last = [mode for mode in sloped if mode.reason is None][-1]
            reached = last.frequency + (1 / last.fill - 1) * last.k.real / last.slope / (2 * np.pi)
            if last.frequency < reached < last.frequency + NEIGHBOURS * _step(track):
                folded = min(folded, reached)
    return folded


def _step(track: Track) -> float:
    return (track[-1].frequency - track[0].frequency) / (track[-1].bin - track[0].bin)
