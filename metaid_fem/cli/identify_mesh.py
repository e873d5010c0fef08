"""`metaid identify` for time series on meshes, on all ranks."""

import argparse
import contextlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, MetaidError, MetaidWarning
from .ranks import run_on_all_ranks

if TYPE_CHECKING:
    from ..core.result import Result
    from ..grid.field import Field
    from ..io.series.selection import Selection


def run(arguments: argparse.Namespace) -> int:
    return run_on_all_ranks("metaid", lambda: _identify(arguments))


def _identify(arguments: argparse.Namespace) -> None:
    from ..fem.parallel import WORLD, on_root

    selections = on_root(WORLD, lambda: _select(arguments))
    if arguments.method == "weak":
        on_root(WORLD, lambda: _by_weak(arguments, selections))
    else:
        result, axes = _by_box(arguments, selections)
        on_root(WORLD, lambda: _report(arguments, result, selections, axes, None))


def _select(arguments: argparse.Namespace) -> list["Selection"]:
    from ..core.law import parse_terms
    from ..io.series.selection import open_series, select
    from .identify_output import check_folder

    for flag in ("axes", "dx"):
        if getattr(arguments, flag) is not None:
            raise InputError(
                f"--{flag} describes a grid, and a mesh has coordinates. Leave it out."
            )
    if arguments.band is not None and arguments.method != "weak":
        raise InputError("The method box takes no --band. Leave it out, or use --method weak.")
    parse_terms(arguments.terms)
    check_folder(arguments.out, arguments.files)
    seen: set[Path] = set()
    for path in arguments.files:
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice. Give it once.")
        seen.add(path.resolve())
    snapshots = [path for path in arguments.files if path.suffix.lower() == ".vtu"]
    groups = [[path] for path in arguments.files if path.suffix.lower() != ".vtu"]
    options = arguments.var, arguments.boundary, arguments.crop, arguments.dt
    return [select(open_series(paths), *options) for paths in (*groups, snapshots) if paths]


def _by_box(
    arguments: argparse.Namespace, selections: list["Selection"]
) -> tuple["Result", list[str]]:
    from ..core.law import parse_terms
    from ..fem.identification import identify
    from ..fem.parallel import WORLD
    from ..fem.wave import Observed
    from ..io.series.wave import RecordedWave
    from ..report.progress import Progress

    waves = [RecordedWave(selection, WORLD) for selection in selections]
    _require_same_axes([wave.axes for wave in waves])
    total = sum(wave.steps + 1 for wave in waves)
    progress, reads = Progress("identify", total, shown=WORLD.rank == 0), 0

    def observe(*_: Any) -> None:
        # The estimator first skims all snapshots for a wave speed, which takes little time.
        nonlocal reads
        reads += 1
        if reads > total:
            progress.reach(reads - total)

    with contextlib.closing(progress), warnings.catch_warnings():
        # The result carries them.
        warnings.simplefilter("ignore", MetaidWarning)
        observed = (Observed(wave, observe) for wave in waves)
        result = identify(*observed, terms=parse_terms(arguments.terms))
    return result, [wave.axes for wave in waves]


def _by_weak(arguments: argparse.Namespace, selections: list["Selection"]) -> None:
    from ..grid.identify import identify_fields
    from ..io.series.lattice import as_field
    from ..io.series.source import reading

    with contextlib.ExitStack() as stack:
        found = []
        for each in selections:
            with reading(each.series.path):
                read = stack.enter_context(each.series.reader(each.name))
            found.append(as_field(each, read))
        fields, axes = zip(*found, strict=True)
        _require_same_axes(axes)
        options = {"band": arguments.band, "terms": arguments.terms}
        result = identify_fields(fields, method="weak", boundary=_boundary(selections), **options)
        # The repeated points of a periodic mesh are no surprise.
        notices = [notice for notice in result.warnings if notice.code != "repeated-end-point"]
        notices += [notice for each in selections for notice in each.notices]
        result = replace(result, warnings=tuple(dict.fromkeys(notices)))
        _report(arguments, result, selections, axes, fields[0])


def _require_same_axes(axes: Sequence[str]) -> None:
    if len(set(axes)) > 1:
        raise InputError(f"The files span different axes ({', '.join(axes)}). Identify them apart.")


def _boundary(selections: list["Selection"]) -> str:
    first, *others = {selection.boundary for selection in selections}
    return "window" if others else first


def _report(
    arguments: argparse.Namespace,
    result: "Result",
    selections: list["Selection"],
    axes: Sequence[str],
    field: "Field | None",
) -> None:
    from ..core.law import parse_terms
    from .identify_output import Provenance, write_output

    facts = [fact for selection in selections for fact in selection.facts()]
    if not "xyz".startswith(axes[0]):
        facts.append(("result", f"its x, y, z stand for the file's {', '.join(axes[0])} in turn"))
    options = {name: getattr(arguments, name) for name in ("var", "dt", "crop", "band")}
    options |= {"method": result.method, "boundary": _boundary(selections)}
    options["terms"] = parse_terms(arguments.terms)
    data_files = {str(each.series.path): each.series.data_files(each.name) for each in selections}
    inputs = [selection.to_dict() for selection in selections]
    provenance = Provenance(inputs, options, facts, data_files=data_files)
    # A generator, so that nothing is drawn before the result is saved and printed.
    views = _views(selections[0])
    write_output(
        result, provenance, as_json=arguments.json, out=arguments.out, field=field, views=views
    )


def _views(selection: "Selection") -> Iterator[tuple[str, bytes]]:
    from ..io.series.source import SIMPLICES
    from ..report.scenes import render

    series, last = selection.series, len(selection.numbers) - 1
    try:
        mesh, rows, axes = selection.mesh()
        if SIMPLICES.get(mesh.cell_type) != len(axes) + 1:
            return
        with series.reader(selection.name) as read:
            fields = {
                f"t = {selection.start + index * selection.dt:.6g}": read(
                    selection.numbers[index], slice(None)
                )[rows]
                for index in (0, last // 2, last)
            }
        picture = render(mesh.points, mesh.cells, fields)
    except (MetaidError, OSError, MemoryError) as error:
        print(f"metaid: warning: the report has no view of the mesh. {error}", file=sys.stderr)
    else:
        cuts = " on three cuts through the mesh" if len(axes) == 3 else ""
        yield f"The first, middle and last snapshot of {selection.name}{cuts}.", picture
