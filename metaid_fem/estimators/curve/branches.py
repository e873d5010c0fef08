"""Sort the waves of all frequencies into branches.

A branch has at most one mode for each bin and direction. It starts from the strongest track, takes
in the same wave running the other way, and goes on wherever its wave is the main one of a bin: into
a gap and beyond it, and across frequencies that lie far apart.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from . import rules
from .choice import CurveOptions
from .contour import Family
from .gaps import drop_within_gaps, mark_standing, with_evanescent
from .modes import Finding, Mode
from .tracks import (
    NEIGHBOURS,
    Track,
    distance,
    drop_strays,
    is_supported,
    linked,
    mark_aliases,
    rise,
    set_slopes,
    widen_errors,
)

Branch = dict[tuple[int, int], Mode]


@dataclass(frozen=True, eq=False)
class Sorting:
    """`branches` map (bin, direction) to a mode. `bins` hold the modes with and without a reason.

    `conjugate` says that the input had the factor exp(+iωt). Above the frequency `folded`, a wave
    has fewer than two samples to a wavelength.
    """

    branches: list[Branch]
    bins: list[list[Mode]]
    conjugate: bool
    folded: float


def sort_modes(
    findings: list[Finding], options: CurveOptions, *, length: float, overlap: float, in_time: bool
) -> Sorting:
    """`length` is that of the field, and `overlap` bins are worth one independent bin."""
    bins = [finding.modes for finding in findings]
    bins = with_evanescent(bins, options.period, length, overlap > 1 and len(bins) > 1)
    for mode in (mode for modes in bins for mode in modes):
        if mode.reason:
            continue
        if not (mode.evanescent or options.admits(abs(mode.k.real))):
            mode.reason = "other-wavelength"
        elif not mode.evanescent and mode.error > 2 * rules.LARGEST_ERROR * max(
            abs(mode.k), 2 * np.pi / length
        ):
            mode.reason = "imprecise" if mode.clear else "no-wave"
    # Where most bins hold peaks that are not clear, as in smooth noise, some are clear by chance.
    clarity = [any(mode.clear for mode in modes) for modes in bins if modes]
    is_noisy, power = sum(clarity) < len(clarity) / 2, sum(m.power for modes in bins for m in modes)
    tracks = []
    for track in linked([[mode for mode in modes if not mode.reason] for modes in bins]):
        is_main = sum(mode.power for mode in track) > power / 2
        if is_supported(track, overlap, 2 * NEIGHBOURS if is_noisy and not is_main else 1):
            tracks.append(track)
            _set_directions(track, overlap, length * in_time)
        else:
            for mode in track:
                mode.reason = "isolated" if len(bins) > 1 else "no-wave"
    for track in tracks:
        mark_standing(track, bins, length)
    drop_within_gaps(bins)
    folded = np.inf if options.period else mark_aliases(tracks)
    # At the edge of a zone, a track may pass from one wave to a harmonic of the opposite one.
    tracks = [
        list(run)
        for track in tracks
        for _, run in itertools.groupby((mode for mode in track if not mode.reason), side)
    ]
    conjugate = not in_time and _grow(tracks)
    for mode in (mode for track in tracks for mode in track) if conjugate else ():
        _conjugate(mode)
    branches = _packed(tracks, bins)
    for branch, way in itertools.product(branches, (1, -1)):
        run = [branch[key] for key in sorted(branch) if key[1] == way]
        if not any(mode.evanescent for mode in run):
            doubtful = {mode for mode in run if _is_doubtful(mode, bins[mode.bin])}
            drop_strays(run, doubtful)
            widen_errors(run, doubtful | {mode for mode in run if mode.contour})
    branches = [
        {key: mode for key, mode in branch.items() if not mode.reason} for branch in branches
    ]
    return Sorting(branches, bins, conjugate, folded)


def _is_doubtful(mode: Mode, modes: list[Mode]) -> bool:
    """Whether a wave and its opposite leave much of their bin to others, and are not exact."""
    alike = [m.fraction for m in modes if abs(abs(m.k / mode.k) - 1) < rules.LARGEST_ERROR]
    return sum(alike) < 1 - 2 * rules.NOTABLE and mode.error > rules.NEGLIGIBLE * abs(mode.k)


def _set_directions(track: Track, overlap: float, length: float) -> None:
    """By the slope, or else by a clear decay over `length`, or else by the phase."""
    if not track[0].evanescent:
        set_slopes(track, overlap)
    slope = rise(track)
    for mode in track:
        signs = mode.slope / mode.slope_error, slope, mode.k.imag * length
        sign = next((score for score in signs if abs(score) > rules.SIGNIFICANT), mode.k.real)
        mode.direction = 1 if (mode.k.imag if mode.evanescent else sign) >= 0 else -1


def _grow(tracks: list[Track]) -> bool:
    """Whether the waves clearly grow as they travel, as lossy ones do under exp(+iωt)."""
    modes = [mode for track in tracks for mode in track if not mode.evanescent]
    gains = [-mode.k.imag * mode.direction / (mode.error + _doubt(mode)) for mode in modes]
    votes = np.clip(gains, -2 * rules.SIGNIFICANT, 2 * rules.SIGNIFICANT)
    weights = np.array([mode.fraction for mode in modes])
    return bool(votes @ weights > rules.SIGNIFICANT * np.linalg.norm(weights))


def _doubt(mode: Mode) -> float:
    """A contour that is shifted, lobed, lit from one side or a poor fit may seem to grow."""
    if mode.contour is None:
        return 1e-9 * abs(mode.k)
    if mode.contour.contour.family > Family.QUADRIC or mode.coloured:
        return abs(mode.k) * rules.SAME_SPEED / 2
    return abs(mode.k) * (rules.SAME_SPEED / 4 if mode.contour.is_one_sided else 1e-9)


def _conjugate(mode: Mode) -> None:
    """The same wave in the conjugate field, where k becomes −k̄."""
    if mode.contour is not None:
        mode.k, mode.contour = mode.k.conjugate(), mode.contour.conjugated()
        return
    mode.k, mode.slope = -mode.k.conjugate(), -mode.slope
    mode.direction *= 1 if mode.evanescent else -1
    mode.covariance = {other: value.conjugate() for other, value in mode.covariance.items()}


def side(mode: Mode) -> int:
    """The direction of a wave on a line. A contour holds all directions."""
    return mode.direction if mode.contour is None else 1


def _packed(tracks: list[Track], bins: list[list[Mode]]) -> list[Branch]:
    """The strongest branch, and then the others by their length."""
    tracks, branches = sorted(tracks, key=lambda t: -sum(m.power for m in t)), list[Branch]()
    bins = [[mode for mode in modes if not mode.reason] for modes in bins]
    while tracks:
        branch: Branch = {}
        others = []
        for track in tracks:
            free = [mode for mode in track if (mode.bin, side(mode)) not in branch]
            is_long = len(track) > max(NEIGHBOURS, len(branch) / 4)
            votes = sum(_belongs(mode, branch, bins[mode.bin], is_long) for mode in free)
            if not branch or 2 * votes > len(track) or (len(free) > 1 and _continues(free, branch)):
                branch |= {(mode.bin, side(mode)): mode for mode in free}
            else:
                others.append(track)
        tracks = others
        branches.append(branch)
    # A faint branch across the band tells more than a few loud points near a source.
    return branches[:1] + sorted(branches[1:], key=lambda branch: -len(branch))


def _continues(track: Track, branch: Branch) -> bool:
    """Whether a track takes up the branch's wave after a few bins without it, or leads up to it."""
    way, first, last = side(track[0]), track[0].bin, track[-1].bin
    before = [branch[n, way] for n in range(first - 2 * NEIGHBOURS, first) if (n, way) in branch]
    after = [branch[n, way] for n in range(last, last + 2 * NEIGHBOURS) if (n, way) in branch]
    pairs = [(before, track[0])] * bool(before) + [(track, mode) for mode in after[:1]]
    return any(np.isfinite(distance(*pair)) for pair in pairs)


