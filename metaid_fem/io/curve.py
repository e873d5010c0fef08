"""The files of `metaid curve --out`: the curve as JSON, and its points as a table."""

import csv
import io
from pathlib import Path
from typing import Any

from ..core.curve import Curve, entry_names
from .results import stamped, write_files

FORMAT_VERSION = 1
CURVE_JSON, CURVE_CSV = "curve.json", "curve.csv"
NUMBERS = ("frequency", "branch", "speed", "speed_stderr", "attenuation", "attenuation_stderr")
MATRICES = {"mu": "", "mu_imag": "_imag", "mu_stderr": "_stderr"}
AFTER_MATRICES = ("explained", "reason", "wavelength", "group_speed", "group_speed_stderr")


def write_curve(out: Path, curve: Curve, provenance: dict[str, Any]) -> None:
    entries = curve.to_dict()
    text = stamped(entries | provenance, FORMAT_VERSION)
    write_files(out, {CURVE_JSON: text, CURVE_CSV: _table(entries["points"], curve.axes)})


def _table(points: list[dict[str, Any]], axes: str) -> str:
    """One line for each point. What is undetermined is empty."""
    columns = [(key, name, pair) for key in MATRICES for name, pair in entry_names(axes).items()]
    stream = io.StringIO()
    table = csv.writer(stream, lineterminator="\n")
    matrices = [name + MATRICES[key] for key, name, _ in columns]
    drifts = [f"drift_{axis}{suffix}" for suffix in ("", "_stderr") for axis in axes]
    table.writerow([*NUMBERS, *matrices, *AFTER_MATRICES, *drifts])
    for point in points:
        entries = [point[key][i][j] for key, _, (i, j) in columns]
        rest = [*map(point.get, AFTER_MATRICES), *point["drift"], *point["drift_stderr"]]
        table.writerow([*map(point.get, NUMBERS), *entries, *rest])
    return stream.getvalue()
