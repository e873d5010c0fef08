"""The warnings that name a flag under which the field would be understood better."""

import numpy as np

from ...core.curve import CurvePoint
from ...core.errors import Notice, flag
from . import rules
from .line.strips import strips_of
from .line.survey import SURVEYED_BINS
from .line.waves import LineSearch
from .modes import Mode, wrapped
from .spectra import Spectra


def guide_advice(spectra: Spectra, points: list[CurvePoint]) -> list[Notice]:
    """Advise --along if one wavenumber along an axis explains the loudest bin better."""
    field = spectra[int(spectra.amplitudes.argmax())].plain()
    contours = [p for p in points if p.waves and p.reason != "directions" and not p.branch]
    near = min(contours, key=lambda p: abs(p.frequency - field.frequency), default=None)
    needed, guided = max(near.explained + rules.NOTABLE / 2 if near else 0, 1 / 2), []
    for axis in range(field.dimension if needed < 1 and field.shots else 0):
        strips = {shots.sensors: strips_of(shots.sensors, axis, None) for shots in field.shots}
        if modes := LineSearch(strips, 1).examine(field).modes:
            k = modes[0].k
            fraction = sum(m.fraction for m in modes if abs(abs(m.k / k) - 1) < rules.NOTABLE)
            travels = abs(k.real) > abs(k.imag) + modes[0].error / rules.LARGEST_ERROR
            guided += [(abs(k.real), "xyz"[axis], fraction)] * bool(travels and fraction > needed)
    if not guided:
        return []
    wavenumber, name, fraction = max(guided)
    message = (
        f"At the frequency {field.frequency:.4g}, waves with the wavelength "
        f"{2 * np.pi / wavenumber:.3g} along {name} hold {min(fraction, 1):.0%} of the power. If "
        "the field is that of a guide, a strip or a beam, a matrix does not describe it. "
        f"{flag('along', name)} gives the wavenumber along it."
    )
    return [Notice("guided-wave", message, {"along": name})]


def lattice_advice(bins: list[list[Mode]]) -> list[Notice]:
    """Advise --period if the waves show one."""
    if (period := _period(bins)) is None:
        return []
    message = (
        f"The waves come with harmonics, as in a lattice with a period of about {period:.3g}. Give "
        f"its exact period with {flag('period')} to get the Bloch wavenumber."
    )
    return [Notice("lattice", message, {"period": period})]


def period_advice(spectra: Spectra, axis: int, given: float) -> list[Notice]:
    """Warn if the `given` period is no multiple of the one that the loudest bins show."""
    strips = {sensors: strips_of(sensors, axis, None) for sensors in spectra.sensors}
    fields = [spectra[number].plain() for number in spectra.loud_bins(SURVEYED_BINS)]
    period = _period([LineSearch(strips, 1).examine(field).modes for field in fields])
    if period is None or abs(wrapped(given, period)) < rules.SAME_SPEED * given:
        return []
    message = (
        f"The harmonics of the waves show a period of about {period:.3g}, but {given:g} was given. "
        f"A wrong period gives wrong wavenumbers and gaps. Check {flag('period')}."
    )
    return [Notice("lattice", message, {"period": period})]


def _period(bins: list[list[Mode]]) -> float | None:
    """The period a, if most bins hold harmonics: waves that lie 2π/a from their main one."""
    spacings = []
    for modes in bins:
        if len(modes := [m for m in modes if m.clear and not m.evanescent]) > 0:
            main = modes[0].k.real
            others = [m.k.real for m in modes if abs(abs(m.k.real / main) - 1) > rules.NOTABLE]
            spacings.append(abs(np.array(others) - main))
    candidates = np.sort(np.concatenate([[], *spacings]))
    votes = np.zeros(len(candidates))
    for in_bin in spacings:
        votes += (abs(in_bin[:, None] / candidates - 1) < rules.SAME_SPEED).sum(axis=0).clip(max=2)
    # One harmonic in one bin proves nothing. One on either side, or the same in most bins, does.
    # The distance between two kinds of wave may stand still too, but only over part of the band.
    if not len(votes) or votes.max() < max(2, len(spacings) * 2 / 3):
        return None
    agreeing = candidates[abs(candidates / candidates[votes.argmax()] - 1) < rules.SAME_SPEED]
    return float(2 * np.pi / np.median(agreeing))
