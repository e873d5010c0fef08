"""A result as a short table of plain text."""

import textwrap
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.digits import error_text, number_text, rounded, with_error
from ..core.form import law_of
from ..core.law import Units, unit_of
from ..core.result import Result, doubt, range_note, speed_text, term_texts
from ..core.speeds import speed_terms


def format_result(result: Result) -> str:
    units = result.units
    rows = _labelled("mu", _matrix_lines(result.mu, doubt(result)), units)
    for label, errors in (("stderr", result.mu_stderr), ("range", result.mu_range)):
        if np.isfinite(errors).any():
            rows += _labelled(label, _matrix_lines(errors), (None, None))
    for name in result.terms:
        cells = (" ± ".join(filter(None, pair)) for pair in term_texts(result, name))
        rows += _labelled(name, ["   ".join(cells)], units)
    rows += _labelled("speed", _speed_lines(result), units)
    rows.append(("misfit", number_text(result.misfit, 2)))
    if result.noise is not None:
        rows.append(("noise", number_text(result.noise, 2)))
    rows.append(("method", result.method + ", refined" * result.refined))
    if result.missing_term:
        rows.append(("suggested", suggestion(result)))
    notes = [range_note(result)]
    if None in units:
        notes.append("Where no unit is named, lengths and times are in the units of the input.")
    notes += [f"Warning [{notice.code}]: {notice.message}" for notice in result.warnings]
    wrapped = (textwrap.fill(note, 110, subsequent_indent="  ") for note in notes)
    return "\n".join([format_facts(rows), "", *wrapped])


def format_limit(mu: Array, mu_range: Array, drift: Array, drift_range: Array) -> str:
    """The result of a cell problem."""
    rows = _labelled("mu_hom", _matrix_lines(mu, mu_range), (None, None))
    rows += _labelled("range", _matrix_lines(mu_range), (None, None))
    if drift_range.any():
        rows.append(("drift", "   ".join(map(with_error, drift, drift_range))))
    return (
        f"{format_facts(rows)}\n\nmu_hom is the limit of long waves, over the mean density.\n"
        "The range covers the error of the mesh: how far mu_hom can be from that of the finest one."
    )


def format_facts(facts: Sequence[tuple[str, str]]) -> str:
    width = max([8, *(len(label) for label, _ in facts)])
    return "\n".join(f"{label:{width}}  {text}" for label, text in facts)


def suggestion(result: Result) -> str:
    """The flag that adds the missing term, if there is one."""
    if (term := result.missing_term) is None:
        return ""
    terms = ",".join([*result.terms, term.name])
    percent = f"{100 * term.explained:.0f}%"
    return f"--terms {terms}, as {term.name} would explain {percent} of the residual"


def _labelled(name: str, lines: list[str], units: Units) -> list[tuple[str, str]]:
    label = f"{name} [{unit_of(name, units)}]" if any(units) else name
    return [("" if number else label, line) for number, line in enumerate(lines)]


def _matrix_lines(values: Array, errors: Array | None = None) -> list[str]:
    """Without `errors`, the values are errors themselves."""
    texts = (
        map(error_text, values.flat) if errors is None else map(rounded, values.flat, errors.flat)
    )
    cells = np.reshape(list(texts), values.shape).tolist()
    # A space in place of the sign keeps the digits of a column in line.
    pad = " " * any(cell.startswith("-") for row in cells for cell in row)
    cells = [[cell if cell.startswith("-") else pad + cell for cell in row] for row in cells]
    width = max(len(cell) for row in cells for cell in row)
    return ["   ".join(cell.ljust(width) for cell in row).rstrip() for row in cells]


def _speed_lines(result: Result) -> list[str]:
    lines = []
    for speed in result.speeds:
        direction = ", ".join(f"{round(n, 3) + 0.0:g}" for n in speed.direction)
        along = f" along ({direction})" if len(speed.direction) > 1 else ""
        forward, backward = (speed_text(result, c) for c in (speed.forward, speed.backward))
        both = f"{forward} forward, {backward} backward"
        lines.append((both if speed_terms(law_of(result.form)) else forward) + along)
    return lines or ["undetermined"]
