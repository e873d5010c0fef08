"""`metaid inspect` for a time series on a mesh."""

import argparse
import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError
from .ranks import run_on_all_ranks

if TYPE_CHECKING:
    from ..io.series.source import Series


def run(arguments: argparse.Namespace) -> int:
    def work() -> None:
        from ..fem.parallel import WORLD, on_root

        on_root(WORLD, lambda: print(_describe(arguments.file)))

    return run_on_all_ranks("metaid", work)


def _describe(path: Path) -> str:
    from tabulate import tabulate

    from ..io.series.selection import open_series

    series = open_series([path])
    rows = []
    for name, variable in series.variables.items():
        known = [time for time in variable.times if time is not None]
        times = f"{known[0]:.8g} to {known[-1]:.8g}" if known else "not given"
        rows.append([name, variable.kind, len(variable.times), times])
    table = tabulate(rows, ["name", "holds", "snapshots", "times"], disable_numparse=True)
    parts = [f"{path}: {series.format}", table]
    if series.own is not None:
        header = series.own[0]
        versions = ", ".join(" ".join(pair) for pair in json.loads(header.software).items())
        parts += [f"Made with {versions}, from this case:", header.case.strip()]
    try:
        return "\n\n".join([*parts, _advice(series)])
    except InputError as error:
        return "\n\n".join([*parts, f"It cannot be identified as it stands. {error}"])


def _advice(series: "Series") -> str:
    from ..core.checks import point
    from ..io.series.lattice import regular_grid
    from ..io.series.selection import select
    from ..io.series.source import require_simplices, wave_variables
    from ..report.table import format_facts

    names = wave_variables(series.variables)
    timeless = bool(names) and None in series.variables[names[0]].times
    selection = select(series, names[0] if names else None, None, None, 1.0 if timeless else None)
    mesh, _, axes = selection.mesh()
    regular = regular_grid(mesh.points) is not None
    flags = ["--dt", "1"] if timeless else []
    try:
        require_simplices(series.path, mesh)
    except InputError:
        if not regular:
            raise
        flags += ["--method", "weak"]
    size = f"{len(mesh.points):,} points, {len(mesh.cells):,} {mesh.cell_type} cells"
    extent = f"{point(mesh.points.min(axis=0))} to {point(mesh.points.max(axis=0))}"
    facts = [
        ("mesh", size + (", a regular grid" if regular else "")),
        ("extent", f"{extent} in {', '.join(axes)}"),
        ("dt", "not given" if timeless else f"{selection.dt:.8g}"),
        ("boundary", selection.boundary),
        *(("warning", str(notice)) for notice in selection.notices),
    ]
    lines = [format_facts(facts), ""]
    if timeless:
        lines.append("The file gives no times: put the true step in place of 1.")
    path = f"./{series.path}" if str(series.path).startswith("-") else str(series.path)
    choices = [["--var", name] for name in names] if len(names) > 1 else [[]]
    commands = (shlex.join(["metaid", "identify", path, *var, *flags]) for var in choices)
    return "\n".join([*lines, "Run:", *(f"  {command}" for command in commands)])
