"""Identify the effective law from fields on regular grids."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..core.checks import checked_band
from ..core.errors import DataError, InputError, Notice, about
from ..core.fit import Fit, conclude
from ..core.law import parse_terms
from ..core.result import Result
from ..data.checks import FEWEST_SAMPLES, check_layout, survey
from ..data.field import FEWEST_SNAPSHOTS, Wavefield
from ..data.fill import filled
from ..data.mask import Exclusion, masked
from ..data.resample import on_grid
from ..data.seam import close_seams
from ..estimators.box.refine import require_plain_law
from ..estimators.diagnosis.sketch import sketch_of
from ..estimators.diagnosis.verdict import diagnosed, is_suspect
from ..estimators.weak.estimate import fit_weak
from ..estimators.weak.spectrum import Band, require_room
from ..io.gridded.arrays import as_record
from .source_search import Outcome, Regions, without_sources

METHODS = ("weak", "box")
BOUNDARIES = ("window", "periodic", "dirichlet", "neumann")
SEAMS = {"not-periodic", "repeated-end-point"}
_IF_NOT_PERIODIC = {
    "weak": "It was treated as a window",
    "box": "Use the method weak with the boundary window",
}


def identify_grid(
    u: ArrayLike,
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    *,
    axes: str | None = None,
    method: str = "weak",
    boundary: str = "window",
    crop: str | Mapping[str, slice] | None = None,
    band: Band = None,
    terms: str | Iterable[str] = (),
    mask: ArrayLike | None = None,
    exclude: str | Sequence[str] | None = None,
    keep_sources: bool = False,
    refine: bool = False,
) -> Result:
    """Identify μ in u_tt = div(μ ∇u), and any further `terms`, from samples on a regular grid.

    `axes` names the axes of `u`, such as "xyt"; the default order is t, x, y, z. `dx` is one
    spacing, or one for each of x, y, z in that order. `crop` keeps ranges of sample indices, as
    in "t=10:200,x=4:". `band` is (lowest, highest) in cycles per time unit, None for no limit.
    An `xarray.DataArray` is read like a file: it may tell its axes, spacings and units itself.

    NaNs, masked values and dead channels are left out. So are the points at which `mask` is true,
    the regions that `exclude` names, as in "x=30,y=32,r=5", and any source that is found, unless
    `keep_sources`. `refine` goes on from the estimate of the method box to the matrix whose
    effective wave is closest to the data.
    """
    notices: list[Notice] = []
    record = as_record(u, dt, dx, axes=axes, crop=crop, mask=mask, tell=notices.append)
    if method == "weak" and record.is_grid:
        require_room(record)  # Before the search for missing values reads it all.
    field = on_grid(masked(record, Exclusion.of(None, exclude), notices.append))
    options = {"method": method, "boundary": boundary, "band": band, "terms": terms}
    result = identify_fields([field], keep_sources=keep_sources, refine=refine, **options).result
    return replace(result, warnings=(*result.warnings, *notices))


def identify_fields(
    fields: Sequence[Wavefield], *, keep_sources: bool = False, **options: Any
) -> Outcome:
    """Fit masked fields of one medium and diagnose the fit. `options` go to `fit_fields`."""
    options["terms"] = parse_terms(options.get("terms", ()))

    def without(sources: Regions) -> Outcome:
        kept = [field.without(regions) for field, regions in zip(fields, sources, strict=True)]
        fit = fit_fields(kept, **options)
        result = replace(conclude(fit), units=kept[0].units)
        if is_suspect(result):
            codes = {notice.code for notice in result.warnings}
            joined = options.get("boundary") == "periodic" and not codes & SEAMS
            sketches = [sketch_of(filled(field), joined, "poor-fit" in codes) for field in kept]
            result = diagnosed(result, sketches, checked_band(options.get("band")))
        return Outcome(result, fit, [field.left_out for field in kept], kept)

    return without_sources(without, len(fields), keep_sources)


def fit_fields(
    fields: Sequence[Wavefield],
    *,
    method: str = "weak",
    boundary: str = "window",
    band: Band = None,
    terms: str | Iterable[str] = (),
    refine: bool = False,
) -> Fit:
    """One law for several fields of one medium. Their shapes, spacings and noise may differ."""
    terms, band = parse_terms(terms), checked_band(band)
    _check_options(method, boundary, band)
    if refine:
        require_plain_law(terms)
        if method != "box":
            raise InputError(
                "Refining starts from the method box and needs the effective wave, which on a grid "
                "is known only for the boundary periodic. Choose both, or do not refine."
            )
    if len({field.dimension for field in fields}) != 1:
        raise InputError("Give one or more fields, all with the same number of space axes.")
    prepared, surveys, notices = [], [], []
    for number, field in enumerate(fields, 1):
        with about(f"Field {number}") if len(fields) > 1 else contextlib.nullcontext():
            _require_usable(field, method)
            check_layout(field, FEWEST_SAMPLES if method == "weak" else FEWEST_SNAPSHOTS)
            if method == "weak":
                require_room(field)
                field = filled(field)
            surveys.append(survey(field))
            if boundary == "periodic":
                field, seams = close_seams(field, _IF_NOT_PERIODIC[method])
                notices += [notice for notice in seams if notice not in notices]
        prepared.append(field)
    if method == "box":
        from ..estimators.box.on_grid import fit_box

        fit = fit_box(prepared, terms, refine)
    else:
        surveys = [
            replace(found, background=found.background[tuple(map(slice, field.values.shape[1:]))])
            for found, field in zip(surveys, prepared, strict=True)
        ]
        joined = all(notice.code != "not-periodic" for notice in notices)
        fit = fit_weak(prepared, surveys, boundary == "periodic" and joined, band, terms)
    return replace(fit, notices=(*fit.notices, *notices))


def _require_usable(field: Wavefield, method: str) -> None:
    if field.frequencies is not None:
        raise DataError(
            "The field is complex, given by frequency and not in time. `metaid curve` (in Python, "
            "identify_curve) gives the law at each frequency."
        )
    if method == "box" and field.mask is not None:
        raise DataError(
            f"{field.left_out:.1%} of the points are masked, missing or dead channels, and on a "
            "grid the method box needs them all. Use the method weak."
        )


def _check_options(method: str, boundary: str, band: Band) -> None:
    for kind, value, choices in (("method", method, METHODS), ("boundary", boundary, BOUNDARIES)):
        if value not in choices:
            raise InputError(f"There is no {kind} {value!r}. Choose from {', '.join(choices)}.")
    if method == "box" and boundary != "periodic":
        raise InputError(
            "On a grid the method box needs the boundary periodic. Say so if the field is "
            "periodic, or use the method weak."
        )
    if method == "box" and band is not None:
        raise InputError("The method box takes no band. Leave it out, or use the method weak.")
