"""The law at each frequency: `identify_curve`, and the work of `metaid curve`."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.checks import checked_band
from ..core.curve import Curve, DispersionImage
from ..core.errors import InputError, Notice, about
from ..data.field import Wavefield
from ..data.mask import Exclusion, masked
from ..estimators.curve.choice import chosen_frequencies
from ..estimators.curve.estimate import estimate_curve
from ..io.curve import CURVE_JSON, write_curve
from ..io.gridded.arrays import as_record, options_of, worded_for_python
from ..io.results import REPORT, to_json
from ..report.progress import Progress
from ..report.table import format_facts
from .output import draw, warn
from .records import Records


@dataclass(frozen=True)
class Tracing:
    """The flags of the curve."""

    band: tuple[float | None, float | None] | None = None
    branches: int = 1
    isotropic: bool = False

    def __post_init__(self) -> None:
        checked_band(self.band)
        if not isinstance(self.branches, Integral) or self.branches < 1:
            raise InputError(f"The number of branches is {self.branches!r}. Give 1, 2 or more.")


def identify_curve(
    u: ArrayLike,
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    *,
    axes: str | None = None,
    frequency: ArrayLike | None = None,
    points: ArrayLike | None = None,
    shots: Sequence[ArrayLike] = (),
    crop: str | Mapping[str, slice] | None = None,
    band: tuple[float | None, float | None] | None = None,
    branches: int = 1,
    isotropic: bool = False,
    mask: ArrayLike | None = None,
    exclude: str | Sequence[str] | None = None,
) -> Curve:
    """Find μ, its loss, the phase speed and the attenuation at each frequency.

    `u` is a time record with the step `dt`, a complex field at one `frequency` or at a list of
    them, in cycles, or an `xarray.DataArray`. Time or frequency comes first unless `axes` says
    otherwise. Space is a grid with the spacings `dx`, or one axis of `points`, which have the
    shape (count, d). `shots` are further fields of the same medium that are laid out like `u`.

    For a time record, `frequency` asks for those frequencies alone, and `band` for a range.
    `branches` is how many waves to list, the strongest first. `isotropic` fits one speed for all
    directions. `crop`, `mask` and `exclude` are those of `identify_grid`.
    """
    tracing, notices, records = Tracing(band, branches, isotropic), list[Notice](), []
    if not isinstance(shots, list | tuple):
        raise InputError("Give shots as a list of further fields.")
    given: dict[str, Any] = {"axes": axes, "frequency": frequency, "points": points, "crop": crop}
    for number, shot in enumerate([u, *shots]):
        with about(f"shots[{number - 1}]") if number else contextlib.nullcontext():
            record = as_record(shot, dt, dx, mask=mask, tell=notices.append, **given).as_points()
            records.append(masked(record, Exclusion.of(None, exclude), notices.append))
    with worded_for_python():
        asked = options_of(None, None, None, None, None, frequency).frequency
        return _traced(records, asked, tracing, notices, shown=False)[0]


def trace_records(records: Records, tracing: Tracing, *, as_json: bool, out: Path | None) -> None:
    """Print the curve of opened files, and save and draw it. It is the work of one process."""
    reading, fields = records.reading, records.records(as_points=True)
    asked = None if reading.frequency is None else np.ravel(reading.frequency).tolist()
    curve, image = _traced(fields, asked, tracing, records.notices, shown=True)
    curve = replace(curve, units=records.units)
    options = asdict(reading) | asdict(tracing) | {"mask": reading.mask and str(reading.mask)}
    try:
        if out is not None:
            write_curve(out, curve, {"inputs": records.hashed_inputs(), "options": options})
    finally:
        # A full disk must not cost the result.
        warn(curve.warnings, as_json=as_json)
        if as_json:
            print(to_json(curve.to_dict() | {"inputs": records.inputs}))
        else:
            print(format_facts(records.facts), curve, sep="\n\n")
    if out is not None:
        draw(out, CURVE_JSON, functools.partial(_write_page, out, curve, image, records))


def _traced(
    records: Sequence[Wavefield],
    asked: Sequence[float] | None,
    tracing: Tracing,
    notices: Sequence[Notice],
    *,
    shown: bool,
) -> tuple[Curve, DispersionImage | None]:
    fields = [record.as_points() for record in records]
    frequencies = chosen_frequencies(fields, asked, checked_band(tracing.band))
    with contextlib.closing(Progress("curve", len(frequencies), shown=shown)) as progress:
        curve, image = estimate_curve(
            fields,
            frequencies,
            branches=tracing.branches,
            isotropic=tracing.isotropic,
            advance=progress.reach,
        )
    warnings = tuple(dict.fromkeys([*curve.warnings, *notices]))
    units = fields[0].units
    return replace(curve, warnings=warnings, units=units), image


def _write_page(out: Path, curve: Curve, image: DispersionImage | None, records: Records) -> None:
    from ..report.curve_page import write_curve_page

    title = ", ".join(Path(entry["path"]).name for entry in records.inputs)
    write_curve_page(out / REPORT, curve, image, title=title, facts=records.facts)
