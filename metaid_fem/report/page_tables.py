"""The words and numbers of the HTML report."""

import numpy as np

from ..core.result import Result
from ..core.symmetric import index_pairs
from .canvas import vector_text

Units = tuple[str | None, str | None]
Row = tuple[str, ...]

UNDETERMINED = "not determined"
# The powers of length and of inverse time in each coefficient.
POWERS = {"μ": (2, 2), "damping": (0, 1), "drift": (1, 1), "mass": (0, 2), "dispersion": (4, 2)}


def tables(result: Result, units: Units) -> list[tuple[Row, list[Row]]]:
    """The coefficients and the speeds, each as a header and its rows."""
    rows = [
        _row("μ", "xyz"[i] + "xyz"[j], result.mu[i, j], result.mu_stderr[i, j], units)
        for i, j in index_pairs(len(result.mu))
    ]
    for name, value in result.terms.items():
        parts = "xyz" if name == "drift" else [""]
        errors = np.atleast_1d(result.terms_stderr[name])
        entries = zip(parts, np.atleast_1d(value), errors, strict=False)
        rows += [_row(name, *entry, units) for entry in entries]
    speeds = [
        (vector_text(speed.direction), _number(speed.forward), _number(speed.backward))
        for speed in result.speeds
    ]
    unit = f" ({speed_unit(units)})" if speed_unit(units) else ""
    return [
        (("coefficient", "value", "unit" if any(units) else ""), rows),
        (("direction", f"speed forward{unit}", f"backward{unit}"), speeds),
    ]


def summary(result: Result) -> str:
    count = len(index_pairs(len(result.mu)))
    return (
        f"Method {result.method}; misfit {_number(result.misfit, 2)}; "
        f"rank {result.rank} of {count}."
    )


def error_note(result: Result) -> str:
    if np.isfinite(result.mu_stderr).any():
        return "± is one standard error. Error bars cover noise, not model error."
    return "This result has no error bars. They would cover noise, not model error."


def speed_unit(units: Units) -> str | None:
    return _unit(1, 1, units) or None


def _row(name: str, part: str, value: float, error: float, units: Units) -> Row:
    return f"{name} {part}".strip(), _number(value) + (f" ± {error:.2g}" if error >= 0 else ""), _unit(*POWERS[name], units)


def _number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if np.isfinite(value) else UNDETERMINED


def _unit(length: int, time: int, units: Units) -> str:
    if not any(units):
        return ""
    marks = {1: "", 2: "²", 4: "⁴"}
    above = f"{units[0] or 'length'}{marks[length]}" if length else "1"
    return f"{above}/{units[1] or 'time'}{marks[time]}"
