"""From records of one medium to their curve."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Array
from ...core.curve import MINUS, PLUS, Curve, CurvePoint, DispersionImage
from ...data.field import Wavefield
from .branches import Node, Track, follow
from .frequency import Finding, examine, with_slopes
from .image import Imaging
from .limit import long_wave
from .points import nodes_of, point_of
from .rows import Rows
from .verdict import doubts, no_curve, too_few

# A row of a time record with less than this share of the largest amplitude holds only rounding.
FAINTEST = 1e-5
QUIET = ("no-wave", "leakage")


def estimate_curve(
    records: Sequence[Wavefield],
    frequencies: Array,
    *,
    branches: int,
    isotropic: bool,
    advance: Callable[[int], None] = lambda _: None,
) -> tuple[Curve, DispersionImage | None]:
    """`advance` is told how many of the frequencies are done."""
    dimension, sensors = records[0].dimension, max(len(each.points) for each in records)
    records = [each for each in records if _spans_its_space(each.points)]
    if not records:
        return Curve((), None, MINUS, (too_few(sensors),)), None
    rows, in_time = Rows(records, frequencies), records[0].frequencies is None
    imaging, findings = Imaging(frequencies, rows.sensors), []
    for number, amplitude in enumerate(rows.amplitudes):
        row = rows[number]
        spectra = [shots.sensors.spectrum(shots.values[0]) for shots in row.shots]
        imaging.add(number, row, spectra)
        if in_time and amplitude <= FAINTEST * rows.amplitudes.max():
            findings.append(Finding(row.frequency, "no-wave"))
        else:
            findings.append(examine(row, spectra, branches, isotropic))
        advance(number + 1)
    findings = _without_twins(findings, rows)
    nodes, tracks = _followed(findings, rows)
    if _correct_slopes(findings, tracks, rows):
        nodes, tracks = _followed(findings, rows)
    conjugate = not in_time and _gains(tracks)
    points = []
    for branch, track in enumerate(tracks[:branches] or [Track([])]):
        own = _branch(branch, track, findings, nodes, dimension, conjugate)
        # The ends of a time record's spectrum are empty, and so are those of a further branch.
        trim = (lambda p: p.is_blank) if branch else (lambda p: in_time and p.reason in QUIET)
        kept = [number for number, point in enumerate(own) if not trim(point)]
        points += own[kept[0] : kept[-1] + 1] if kept else own if len(own) == 1 else []
    if tracks:
        notices = doubts(points, tracks, findings, branches)
    else:
        reasons = [_reason(finding, row) for finding, row in zip(findings, nodes, strict=True)]
        notices = [no_curve(reasons, sensors)]
    limit = long_wave([point for point in points if point.branch == 0], rows.overlap)
    return Curve(tuple(points), limit, PLUS if conjugate else MINUS, tuple(notices)), imaging.image


def _spans_its_space(points: Array) -> bool:
    if len(points) < 6:
        return False
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spread[-1] > 1e-4 * spread[0])


def _without_twins(findings: list[Finding], rows: Rows) -> list[Finding]:
    """Rows beside a sharp line all move to its frequency. Only the one that moved least counts."""
    findings, kept = list(findings), None
    moves = [abs(each.frequency - f) for each, f in zip(findings, rows.frequencies, strict=True)]
    for number, finding in enumerate(findings):
        if finding.fit is None:
            continue
        if kept is not None:
            step = rows.frequencies[number] - rows.frequencies[number - 1]
            if finding.frequency - findings[kept].frequency < 0.3 * step:
                number, twin = sorted((kept, number), key=moves.__getitem__)
                findings[twin] = Finding(float(rows.frequencies[twin]), "leakage")
        kept = number
    return findings


def _followed(findings: list[Finding], rows: Rows) -> tuple[list[list[Node]], list[Track]]:
    powers = (rows.amplitudes / (rows.amplitudes.max() or 1.0)) ** 2
    nodes = [nodes_of(n, finding, rows.sensors, powers[n]) for n, finding in enumerate(findings)]
    return nodes, follow(nodes, len(findings))


def _correct_slopes(findings: list[Finding], tracks: list[Track], rows: Rows) -> bool:
    """Leakage was corrected as if nothing dispersed. Fit again where that is clearly wrong."""
    slopes: dict[int, list[float]] = {}
    for track in tracks:
        for node in track.nodes:
            finding = findings[node.row]
            if finding.shift is not None:
                slope, error = track.slope(node)
                if abs(slope - 1) > max(0.05, 2 * error):
                    slopes.setdefault(node.row, [1.0] * len(finding.waves))[node.index] = slope
    for number, own in slopes.items():
        findings[number] = with_slopes(rows[number], findings[number], own)
    return bool(slopes)


def _gains(tracks: list[Track]) -> bool:
    """Whether the waves clearly grow as they travel, as lossy ones do with the other sign."""
    votes = []
    for track in tracks:
        for node in track.nodes:
            k = node.wave.wavenumber
            error = np.linalg.norm((k * node.wave.log_errors()).imag) + 1e-7 * k.real
            votes.append(np.clip(k.imag / error, -10, 10) * (-1 if track.is_backward(node) else 1))
    return bool(sum(votes) < -2.5 * np.sqrt(len(votes)))


def _branch(
    branch: int,
    track: Track,
    findings: list[Finding],
    nodes: list[list[Node]],
    dimension: int,
    conjugate: bool,
) -> list[CurvePoint]:
    """A point for every row."""
    own, points = {node.row: node for node in track.nodes}, []
    for number, finding in enumerate(findings):
        if node := own.get(number):
            backward = track.is_backward(node)
            points.append(point_of(node, branch, conjugate=conjugate, backward=backward))
            continue
        reason = _reason(finding, nodes[number])
        if finding.frequency > track.aliased_from and reason not in (*QUIET, "band-gap"):
            reason = "aliased"
        points.append(CurvePoint.left_open(finding.frequency, branch, dimension, reason))
    return sorted(points, key=lambda point: point.frequency)


def _reason(finding: Finding, nodes: list[Node]) -> str:
    return finding.reason or nodes[0].reason or "other-branch"
