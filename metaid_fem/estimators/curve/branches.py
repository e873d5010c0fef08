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
from .gaps import mark_standing, without_near_fields
from .modes import Finding, Mode
from .tracks import Track, is_supported, linked, mark_aliases, rise, set_slopes, standing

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
    bins = [without_near_fields(finding.modes, options.period, length) for finding in findings]
    for mode in (mode for modes in bins for mode in modes):
        if mode.reason:
            continue
        if not (mode.evanescent or options.admits(abs(mode.k.real))):
            mode.reason = "other-wavelength"
        elif mode.error > rules.LARGEST_ERROR * max(abs(mode.k), 2 * np.pi / length):
            mode.reason = "imprecise" if mode.clear else "no-wave"
    tracks = []
    for track in linked([[mode for mode in modes if not mode.reason] for modes in bins]):
        if is_supported(track, overlap):
            tracks.append(track)
            _set_directions(track, overlap)
        else:
            for mode in track:
                mode.reason = "isolated" if len(bins) > 1 else "no-wave"
    for mode in (mode for track in tracks for mode in standing(track)):
        mark_standing(mode, [other for other in bins[mode.bin] if not other.reason], length)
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
    return Sorting(_packed(tracks, bins), bins, conjugate, folded)


def _set_directions(track: Track, overlap: float) -> None:
    if not track[0].evanescent:
        set_slopes(track, overlap)
    slope = rise(track)
    for mode in track:
        signs = mode.slope / mode.slope_error, slope
        sign = next((each for each in signs if abs(each) > rules.SIGNIFICANT), mode.k.real)
        mode.direction = 1 if (mode.k.imag if mode.evanescent else sign) >= 0 else -1


def _grow(tracks: list[Track]) -> bool:
    """Whether the waves clearly grow as they travel, as lossy ones do with the other sign of time."""
    modes = [mode for track in tracks for mode in track if not mode.evanescent]
    gains = [-mode.k.imag * mode.direction / (mode.error + 1e-9 * abs(mode.k)) for mode in modes]
    votes = np.clip(gains, -2 * rules.SIGNIFICANT, 2 * rules.SIGNIFICANT)
    weights = np.array([mode.fraction for mode in modes])
    return bool(votes @ weights > rules.SIGNIFICANT * np.linalg.norm(weights))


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
            votes = sum(_belongs(mode, branch, bins[mode.bin]) for mode in free)
            if not branch or 2 * votes > len(track):
                branch |= {(mode.bin, side(mode)): mode for mode in free}
            else:
                others.append(track)
        tracks = others
        branches.append(branch)
    # A faint branch across the band tells more than a few loud points near a source.
    return branches[:1] + sorted(branches[1:], key=lambda branch: -len(branch))


def _belongs(mode: Mode, branch: Branch, modes: list[Mode]) -> bool:
    opposite = _opposite(mode, modes)
    if partner := branch.get((mode.bin, -side(mode))):
        return partner is opposite
    return mode.fraction + (opposite.fraction if opposite else 0) > 1 / 2


def _opposite(mode: Mode, modes: list[Mode]) -> Mode | None:
    """The same wave running the other way: each of the two is the nearest to the other's mirror."""

    def nearest(to: Mode) -> Mode | None:
        others = [other for other in modes if side(other) != side(to)]
        return min(others, key=lambda other: abs(other.k + to.k), default=None)

    other = nearest(mode)
    if other is None or nearest(other) is not mode:
        return None
    # Without a slope to tell its direction, a far weaker wave may be a harmonic of the other.
    is_sloped = all(np.isfinite(each.slope) or each.evanescent for each in (mode, other))
    is_alike = abs(mode.k + other.k) < abs(mode.k - other.k) * (1 if is_sloped else rules.STANDSTILL)
    return other if is_alike else None
