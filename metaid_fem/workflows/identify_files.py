"""`metaid identify`: from opened files to a result that is printed, saved and drawn."""

import contextlib
import functools
import itertools
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, MetaidWarning
from ..core.result import Result
from ..io.results import REPORT, RESULT, to_json, write_result
from ..report.table import format_facts, format_result
from .grid_records import GridRecords
from .identify_grid import identify_fields
from .output import draw, warn
from .records import Reading, Records
from .source_search import Outcome


@dataclass(frozen=True)
class Fitting:
    """The flags of the fit. Without a `method`, grids get weak and meshes box."""

    method: str | None = None
    band: tuple[float | None, float | None] | None = None
    terms: tuple[str, ...] = ()
    refine: bool = False


def identify_records(
    records: Records, reading: Reading, fitting: Fitting, *, as_json: bool, out: Path | None
) -> None:
    """Collective if the records are on meshes."""
    on_grids = isinstance(records, GridRecords)
    refinable = fitting.refine and records.boundary == "periodic"
    usual = "box" if refinable else records.default_method
    fitting = replace(fitting, method=fitting.method or usual)
    options = asdict(replace(reading, boundary=records.boundary)) | asdict(fitting)
    options["mask"] = reading.mask and str(reading.mask)

    def deliver(outcome: Outcome) -> None:
        # The repeated points of a periodic mesh are no surprise.
        own = [n for n in outcome.result.warnings if on_grids or n.code != "repeated-end-point"]
        notices = tuple(dict.fromkeys([*own, *records.notices]))
        result = replace(outcome.result, warnings=notices, units=records.units)
        records.note_left_out(outcome.left_out)
        _save_and_print(result, records, options, as_json, out)
        if out is not None:
            draw(out, RESULT, lambda: _write_page(out, result, outcome, records, fitting))

    def from_fields() -> None:
        fields = records.grids(streamed=fitting.method == "box")
        given: dict[str, Any] = {"boundary": records.boundary, "keep_sources": reading.keep_sources}
        deliver(identify_fields(fields, **given, **vars(fitting)))

    if on_grids or fitting.method == "weak":
        records.alone(from_fields)
    else:
        outcome = _identify_on_meshes(records, fitting)
        records.alone(lambda: deliver(outcome))


def _identify_on_meshes(records: Any, fitting: Fitting) -> Outcome:
    from ..estimators.box.held import excluded_nodes
    from ..fem.parallel import on_root
    from ..fem.wave import Observed
    from ..report.progress import Progress
    from .identify_mesh import identify_waves

    if fitting.band is not None:
        raise InputError("The method box takes no --band. Leave it out, or use --method weak.")
    waves, masks = records.waves(), []
    comm, total = waves[0].space.comm, sum(wave.steps + 1 for wave in waves)
    progress = Progress("identify", total, shown=comm.rank == 0)
    # The estimator first skims all snapshots for a wave speed, which takes little time.
    reads = itertools.count(1 - total)

    def observe(*_: Any) -> None:
        if 0 < (done := next(reads)) <= total:
            progress.reach(done)

    with contextlib.closing(progress), warnings.catch_warnings():
        # The result carries them.
        warnings.simplefilter("ignore", MetaidWarning)
        for number, wave in enumerate(waves):
            exclusion = on_root(comm, functools.partial(records.exclusion_at_nodes, number))
            masks.append(excluded_nodes(wave.space, exclusion) | wave.missing())
        observed = [Observed(wave, observe) for wave in waves]
        keep = records.reading.keep_sources
        return identify_waves(observed, masks, fitting.terms, None, "petsc", keep, fitting.refine)


def _save_and_print(
    result: Result, records: Records, options: dict[str, Any], as_json: bool, out: Path | None
) -> None:
    entries = result.to_dict()
    try:
        if out is not None:
            write_result(out, entries | {"inputs": records.hashed_inputs(), "options": options})
    finally:
        # A full disk must not cost the result.
        warn(result.warnings, as_json=as_json)
        if as_json:
            print(to_json(entries | {"inputs": records.inputs}))
        else:
            print(format_facts(records.facts), format_result(result), sep="\n\n")


def _write_page(
    out: Path, result: Result, outcome: Outcome, records: Records, fitting: Fitting
) -> None:
    from ..report.page import write_page

    write_page(
        out / REPORT,
        result,
        title=", ".join(Path(entry["path"]).name for entry in records.inputs),
        facts=records.facts,
        field=next(iter(outcome.fields), None),
        residual=outcome.fit.residual and outcome.fit.residual(),
        band=fitting.band,
        views=records.views(),
        several=len(records.inputs) > 1,
    )
