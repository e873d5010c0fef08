"""What a user must know about a curve as a whole."""

from collections import Counter

import numpy as np

from ...core.checks import point as place_text
from ...core.curve import REASONS, CurvePoint
from ...core.errors import Notice
from .branches import Track
from .frequency import Finding

REMEDIES = {
    "no-wave": "Check the axes and the band, or record with less noise or more sensors",
    "leakage": "Choose frequencies that the source sends",
    "short-record": "Record for at least three periods",
    "too-long": "Record a wider field, or higher frequencies",
    "aliased": "Place the sensors closer together, or use lower frequencies",
    "band-gap": "Use frequencies outside the gap",
}


def no_curve(reasons: list[str], sensors: int) -> Notice:
    """The verdict when every point is open. `reasons` are those of all rows."""
    telling = [reason for reason in reasons if reason not in ("no-wave", "leakage")]
    reason = Counter(telling if 10 * len(telling) >= len(reasons) else reasons).most_common(1)[0][0]
    if reason == "too-few-sensors":
        return too_few(sensors)
    remedy = REMEDIES.get(reason, REMEDIES["no-wave"])
    message = (
        f"No frequency gives a speed from these {sensors} sensors: {REASONS[reason]}. {remedy}."
    )
    return Notice("no-curve", message, {"reason": reason})


def too_few(sensors: int) -> Notice:
    return Notice(
        "too-few-sensors",
        f"{sensors} sensors are too few to tell these waves from chance. A line needs 6. A plane "
        "needs about 20 for each wavelength of its width, and they must not lie on one line.",
    )


def doubts(
    points: list[CurvePoint], tracks: list[Track], findings: list[Finding], shown: int
) -> list[Notice]:
    """The warnings for a curve with points. Of the branches in `tracks`, `shown` are listed."""
    found = [_directions(points, tracks[0]), _backward(tracks[:shown]), _spoilt(findings)]
    found += [_unlisted(tracks, shown), _unexplained(tracks[0], findings)]
    aliased = [point.frequency for point in points if point.reason == "aliased"]
    if aliased and np.isfinite(tracks[0].aliased_from):
        message = (
            f"From the frequency {tracks[0].aliased_from:.3g} on, branch 0 has fewer than two "
            f"samples to a wavelength, and is left open. {REMEDIES['aliased']}."
        )
        found.append(Notice("aliased", message))
    return [notice for notice in found if notice]


def _directions(points: list[CurvePoint], track: Track) -> Notice | None:
    count = sum(point.reason == "directions" for point in points if point.branch == 0)
    if 4 * count < len(track.nodes):
        return None
    return Notice(
        "not-identifiable",
        f"At {count} of {len(track.nodes)} frequencies the waves run in too few directions to fix "
        "the whole matrix, so some entries are open. Add shots from other sides. If the medium is "
        "the same in all directions, or for the speed along the waves, use --isotropic.",
    )


def _backward(tracks: list[Track]) -> Notice | None:
    falling = [n.frequency for track in tracks for n in track.nodes if track.is_backward(n)]
    if len(falling) < 3:
        return None
    return Notice(
        "backward-wave",
        f"Between the frequencies {min(falling):.4g} and {max(falling):.4g} the wavenumber falls "
        "as the frequency rises, so the phase runs against the energy. That marks a negative "
        "index, a harmonic of a periodic medium, or an alias, which closer sensors would reveal.",
    )


def _spoilt(findings: list[Finding]) -> Notice | None:
    fits = [finding.fit for finding in findings if finding.fit]
    centres = [fit.spoilt for fit in fits if len(fit.spoilt)]
    if 2 * len(centres) <= len(fits):
        return None
    place = np.median(np.concatenate(centres), axis=0)
    return Notice(
        "patches-left-out",
        f"Some patches, centred on {place_text(place)}, fit far worse than the rest and were left "
        "out. They may hold a source, a defect or an edge.",
        {"place": place.tolist()},
    )


def _unlisted(tracks: list[Track], shown: int) -> Notice | None:
    power = sum(track.power for track in tracks)
    others = [
        t
        for t in tracks[shown:]
        if t.power > 0.05 * power or len(t.nodes) >= len(tracks[0].nodes) / 2
    ]
    if not others:
        return None
    return Notice(
        "more-branches",
        f"The field holds other waves too. --branches {tracks.index(others[-1]) + 1} lists them.",
    )


def _unexplained(track: Track, findings: list[Finding]) -> Notice | None:
    """Noise is white beside the wave. What is not may pull the fit."""
    fits = [(node.wave, findings[node.row].fit) for node in track.nodes]
    shares = [fit.unexplained if fit and wave.colour > 1 else 0.0 for wave, fit in fits]
    if (share := float(np.median(shares))) < 0.1:
        return None
    return Notice(
        "poor-fit",
        f"The waves that were found leave {100 * share:.0f} % of the power unexplained, and it is "
        "not white noise. Other waves, reflections from outside the line or plane, or a medium "
        "that is not uniform may blend into the speeds. Crop the record to one arrival.",
    )
