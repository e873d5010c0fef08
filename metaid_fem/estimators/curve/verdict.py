"""What a user must know about a curve as a whole."""

from collections import Counter

import numpy as np

from ...core.checks import point as place_text
from ...core.curve import REASONS, BandGap, CurvePoint
from ...core.errors import Notice, flag
from . import rules
from .choice import CurveOptions
from .modes import Finding, Mode

REMEDIES = {
    "no-wave": "Check the axes and the band, or record with less noise or more sensors",
    "leakage": "Choose frequencies that the source sends",
    "short-record": "Record for at least three periods",
    "too-long": "Record a wider field, or higher frequencies",
    "aliased": "Place the sensors closer together, or use lower frequencies",
    "band-gap": "Record with less noise to get its decay",
    "other-wavelength": "Widen --wavelengths",
}
# A branch's modes in each bin.
ByBin = list[list[Mode]]


def no_curve(reasons: list[str], sensors: int) -> Notice:
    """The verdict when no point has a number. `reasons` are those of all bins."""
    telling = [reason for reason in reasons if reason not in ("no-wave", "leakage", "isolated")]
    is_telling = len(telling) >= rules.NOTABLE * len(reasons)
    reason = Counter(telling if is_telling else reasons).most_common(1)[0][0]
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
        f"{sensors} sensors are too few to tell these waves from chance, so their field gives no "
        f"point. A line needs {rules.FEWEST_SENSORS}. A plane needs about 20 for each wavelength "
        f"of its width. If they lie on one line, name its axis with {flag('along')}.",
    )


def doubts(
    points: list[CurvePoint],
    gaps: list[BandGap],
    branches: list[ByBin],
    findings: list[Finding],
    options: CurveOptions,
    folded: float,
) -> list[Notice]:
    """The warnings for a curve with numbers. A wave is aliased above the frequency `folded`."""
    main = [point for point in points if point.branch == 0 and not point.is_blank]
    lit = [finding for finding, modes in zip(findings, branches[0], strict=True) if modes]
    modes = [
        mode for branch in branches[: options.branches] for in_bin in branch for mode in in_bin
    ]
    notices = [
        _non_reciprocal(points, gaps),
        _not_elliptic(points, modes),
        _directions(main),
        None if options.period else _backward(modes),
        _background(lit),
        _outliers(lit),
        _unlisted(branches, options.branches),
        _unexplained(branches[0], findings),
        _aliased(folded),
    ]
    return [notice for notice in notices if notice]


def _span(frequencies: list[float]) -> str:
    low, high = min(frequencies), max(frequencies)
    if low == high:
        return f"At the frequency {low:.4g}"
    return f"Between the frequencies {low:.4g} and {high:.4g}"


def _non_reciprocal(points: list[CurvePoint], gaps: list[BandGap]) -> Notice | None:
    drifting = [point for point in points if np.isfinite(point.drift_stderr).any()]
    sentences = [
        f"{_span([gap.lower, gap.upper])} only the waves that run "
        f"{'along' if gap.direction > 0 else 'against'} the axis meet a gap."
        for gap in gaps
        if gap.direction
    ]
    if drifting:
        ratio = np.median([2 * np.linalg.norm(point.drift) / point.speed for point in drifting])
        sentences.append(
            f"The speeds of opposite waves differ by about {100 * ratio:.2g} %. They are speed ± "
            "drift, and `waves` lists each direction."
        )
    return Notice("non-reciprocal", " ".join(sentences)) if sentences else None


def _not_elliptic(points: list[CurvePoint], modes: list[Mode]) -> Notice | None:
    contours = [m.contour.contour for m in modes if m.contour and not m.evanescent]
    shapes = Counter(contour.shape for contour in contours if not contour.is_ellipse)
    frequencies = [point.frequency for point in points if point.reason == "not-elliptic"]
    if not frequencies:
        return None
    shape = shapes.most_common(1)[0][0]
    message = (
        f"{_span(frequencies)} the contour of the wavevectors is {shape}, which no positive "
        "matrix μ describes. `waves` lists its wavevectors, and the report draws them."
    )
    return Notice("not-elliptic", message)


