"""`metaid inspect` for a time series on a mesh."""

import json
import shlex
from pathlib import Path

from tabulate import tabulate

from ..core.checks import point
from ..core.errors import InputError
from ..data.lattice import lattice_of
from ..io.series.inputs import SeriesInput
from ..io.series.naming import shell_pattern, siblings
from ..io.series.opening import open_series
from ..io.series.selection import select
from ..io.series.source import Series, complex_variables, wave_variables
from ..report.table import format_facts


def describe(path: Path) -> str:
    series = open_series([path])
    files = [path]
    if all(len(variable.times) == 1 for variable in series.variables.values()):
        # One snapshot stands for its series.
        files = siblings(path)
        series = open_series(files) if len(files) > 1 else series
    rows = []
    for name, variable in series.variables.items():
        known = [time for time in variable.times if time is not None]
        times = f"{known[0]:.8g} to {known[-1]:.8g}" if known else "not given"
        rows.append([name, variable.kind, len(variable.times), times])
    table = tabulate(rows, ["name", "holds", "snapshots", "times"], disable_numparse=True)
    others = f", one of {len(files)} files that differ in their numbers" * (len(files) > 1)
    parts = [f"{path}: {series.format}{others}", table]
    if series.recording is not None:
        header = series.recording.header
        versions = ", ".join(" ".join(pair) for pair in json.loads(header.software).items())
        parts += [f"Made with {versions}, from this case:", header.case.strip()]
    try:
        return "\n\n".join([*parts, _advice(series, files)])
    except InputError as error:
        return "\n\n".join([*parts, f"It cannot be identified as it stands. {error}"])


def _advice(series: Series, files: list[Path]) -> str:
    names = list(complex_variables(series.variables)) or wave_variables(series.variables)
    timeless = any(None in series.variables[n].times for n in names[:1] if n in series.variables)
    selection = select(
        series, names[0] if names[1:] else None, None, None, 1.0 if timeless else None
    )
    mesh, _, axes = selection.mesh(cells_needed=False)
    regular = lattice_of(mesh.points, holes=False) is not None
    flags = ["--dt", "1"] if timeless else []
    if mesh.cell_type != "vertex":
        mesh.require_solid(series.path)
    elif not series.structured:
        flags += ["--method", "weak"]
    size = f"{len(mesh.points):,} points, {series.geometry(selection.name).describe()}"
    extent = f"{point(mesh.points.min(axis=0))} to {point(mesh.points.max(axis=0))}"
    facts = [
        ("mesh", size + (", a regular grid" if regular and not series.structured else "")),
        ("extent", f"{extent} in {', '.join(axes)}"),
        ("dt", "not given") if timeless else SeriesInput(selection).facts()[2],
        ("boundary", selection.boundary),
        *(("warning", str(notice)) for notice in selection.notices),
    ]
    lines = [format_facts(facts), ""]
    if timeless:
        lines.append("The file gives no times: put the true step in place of 1.")
    choices = [["--var", name] for name in names] if len(names) > 1 else [[]]
    commands = (shlex.join([*var, *flags]) for var in choices)
    start = f"  metaid {'curve' if selection.imaginary else 'identify'} {shell_pattern(files)}"
    return "\n".join([*lines, "Run:", *(f"{start} {command}".rstrip() for command in commands)])
