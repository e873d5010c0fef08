"""Numbers as text, with no digit that their error makes meaningless."""

import math

MOST_DIGITS = 8


def number_text(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else "undetermined"


def rounded(value: float, error: float) -> str:
    """The value up to the place of its error's second digit, and to eight digits at most.

    An error that is zero or unknown leaves seven digits.
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return number_text(value, 7)
    place = max(_exponent(float(f"{error:.1e}")) - 1, _exponent(value or error) + 1 - MOST_DIGITS)
    value = round(float(value), -place) + 0.0
    size = _exponent(value or error)
    if -4 <= size < 6 and place <= 0:
        return f"{value:.{-place}f}"
    return f"{value:.{size - place}e}" if value else "0"


def error_text(error: float) -> str:
    return rounded(error, error)


def with_error(value: float, error: float) -> str:
    """Such as "0.62807 ± 0.00020", or the value alone if its error is zero or unknown."""
    text = rounded(value, error)
    return (
        f"{text} ± {error_text(error)}" if math.isfinite(value) and 0 < error < math.inf else text
    )


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))
