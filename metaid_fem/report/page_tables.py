"""The words and numbers of the HTML report."""

import numpy as np

from ..core.digits import number_text, with_error
from ..core.result import Result
from ..core.symmetric import index_pairs
from .canvas import vector_text
from .table import Units, unit_of

Row = tuple[str, ...]


def tables(result: Result, units: Units) -> list[tuple[Row, list[Row]]]:
    """The coefficients and the speeds, each as a header and its rows."""
    entries = [
        ("mu", f"μ {'xyz'[i]}{'xyz'[j]}", result.mu[i, j], result.mu_stderr[i, j])
        for i, j in index_pairs(len(result.mu))
    ]
    for name, value in result.terms.items():
        labels = [f"{name} {axis}" for axis in "xyz"] if np.ndim(value) else [name]
        parts = zip(labels, np.ravel(value), np.ravel(result.terms_stderr[name]), strict=False)
        entries += [(name, *part) for part in parts]
    rows: list[Row] = [
        (label, with_error(value, error), unit_of(name, units))
        for name, label, value, error in entries
    ]
    speeds: list[Row] = [
        (
            vector_text(speed.direction) if len(result.mu) > 1 else "x",
            number_text(speed.forward),
            number_text(speed.backward),
        )
        for speed in result.speeds
    ]
    unit = f" ({unit_of('speed', units)})" if any(units) else ""
    return [
        (("coefficient", "value", "unit" if any(units) else ""), rows),
        (("direction", f"speed forward{unit}", f"backward{unit}"), speeds),
    ]


def summary(result: Result) -> str:
    noise = "" if result.noise is None else f"noise {number_text(result.noise, 2)}; "
    return (
        f"Method {result.method}; misfit {number_text(result.misfit, 2)}; {noise}"
        f"rank {result.rank} of {len(index_pairs(len(result.mu)))}."
    )
