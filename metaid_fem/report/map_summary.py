"""A map in a few lines, for the terminal and for the report."""

import textwrap

import numpy as np

from ..core.arrays import Array
from ..core.digits import error_text, number_text, rounded
from ..core.law_map import LawMap
from ..core.symmetric import index_pairs
from .table import Units, format_facts, unit_of

ERRORS = (
    "The errors are one standard error of mu as smoothed to the resolution. They cover noise and "
    "grow with the residual. NaN marks what the waves do not determine."
)


def entries(law_map: LawMap) -> list[tuple[str, Array, Array]]:
    """The name, the values and the errors of each entry of mu, and of any damping."""
    loss = [("damping", *law_map.damping)] if law_map.damping else []
    if not law_map.is_matrix:
        return [("mu", law_map.mu, law_map.stderr), *loss]
    return [
        (f"mu {'xyz'[i]}{'xyz'[j]}", law_map.mu[..., i, j], law_map.stderr[..., i, j])
        for i, j in index_pairs(law_map.mu.shape[-1])
    ] + loss


def summary_rows(law_map: LawMap, units: Units) -> list[tuple[str, str]]:
    rows = [
        (name, _spread(values, errors, unit_of(name.split()[0], units)))
        for name, values, errors in entries(law_map)
    ]
    if np.isnan(law_map.wavelength):
        return rows
    length, time = (f" {unit}" if unit else "" for unit in units)
    if np.isfinite(law_map.resolution).any():
        text = _resolution(law_map.resolution, time if law_map.over == "time" else length)
        if law_map.over == "space-time":
            durations = law_map.resolution * law_map.period / law_map.wavelength
            text = f"in space {text}; in time {_resolution(durations, time)}"
        rows.append(("resolution", text))
    waves = f"length {law_map.wavelength:.3g}{length}, period {law_map.period:.3g}{time}"
    figures = [(name, number_text(getattr(law_map, name), 2)) for name in ("misfit", "noise")]
    return [*rows, ("waves", waves), *figures]


def format_map(law_map: LawMap, units: Units) -> str:
    notes = [law_map.assumption, ERRORS]
    if None in units:
        notes.append("Where no unit is named, lengths and times are in the units of the input.")
    notes += [f"Warning [{notice.code}]: {notice.message}" for notice in law_map.notices]
    wrapped = (textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)
    rows = [("equation", law_map.equation), *summary_rows(law_map, units)]
    return "\n".join([format_facts(rows), "", *wrapped])


def _spread(values: Array, errors: Array, unit: str) -> str:
    known = np.isfinite(values)
    if not known.any():
        return "undetermined"
    error = float(np.median(errors[known]))
    low, high = (rounded(end, error) for end in np.quantile(values[known], [0.01, 0.99]))
    return (
        f"{low} to {high}{f' {unit}' if unit else ''}, typically ± {error_text(error)}; "
        f"known at {100 * known.mean():.0f} % of the points"
    )


def _resolution(widths: Array, unit: str) -> str:
    typical, finest = np.nanmedian(widths), np.nanmin(widths)
    return f"{typical:.3g}{unit}" + (
        f", at best {finest:.3g}{unit}" if finest < 0.9 * typical else ""
    )
