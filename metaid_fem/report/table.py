"""A result as a short table of plain text."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from tabulate import tabulate

from ..core.result import Result

Units = tuple[str | None, str | None]
# The powers of length and of 1/time in each quantity.
_POWERS = {"mu": (2, 2), "speed": (1, 1), "damping": (0, 1), "drift": (1, 1), "mass": (0, 2)}
_POWERS |= {"dispersion": (4, 2)}
_RAISED = {1: "", 2: "²", 4: "⁴"}


def format_result(result: Result, units: Units = (None, None)) -> str:
    """`units` are those of length and time, where they are known."""
    rows = _labelled("mu", _matrix_lines(result), units)
    for name, value in result.terms.items():
        pairs = zip(np.ravel(value), np.ravel(result.terms_stderr[name]), strict=True)
        rows += _labelled(name, ["   ".join(with_error(*pair) for pair in pairs)], units)
    rows += _labelled("speed", _speed_lines(result), units)
    rows.append(("misfit", f"{result.misfit:.2g}" if math.isfinite(result.misfit) else "unknown"))
    if result.noise is not None:
        rows.append(("noise", f"{result.noise:.2g}"))
    rows.append(("method", result.method))
    notes = [_error_note(result)]
    if None in units:
        notes.append("Where no unit is named, lengths are in that of dx and times in that of dt.")
    notes += [f"Warning [{notice.code}]: {notice.message}" for notice in result.warnings]
    wrapped = (textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)
    return "\n".join([format_facts(rows), "", *wrapped])


def format_facts(facts: Sequence[tuple[str, str]]) -> str:
    width = max([8, *(len(label) for label, _ in facts)])
    return "\n".join(f"{label:{width}}  {text}" for label, text in facts)


def with_error(value: float, error: float) -> str:
    """The value to the second digit of its error, and to eight digits at most."""
    if not math.isfinite(value):
        return "undetermined"
    if not 0 < error < math.inf:
        return f"{value:.7g}"
    digits = math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 2
    return (
        f"{value:#.{min(max(digits, 1), 8)}g} ± {error:#.2g}".replace(". ", " ")
        .replace(".e", "e")
        .removesuffix(".")
    )


def _labelled(name: str, lines: list[str], units: Units) -> list[tuple[str, str]]:
    label = name
    if any(units):
        (length, time), (up, down) = units, _POWERS[name]
        above = f"{length or 'length'}{_RAISED[up]}" if up else "1"
        label += f" [{above}/{time or 'time'}{_RAISED[down]}]"
    return [("" if number else label, line) for number, line in enumerate(lines)]


def _matrix_lines(result: Result) -> list[str]:
    cells = [
        [with_error(*pair) for pair in zip(values, errors, strict=True)]
        for values, errors in zip(result.mu, result.mu_stderr, strict=True)
    ]
    return tabulate(cells, tablefmt="plain", disable_numparse=True).splitlines()


def _speed_lines(result: Result) -> list[str]:
    lines = []
    for speed in result.speeds:
        direction = ", ".join(f"{round(n, 3) + 0.0:g}" for n in speed.direction)
        along = f" along ({direction})" if len(speed.direction) > 1 else ""
        if "drift" in result.terms:
            lines.append(f"{speed.forward:.6g} forward, {speed.backward:.6g} backward{along}")
        else:
            lines.append(f"{speed.forward:.6g}{along}")
    return lines or ["undetermined"]


def _error_note(result: Result) -> str:
    if result.method == "box":
        return "The method box has no model of the noise, so it gives no error bars."
    return "± is one standard error. The error bars cover noise, not model error."