def _belongs(mode: Mode, branch: Branch, modes: list[Mode], is_long: bool) -> bool:
    """Whether a mode is opposite to the branch's wave, or the main one of a bin that it lacks."""
    opposite = _opposite(mode, modes)
    both = mode.fraction + (opposite.fraction if opposite else 0)
    if (partner := branch.get((mode.bin, -side(mode)))) is None:
        return both > 1 / 2
    # Waves of unlike length are a pair if a long track shows that, or if there is little else.
    mismatch = abs(mode.k + partner.k) / abs(mode.k - partner.k)
    is_faint = mode.fraction < 2 * rules.NOTABLE**2 * partner.fraction
    is_alone = both > 1 - rules.NOTABLE and mismatch < 1 / 3
    return partner is opposite and (
        mismatch < rules.LARGEST_ERROR
        or mode.evanescent
        or ((is_long or is_alone) and not is_faint)
    )


def _opposite(mode: Mode, modes: list[Mode]) -> Mode | None:
    """The same wave running the other way: each of the two is the nearest to the other's mirror."""

    def nearest(to: Mode) -> Mode | None:
        others = [other for other in modes if side(other) != side(to)]
        return min(others, key=lambda other: abs(other.k + to.k), default=None)

    other = nearest(mode)
    return (
        other
        if other and nearest(other) is mode and abs(mode.k + other.k) < abs(mode.k - other.k)
        else None
    )
