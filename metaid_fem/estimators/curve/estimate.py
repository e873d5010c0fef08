"""From records of one medium to their curve."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Array
from ...core.curve import MINUS, PLUS, Curve, CurvePoint, DispersionImage
from ...data.field import Wavefield
from . import rules
from .advice import guide_advice, lattice_advice, period_advice
from .branches import Branch, Sorting, sort_modes
from .choice import CurveOptions
from .gaps import gaps_of
from .image import Imaging
from .limit import long_wave
from .line.survey import surveyed_strips
from .line.waves import LineSearch
from .modes import Finding, Mode
from .plane.waves import PlaneSearch
from .points import contour_point, is_reciprocal, line_point, without_stray_drift
from .spectra import Spectra
from .verdict import doubts, no_curve, too_few

QUIET = ("no-wave", "leakage", "isolated")


def estimate_curve(
    records: Sequence[Wavefield],
    frequencies: Array,
    options: CurveOptions,
    advance: Callable[[int], None] = lambda _: None,
) -> tuple[Curve, DispersionImage | None]:
    """The curve of records at points. `advance` is told how many of the frequencies are done."""
    axis = options.axis(records[0].dimension)
    usable = [record for record in records if _is_usable(record.points, axis)]
    notices = [too_few(len(record.points)) for record in records if record not in usable][:1]
    if not usable:
        return Curve((), None, MINUS, tuple(notices)), None
    spectra, in_time = Spectra(usable, frequencies, axis is not None), usable[0].frequencies is None
    findings, image, sorting = _waves(spectra, options, axis, in_time, advance)
    dimension = usable[0].dimension if axis is None else 1
    branches = [_by_bin(branch, len(findings)) for branch in sorting.branches or [{}]]
    reciprocal = [axis is None or is_reciprocal(branch, spectra.overlap) for branch in branches]
    is_faint = in_time & (spectra.amplitudes < rules.NOTABLE * spectra.amplitudes.max())
    points, reasons = [], list[str]()
    for number, branch in enumerate(branches[: options.branches]):
        listed = [
            _point(modes, number, reciprocal[number])
            if modes
            else CurvePoint.undetermined(f.frequency, number, dimension, _reason(f, sorting, n))
            for n, (f, modes) in enumerate(zip(findings, branch, strict=True))
        ]
        listed = without_stray_drift(listed) if axis is None else listed
        reasons = reasons or [str(point.reason) for point in listed]
        points += _trimmed(sorted(listed, key=lambda point: point.frequency), is_faint)
    gaps = gaps_of(branches[0])
    if all(point.is_blank for point in points):
        notices.append(no_curve(reasons, max(len(record.points) for record in usable)))
    else:
        notices += doubts(points, gaps, branches, findings, options, sorting.folded)
    if axis is None:
        notices += guide_advice(spectra, points)
    elif options.period is None:
        notices += lattice_advice(sorting.bins)
    else:
        notices += period_advice(spectra, axis, options.period)
    limit = long_wave([point for point in points if point.branch == 0], spectra.overlap)
    convention = PLUS if sorting.conjugate else MINUS
    curve = Curve(
        tuple(points), limit, convention, tuple(notices), gaps=tuple(gaps), along=options.along
    )
    return curve, image.finished(spectra, points, sorting.conjugate)


def _waves(
    spectra: Spectra, options: CurveOptions, axis: int | None, in_time: bool, advance: Callable
) -> tuple[list[Finding], Imaging, Sorting]:
    strips = {} if axis is None else surveyed_strips(spectra, axis, options.period)
    search, image = PlaneSearch(spectra, options), Imaging(spectra, strips)
    line = LineSearch(strips, options.branches)
    loudness, findings = spectra.amplitudes / (spectra.amplitudes.max() or 1.0), []
    for number in range(len(loudness)):
        field = spectra[number]
        powers = image.add(number, field)
        if not field.shots:
            findings.append(Finding(field.frequency, reason="too-few-sensors"))
        elif loudness[number] <= rules.ROUNDING * in_time:
            findings.append(Finding(field.frequency))
        elif axis is None:
            findings.append(search.examine(number, field, powers))
        else:
            findings.append(line.examine(field))
        advance(number + 1)
    length = max(
        sensors.extent[slice(None) if axis is None else axis].max() for sensors in spectra.sensors
    )

    def sort(findings: list[Finding]) -> Sorting:
        for number, finding in enumerate(findings):
            for mode in finding.modes:
                mode.bin, mode.power = number, mode.fraction * loudness[number] ** 2
        return sort_modes(
            findings, options, length=length, overlap=spectra.overlap, in_time=in_time
        )

    findings = _without_twins(findings, spectra.frequencies)
    sorting = sort(findings)
    if corrected := search.with_slopes(findings):
        findings, sorting = corrected, sort(corrected)
    return findings, image, sorting


def _is_usable(points: Array, axis: int | None) -> bool:
    """Whether there are enough sensors, and they span the space in which waves are sought."""
    points = points if axis is None else np.unique(points[:, [axis]], axis=0)
    if len(points) < rules.FEWEST_SENSORS:
        return False
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spread[-1] > rules.ROUNDING * spread[0])


def _without_twins(findings: list[Finding], frequencies: Array) -> list[Finding]:
    """Bins beside a sharp tone all move to its frequency. Only the one that moved least counts."""
    findings, kept = list(findings), None
    moves = abs(np.array([finding.frequency for finding in findings]) - frequencies)
    for number in [number for number, finding in enumerate(findings) if finding.modes]:
        if kept is not None:
            step = frequencies[number] - frequencies[number - 1]
            if findings[number].frequency - findings[kept].frequency < rules.STANDSTILL * step:
                number, twin = sorted((kept, number), key=moves.__getitem__)
                findings[twin] = Finding(float(frequencies[twin]), reason="leakage")
        kept = number
    return findings


def _by_bin(branch: Branch, count: int) -> list[list[Mode]]:
    return [[branch[n, way] for way in (1, -1) if (n, way) in branch] for n in range(count)]


def _point(modes: list[Mode], branch: int, reciprocal: bool) -> CurvePoint:
    if modes[0].contour is None:
        return line_point(modes, branch, reciprocal)
    return contour_point(modes[0], branch)


def _reason(finding: Finding, sorting: Sorting, number: int) -> str:
    """Why a branch has no wave in a bin."""
    if not (modes := sorting.bins[number]):
        return finding.reason
    return next(
        (m.reason for m in modes if m.reason == "isolated"), modes[0].reason or "other-branch"
    )


def _trimmed(points: list[CurvePoint], is_faint: Array) -> list[CurvePoint]:
    """Without the faint ends of the spectrum that hold no wave, and a further branch's blanks."""
    kept = [
        number
        for number, point in enumerate(points)
        if not (point.is_blank if point.branch else is_faint[number] and point.reason in QUIET)
    ]
    return points[kept[0] : kept[-1] + 1] if kept else []
