"""The tables of the HTML report."""

from ..core.law import unit_of
from ..core.result import Result, coefficient_table, speed_text
from .canvas import vector_text

Row = tuple[str, ...]


def tables(result: Result) -> list[tuple[Row, list[Row]]]:
    """The coefficients and the speeds, each as a header and its rows."""
    speeds: list[Row] = [
        (
            vector_text(speed.direction) if len(result.mu) > 1 else "x",
            speed_text(result, speed.forward),
            speed_text(result, speed.backward),
        )
        for speed in result.speeds
    ]
    unit = f" ({unit_of('speed', result.units)})" if any(result.units) else ""
    header = ("direction", f"speed forward{unit}", f"backward{unit}")
    return [coefficient_table(result), (header, speeds)]
