"""`metaid identify`: from records to a result that is printed, saved and drawn."""

import contextlib
import functools
import itertools
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, MetaidError, MetaidWarning
from ..data.mask import Exclusion
from ..io.gridded.load import ArrayInput
from ..io.results import RESULT, RESULT_VERSION, stamped, write_files
from ..report.progress import Progress
from ..report.table import format_result
from .identification import Identification
from .identify_grid import FitOptions, concluded, identify_records
from .output import Output, provenance, title
from .records import Records

if TYPE_CHECKING:
    from ..io.series.selection import Selection


def run_identify(records: Records, options: FitOptions, output: Output) -> None:
    """The work of one process, on grids."""
    if options.method is None:
        refinable = options.refine and records.boundary == "periodic"
        options = replace(options, method="box" if refinable else "weak")
    _deliver(identify_records(records, options), records, options, output)


def run_identify_on_meshes(records: Records, options: FitOptions, output: Output) -> None:
    """The method box on the cells of the records. Collective."""
    from ..estimators.box.held import excluded_nodes
    from ..fem.parallel import WORLD, on_root
    from ..fem.wave import Observed
    from ..io.series.inputs import SeriesInput
    from ..io.series.wave import RecordedWave
    from .identify_mesh import identify_waves

    if options.band is not None:
        raise InputError("The method box takes no --band. Leave it out, or use --method weak.")
    inputs = [source for source in records.inputs if isinstance(source, SeriesInput)]
    waves, masks = [RecordedWave(source.selection, WORLD) for source in inputs], []
    for source, wave in zip(inputs, waves, strict=True):
        source.letters = wave.axes
    records.require_same_axes()
    records.note_unused("frequency", where="in a fit to a time record")
    total = sum(wave.steps + 1 for wave in waves)
    progress = Progress("identify", total, shown=WORLD.rank == 0)
    # The estimator first skims all snapshots for a wave speed, which takes little time.
    reads = itertools.count(1 - total)

    def observe(*_: Any) -> None:
        if 0 < (done := next(reads)) <= total:
            progress.reach(done)

    def exclusion(source: SeriesInput) -> Exclusion:
        mask = source.mask_at_points(records.mask())
        return Exclusion.of(mask, records.reading.exclude, source.excluded)

    with contextlib.closing(progress), warnings.catch_warnings():
        # The result carries them.
        warnings.simplefilter("ignore", MetaidWarning)
        for source, wave in zip(inputs, waves, strict=True):
            excluded = on_root(WORLD, functools.partial(exclusion, source))
            masks.append(excluded_nodes(wave.space, excluded) | wave.missing())
        observed = [Observed(wave, observe) for wave in waves]
        keep = records.reading.keep_sources
        best = identify_waves(observed, masks, options.terms, None, "petsc", keep, options.refine)
    options = replace(options, method="box")
    on_root(WORLD, lambda: _deliver(concluded(best, records), records, options, output))


def _deliver(best: Identification, records: Records, options: FitOptions, output: Output) -> None:
    result, first = best.result, records.inputs[0]

    def save(folder: Path) -> None:
        entries = result.to_dict() | provenance(records, options)
        write_files(folder, {RESULT: stamped(entries, RESULT_VERSION)})

    def draw(path: Path) -> None:
        from ..report.page import write_page

        write_page(
            path,
            result,
            title=title(records),
            facts=records.facts(),
            field=next(iter(best.fields), None),
            residual=best.fit.residual and best.fit.residual(),
            band=options.band,
            views=() if isinstance(first, ArrayInput) else _mesh_views(first.selection),
            several=len(records.inputs) > 1,
        )

    output.deliver(
        facts=records.facts(),
        table=format_result(result),
        entries=result.to_dict() | {"inputs": records.entries()},
        notices=result.warnings,
        save=save,
        draw=draw,
    )


def _mesh_views(selection: "Selection") -> Iterator[tuple[str, bytes]]:
    """A captioned PNG picture of three snapshots, if the series has cells."""
    from ..report.scenes import render

    last = len(selection.numbers) - 1
    try:
        mesh, rows, axes = selection.mesh()
        if mesh.cells.shape[1] != len(axes) + 1:
            return
        fields = {}
        with selection.reader() as read:
            for index in (0, last // 2, last):
                label = f"t = {selection.start + index * selection.dt:.6g}"
                fields[label] = read(selection.numbers[index], slice(None))[rows]
        picture = render(mesh.points, mesh.cells, fields)
    except (MetaidError, OSError, MemoryError) as error:
        print(f"metaid: warning: the report has no view of the mesh. {error}", file=sys.stderr)
    else:
        cuts = " on three cuts through the mesh" if len(axes) == 3 else ""
        yield f"The first, middle and last snapshot of {selection.label}{cuts}.", picture
