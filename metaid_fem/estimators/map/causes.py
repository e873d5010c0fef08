"""Why a map does not fit: cheap trial fits of rival equations, and else the spectrum."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.errors import Notice, flag
from ...core.law_map import LawMap
from .equation import Equation
from .estimate import Scaled, fit_map
from .modes import other_modes
from .verdict import BROKEN, POOR

# The knots of trials, in wavelengths. The two equations differ only at edges, which needs fine
# ones; two sets must agree, as one fit may fail by chance. Further unknowns get coarse knots, since
# on fine ones they would fit any field.
FINE, COARSE = (0.3, 0.2), 1.0
# A rival that leaves more than this fraction of u_tt explains nothing.
LOOSE = 0.15
# A map has an edge if μ changes by this fraction over the length 1/k.
STEEP = 0.1
# The least relative drop in the variance of the residual that is no artefact of the noise's model.
LEAST_DROP = 1e-3
UNEXPLAINED = "No cause that was tried accounts for it. The report shows where the residual sits."


def is_suspect(law_map: LawMap) -> bool:
    """Whether the residual is large, as a whole or in some place."""
    return law_map.misfit > POOR or bool(np.any(law_map.residual > BROKEN))


def rival(law_map: LawMap, scaled: Scaled, equation: Equation) -> Notice | None:
    """The warning that names an equation which explains the field clearly better, if one does."""
    other = replace(equation, density=not equation.density)
    trials = (_fits_better(law_map, scaled, other, equation, knots) for knots in FINE)
    if not equation.anisotropic and all(trials):
        name = "density" if other.density else "stiffness"
        cause = f"The {name} equation fits clearly better."
        doubt = "unless the field is a cut through a larger one, whose speeds are only apparent"
        message = f"{cause} Use {flag('equation', name)}, {doubt}."
        return Notice("other-equation", message, {"cause": cause})
    # At one frequency, a second wavelength is a second mode, and further unknowns would imitate it.
    first, spectrum = scaled.fields[0].values, scaled.scales[0].spectrum
    if not law_map.misfit > POOR or (first.shape[0] == 1 and other_modes(spectrum, law_map.misfit)):
        return None
    misfit = fit_map(scaled, equation, None, COARSE).misfit
    squared_speed = (law_map.wavelength / law_map.period) ** 2
    for wider, cause in _extensions(equation, scaled.fields[0].frequencies is None):
        trial = fit_map(scaled, wider, None, COARSE)
        # A mass that takes the place of μ fits any tone, and damping below zero is a source.
        keeps_mu = "mass" not in wider.terms or np.mean(trial.mu > squared_speed / 2) > 1 / 4
        loses = "damping" not in set(wider.terms) - set(equation.terms) or _mostly_loses(trial)
        if _explains(trial, min(misfit / 2, LOOSE)) and keeps_mu and loses:
            return Notice("poor-fit", cause)
    return None


def verdicts(law_map: LawMap, scaled: Scaled, cause: Notice | None) -> list[Notice]:
    """`poor-fit` with its cause, which is the `rival` or else lies in the spectrum."""
    causes = [cause] if cause else []
    if not law_map.misfit > POOR:
        return causes
    for scales in scaled.scales:
        causes = causes or other_modes(scales.spectrum, law_map.misfit)
    why = " ".join(notice.data.get("cause", notice.message) for notice in causes) or UNEXPLAINED
    message = f"The map leaves {law_map.misfit:.0%} of u_tt unexplained, so do not trust it. {why}"
    return [Notice("poor-fit", message), *(n for n in causes if n.code != "poor-fit")]


def _extensions(equation: Equation, in_time: bool) -> Iterator[tuple[Equation, str]]:
    if not equation.terms:
        cause = f"The medium is lossy. Map the loss too, with {flag('terms', 'damping')}."
        yield replace(equation, terms=("damping",)), cause
    if equation.dimension > 1 and not (equation.anisotropic or equation.density):
        cause = f"The speed depends on the direction. Map the matrix, with {flag('anisotropic')}."
        yield replace(equation, anisotropic=True), cause
    if in_time and equation.constant:
        other = "time" if equation.over == "space" else "space"
        cause = f"The medium seems to vary in {other}. Use {flag('over', other)} or space-time."
        yield replace(equation, over="space-time"), cause
    if in_time:
        cause = "The speed depends on the frequency. Map one at a time, or use `metaid curve`."
        yield replace(equation, terms=(*equation.terms, "mass")), cause


def _explains(trial: LawMap, misfit: float) -> bool:
    """A map that fits by swinging wildly determines next to nothing."""
    return (
        trial.misfit < misfit
        and np.isfinite(trial.mu).mean() > np.isfinite(trial.residual).mean() / 4
    )


def _mostly_loses(trial: LawMap) -> bool:
    """Noise and the beat of two modes give a damping of both signs alike."""
    damping = np.nan_to_num(trial.damping[0] if trial.damping else 0.0)
    return bool(np.sum(damping * np.abs(damping)) > 0.7 * np.sum(damping**2))


def _has_edge(law_map: LawMap) -> bool:
    cycle = law_map.period if law_map.over == "time" else law_map.wavelength
    lines = [2 * np.pi * line / cycle for line in law_map.coordinates.values()]
    return bool(np.any(np.abs(np.gradient(np.log(law_map.mu), *lines)) > STEEP))


def _imitates(equation: Equation) -> bool:
    """Whether it can imitate the other equation in the waves' band, by a false rim at each edge.

    A coefficient inside a derivative puts kinks into the field. Only scales below the waves' show
    that the equation without such a coefficient misses them.
    """
    return equation.over == ("space" if equation.density else "time")


def _fits_better(
    law_map: LawMap, scaled: Scaled, other: Equation, equation: Equation, knots: float
) -> bool:
    """By the residual in the waves' band, or else by Akaike's criterion on the whole residual."""
    if is_suspect(law_map) and law_map.misfit > POOR / 3:
        new = fit_map(scaled, other, None, knots)
        is_mended = law_map.misfit > POOR or not is_suspect(new)
        return is_mended and _explains(new, min(law_map.misfit / 3, 2 * POOR))
    if not (_imitates(equation) and _has_edge(law_map)):
        return False
    new, old = (fit_map(scaled, trial, None, knots) for trial in (other, equation))
    extents = [np.ptp(line) for line in old.coordinates.values()]
    unknowns = math.prod(extents / np.nanmax(old.resolution, initial=1e-300))
    samples = sum(math.prod(field.values.shape) for field in scaled.fields)
    # The variance of the residual, over the field's, is noise²/(1 + noise²).
    drop = 1 - (new.noise / old.noise) ** 2 * (1 + old.noise**2) / (1 + new.noise**2)
    return new.misfit < POOR and drop > LEAST_DROP + 2 * unknowns / samples
