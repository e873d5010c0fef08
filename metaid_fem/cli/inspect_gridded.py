"""The text of `metaid inspect` for a gridded file."""

import itertools
import math
import shlex
from pathlib import Path

from tabulate import tabulate

from ..core.errors import InputError
from ..core.memory import format_bytes
from ..io.gridded.axes import wrong_order
from ..io.gridded.contents import Contents, Variable, as_text, format_shape
from ..io.gridded.layout import Layout, Options, completions
from ..io.gridded.load import ArrayInput
from ..io.guard import reading
from ..report.table import format_facts

MOST_ROWS = 40
MOST_COMMANDS = 12


def listing(path: Path, contents: Contents) -> str:
    variables = sorted(contents.variables, key=lambda variable: -len(variable.long_axes))
    with reading(path):
        rows = [_describe(variable) for variable in variables[:MOST_ROWS]]
    lines = [f"{path}: {contents.format}, {format_bytes(path.stat().st_size)}", *contents.remarks]
    lines += ["", tabulate(rows, ["name", "shape", "type", "holds"], disable_numparse=True)]
    if len(variables) > MOST_ROWS:
        lines.append(f"and {len(variables) - MOST_ROWS} more")
    return "\n".join(lines)


def _describe(variable: Variable) -> list[str]:
    size, kind = math.prod(variable.shape), variable.dtype.kind
    holds = format_bytes(size * variable.dtype.itemsize)
    if kind in "SU" and 0 < size <= 4:
        holds = repr((as_text(variable.whole()) or "")[:30])
    elif kind in "iuf" and len(variable.long_axes) <= 1 and 0 < size <= 10**6:
        values = variable.whole().ravel()
        holds = f"{values[0]:.8g}" + (f" to {values[-1]:.8g}" if size > 1 else "")
        holds += f" {variable.unit or ''}"
    elif any(variable.dims):
        holds += f", axes {', '.join(name or '?' for name in variable.dims)}"
    type_name = "text" if kind in "SU" else variable.dtype.name
    return [variable.name, format_shape(variable.shape), type_name, holds]


def advice(path: Path, contents: Contents) -> str:
    try:
        ways = list(itertools.islice(completions(contents, Options()), MOST_COMMANDS))
    except InputError as error:
        return f"It cannot be identified as it stands. {error}"
    lines = []
    first, layout = ways[0]
    source = ArrayInput(path, contents, layout)
    if first == Options():
        lines += [format_facts(source.facts()[1:]), ""]
    lines += [notice.message for notice in layout.notices]
    try:
        source.wavefield()
    except InputError as error:
        lines.append(str(error))
    if len(ways) > 1:
        unsettled = [f"--{n}" for n in ("var", "axes") if any(getattr(o, n) for o, _ in ways)]
        lines.append(f"The file does not settle {' and '.join(unsettled)}: choose a line.")
        lines += [wrong_order(layout.order)] * ("--axes" in unsettled)
    if unknown := [f"--{n}" for n in ("dt", "dx") if any(getattr(o, n) for o, _ in ways)]:
        lines.append(
            f"The file does not give {' and '.join(unknown)}: put the true spacing in place of 1, "
            "or mu comes out in units of samples."
        )
    if any(options.frequency for options, _ in ways):
        lines.append(
            "The file does not give --frequency: put the true one, in cycles, in place of 1."
        )
    return "\n".join([*lines, "Run:", *(f"  {_command(path, *way)}" for way in ways)])


def _command(path: Path, options: Options, layout: Layout) -> str:
    command = "identify" if layout.axes[0].letter == "t" else "curve"
    words = ["metaid", command, f"./{path}" if str(path).startswith("-") else str(path)]
    words += ["--var", options.var] if options.var else []
    words += ["--axes", options.axes] if options.axes else []
    words += ["--dt", "1"] if options.dt else []
    words += ["--dx", "1"] if options.dx else []
    if options.frequency:
        words += ["--frequency", ",".join(f"{f:g}" for f in options.frequency)]
    return shlex.join(words)
