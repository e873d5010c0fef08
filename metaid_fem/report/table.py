"""A result as a short table of plain text."""

import textwrap
from collections.abc import Sequence

import numpy as np

from ..core.digits import number_text, with_error
from ..core.form import law_of
from ..core.law import term_of
from ..core.result import Result
from ..core.speeds import speed_terms

Units = tuple[str | None, str | None]
_RAISED = ("", "", "²", "³", "⁴", "⁵", "⁶")


def format_result(result: Result, units: Units = (None, None)) -> str:
    """`units` are those of length and time, where they are known."""
    rows = _labelled("mu", _matrix_lines(result), units)
    for name, value in result.terms.items():
        pairs = zip(np.ravel(value), np.ravel(result.terms_stderr[name]), strict=True)
        rows += _labelled(name, ["   ".join(with_error(*pair) for pair in pairs)], units)
    rows += _labelled("speed", _speed_lines(result), units)
    rows.append(("misfit", number_text(result.misfit, 2)))
    if result.noise is not None:
        rows.append(("noise", number_text(result.noise, 2)))
    rows.append(("method", result.method))
    if result.missing_term:
        rows.append(("suggested", suggestion(result)))
    notes = [error_note(result)]
    if None in units:
        notes.append("Where no unit is named, lengths and times are in the units of the input.")
    notes += [f"Warning [{notice.code}]: {notice.message}" for notice in result.warnings]
    wrapped = (textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)
    return "\n".join([format_facts(rows), "", *wrapped])


def format_facts(facts: Sequence[tuple[str, str]]) -> str:
    width = max([8, *(len(label) for label, _ in facts)])
    return "\n".join(f"{label:{width}}  {text}" for label, text in facts)


def unit_of(name: str, units: Units) -> str:
    """The unit of mu, a term or a speed. It is empty if the input has none."""
    if not any(units):
        return ""
    (length, time), (up, down) = units, (1, 1) if name == "speed" else term_of(name).unit
    above = f"{length or 'length'}{_RAISED[up]}" if up else "1"
    return f"{above}/{time or 'time'}{_RAISED[down]}"


def error_note(result: Result) -> str:
    if np.isfinite(result.mu_stderr).any():
        return "± is one standard error. The error bars cover noise, not model error."
    cause = ", as the method box has no model of the noise" if result.method == "box" else ""
    return f"There are no error bars{cause}. They would cover noise, not model error."


def suggestion(result: Result) -> str:
    """The flag that adds the missing term, if there is one."""
    if (term := result.missing_term) is None:
        return ""
    terms = ",".join([*result.terms, term.name])
    share = f"{100 * term.explained:.0f}%"
    return f"--terms {terms}, as {term.name} would explain {share} of the residual"


def _labelled(name: str, lines: list[str], units: Units) -> list[tuple[str, str]]:
    label = f"{name} [{unit_of(name, units)}]" if any(units) else name
    return [("" if number else label, line) for number, line in enumerate(lines)]


def _matrix_lines(result: Result) -> list[str]:
    cells = [
        [with_error(*pair) for pair in zip(values, errors, strict=True)]
        for values, errors in zip(result.mu, result.mu_stderr, strict=True)
    ]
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
        forward, backward = number_text(speed.forward), number_text(speed.backward)
        both = f"{forward} forward, {backward} backward"
        lines.append((both if speed_terms(law_of(result.form)) else forward) + along)
    return lines or ["undetermined"]
