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


def write_curve(out: Path, curve: Curve, provenance: dict[str, Any]) -> None:
    entries = curve.to_dict()
    text = stamped(entries | provenance, FORMAT_VERSION)
    write_files(out, {CURVE_JSON: text, CURVE_CSV: _table(entries["points"])})


def _table(points: list[dict[str, Any]]) -> str:
    """One line for each point. What is open is empty."""
    names = entry_names(len(points[0]["mu"]) if points else 0)
    columns = [(key, name, pair) for key in MATRICES for name, pair in names.items()]
    stream = io.StringIO()
    table = csv.writer(stream, lineterminator="\n")
    matrices = [name + MATRICES[key] for key, name, _ in columns]
    table.writerow([*NUMBERS, *matrices, "explained", "reason"])
    for point in points:
        entries = [point[key][i][j] for key, _, (i, j) in columns]
        table.writerow([*map(point.get, NUMBERS), *entries, point["explained"], point["reason"]])
    return stream.getvalue()
