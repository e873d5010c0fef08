"""The warnings that name a flag under which the field would be understood better."""

import numpy as np

from ...core.curve import CurvePoint
from ...core.errors import Notice
from . import rules
from .line.strips import strips_of
from .line.waves import LineSearch
from .modes import Mode
from .spectra import Spectra


def guide_advice(spectra: Spectra, points: list[CurvePoint]) -> list[Notice]:
    """Advise --along if one wavenumber along an axis explains the loudest bin, and μ does not."""
    for number in spectra.loud_bins(1):
        field = spectra[number].plain()
        near = min(points, key=lambda p: abs(p.frequency - field.frequency), default=None)
        found = []
        for axis in range(field.dimension):
            strips = {shots.sensors: strips_of(shots.sensors, axis, None) for shots in field.shots}
            if not (modes := [m for m in LineSearch(strips, 1).examine(field).modes if m.clear]):
                continue
            k = modes[0].k
            fraction = sum(m.fraction for m in modes if abs(abs(m.k / k) - 1) < rules.NOTABLE)
            if (
                fraction > 1 / 2
                and abs(k.real) > abs(k.imag) + modes[0].error / rules.LARGEST_ERROR
            ):
                found.append((abs(k.real), axis, fraction))
        if not found:
            continue
        k, axis, fraction = max(found)
        if (
            near is None
            or not abs(near.mu[axis, axis] * (k / field.omega) ** 2 - 1) < rules.NOTABLE
            or near.reason
        ):
            name = "xyz"[axis]
            message = (
                f"At the frequency {field.frequency:.4g}, waves with the wavelength "
                f"{2 * np.pi / k:.3g} along {name} hold {100 * min(fraction, 1):.0f} % of the "
                "power. If the field is that of a guide, a strip or a beam, a matrix does not "
                f"describe it. --along {name} gives the wavenumber along it."
            )
            return [Notice("guided-wave", message, {"along": name})]
    return []


def lattice_advice(bins: list[list[Mode]]) -> list[Notice]:
    """Advise --period if most bins hold harmonics: waves that lie 2π/a from their main one."""
    spacings = []
    for modes in bins:
        if len(modes := [m for m in modes if m.clear and not m.evanescent]) > 0:
            main = modes[0].k.real
            others = [m.k.real for m in modes if abs(abs(m.k.real / main) - 1) > rules.NOTABLE]
            spacings.append(abs(np.array(others) - main))
    candidates = np.sort(np.concatenate([[], *spacings]))
    votes = np.zeros(len(candidates))
    for own in spacings:
        votes += (abs(own[:, None] / candidates - 1) < rules.SAME_SPEED).sum(axis=0).clip(max=2)
    # One harmonic in one bin proves nothing. One on either side, or the same in several bins, does.
    if not len(votes) or votes.max() < max(2, len(spacings) / 2):
        return []
    spacing = np.median(
        candidates[abs(candidates / candidates[votes.argmax()] - 1) < rules.SAME_SPEED]
    )
    period = 2 * np.pi / spacing
    message = (
        f"The waves come with harmonics, as in a lattice with a period of about {period:.3g}. Give "
        "its exact period with --period to get the Bloch wavenumber."
    )
    return [Notice("lattice", message, {"period": float(period)})]