def _directions(points: list[CurvePoint]) -> Notice | None:
    count = sum(point.reason == "directions" and len(point.mu) > 1 for point in points)
    if count <= 2 * rules.NOTABLE * len(points):
        return None
    return Notice(
        "not-identifiable",
        f"At {count} of {len(points)} frequencies the waves run in too few directions to fix the "
        "whole matrix, so some entries are undetermined. Add shots from other sides. For a guide, "
        f"a strip or a beam use {flag('along')}. If the medium is the same in all directions, use "
        f"{flag('isotropic')}.",
    )


def _backward(modes: list[Mode]) -> Notice | None:
    if not (falling := [mode.frequency for mode in modes if mode.is_backward]):
        return None
    return Notice(
        "backward-wave",
        f"{_span(falling)} the wavenumber falls as the frequency rises, so the phase runs against "
        "the energy and the group speed is negative. That marks a negative index, a harmonic of a "
        "periodic medium, or an alias, which closer sensors would reveal.",
    )


def _background(findings: list[Finding]) -> Notice | None:
    fractions = [finding.background for finding in findings if finding.background > rules.NOTABLE]
    if len(fractions) <= rules.NOTABLE * len(findings):
        return None
    return Notice(
        "background",
        f"A background that hardly varies across the field holds {100 * np.median(fractions):.3g} "
        "% of the power, and was set aside. If what remains is not the wave that you seek, give "
        f"its range with {flag('wavelengths')}.",
    )


def _outliers(findings: list[Finding]) -> Notice | None:
    """Patches that were left out matter if they lie in one place, as those at a source do."""
    centres = [finding.outliers for finding in findings if len(finding.outliers)]
    if 2 * len(centres) <= len(findings):
        return None
    place = np.median(np.concatenate(centres), axis=0)
    return Notice(
        "patches-left-out",
        f"Some patches, centred on {place_text(place)}, fit far worse than the rest and were left "
        "out. They may hold a source, a defect or an edge.",
        {"place": place.tolist()},
    )


def _unlisted(branches: list[ByBin], shown: int) -> Notice | None:
    powers = [sum(mode.power for modes in branch for mode in modes) for branch in branches]
    lengths = [sum(map(bool, branch)) for branch in branches]
    others = [
        number + 1
        for number in range(shown, len(branches))
        if 2 * powers[number] > rules.NOTABLE * sum(powers)
        or (2 * lengths[number] >= lengths[0] and powers[number] > rules.SAME_SPEED * sum(powers))
    ]
    if not others:
        return None
    return Notice(
        "more-branches",
        f"The field holds other waves too. {flag('branches', str(others[-1]))} lists them, and "
        f"{flag('wavelengths')} picks among them.",
    )


def _unexplained(branch: ByBin, findings: list[Finding]) -> Notice | None:
    """Noise is white beside the wave. What is not may pull the fit."""
    fractions = [
        findings[modes[0].bin].unexplained * modes[0].coloured for modes in branch if modes
    ]
    if (fraction := float(np.median(fractions))) < rules.NOTABLE:
        return None
    return Notice(
        "poor-fit",
        f"The waves that were found leave {100 * fraction:.0f} % of the power unexplained, and it "
        "is not white noise. Other waves, reflections from outside the line or plane, or a medium "
        "that is not uniform may blend into the speeds. Crop the record to one arrival.",
    )


def _aliased(folded: float) -> Notice | None:
    if np.isinf(folded):
        return None
    return Notice(
        "aliased",
        f"From the frequency {folded:.3g} on, a branch has fewer than two samples to a wavelength, "
        f"and gets no number. {REMEDIES['aliased']}. If the sensors are the sites of a lattice, "
        f"give their spacing as {flag('period')}.",
    )
