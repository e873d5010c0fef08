"""`metaid identify`: from opened files to a result that is printed, saved and drawn."""

import contextlib
import itertools
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, MetaidWarning
from ..core.fit import Fit, conclude
from ..core.result import Result
from ..data.field import Field
from ..io.results import REPORT, RESULT, to_json, write_result
from ..report.table import format_facts, format_result
from .grid_records import GridRecords
from .identify_grid import fit_fields
from .output import draw, warn
from .records import Reading, Records


@dataclass(frozen=True)
class Fitting:
    """The flags of the fit. Without a `method`, grids get weak and meshes box."""

    method: str | None = None
    band: tuple[float | None, float | None] | None = None
    terms: tuple[str, ...] = ()


def identify_records(
    records: Records, reading: Reading, fitting: Fitting, *, as_json: bool, out: Path | None
) -> None:
    """Collective if the records are on meshes."""
    on_grids = isinstance(records, GridRecords)
    fitting = replace(fitting, method=fitting.method or ("weak" if on_grids else "box"))
    options = asdict(replace(reading, boundary=records.boundary)) | asdict(fitting)
    options["mask"] = reading.mask and str(reading.mask)

    def deliver(fit: Fit, field: Field | None) -> None:
        # The repeated points of a periodic mesh are no surprise.
        notices = [n for n in fit.notices if on_grids or n.code != "repeated-end-point"]
        result = conclude(replace(fit, notices=tuple(dict.fromkeys([*notices, *records.notices]))))
        _save_and_print(result, records, options, as_json, out)
        if out is not None:
            draw(out, RESULT, lambda: _write_page(out, result, fit, records, field, fitting))

    def from_fields() -> None:
        fields = records.grids(streamed=fitting.method == "box")
        deliver(fit_fields(fields, boundary=records.boundary, **vars(fitting)), fields[0])

    if on_grids or fitting.method == "weak":
        records.alone(from_fields)
    else:
        fit = _fit_on_meshes(records, fitting)
        records.alone(lambda: deliver(fit, None))


def _fit_on_meshes(records: Any, fitting: Fitting) -> Fit:
    from ..estimators.box.cost import box_law
    from ..estimators.box.on_mesh import fit_waves
    from ..fem.wave import Observed
    from ..report.progress import Progress

    if fitting.band is not None:
        raise InputError("The method box takes no --band. Leave it out, or use --method weak.")
    waves = records.waves()
    law, total = box_law(waves[0].space.dimension, fitting.terms), sum(w.steps + 1 for w in waves)
    progress = Progress("identify", total, shown=waves[0].space.comm.rank == 0)
    # The estimator first skims all snapshots for a wave speed, which takes little time.
    reads = itertools.count(1 - total)

    def observe(*_: Any) -> None:
        if (done := next(reads)) > 0:
            progress.reach(done)

    with contextlib.closing(progress), warnings.catch_warnings():
        # The result carries them.
        warnings.simplefilter("ignore", MetaidWarning)
        return fit_waves([Observed(wave, observe) for wave in waves], law, None, "petsc")


def _save_and_print(
    result: Result, records: Records, options: dict[str, Any], as_json: bool, out: Path | None
) -> None:
    length, time = records.units
    entries = result.to_dict() | {"units": {"length": length, "time": time}}
    try:
        if out is not None:
            write_result(out, entries | {"inputs": records.hashed_inputs(), "options": options})
    finally:
        # A full disk must not cost the result.
        warn(result.warnings, as_json=as_json)
        if as_json:
            print(to_json(entries | {"inputs": records.inputs}))
        else:
            print(format_facts(records.facts), format_result(result, records.units), sep="\n\n")


def _write_page(
    out: Path, result: Result, fit: Fit, records: Records, field: Field | None, fitting: Fitting
) -> None:
    from ..report.page import write_page

    write_page(
        out / REPORT,
        result,
        title=", ".join(Path(entry["path"]).name for entry in records.inputs),
        facts=records.facts,
        field=field,
        residual=fit.residual and fit.residual(),
        band=fitting.band,
        units=records.units,
        views=records.views(),
        several=len(records.inputs) > 1,
    )
