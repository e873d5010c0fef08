"""Identify the effective law from fields on regular grids."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ..core.checks import checked_band
from ..core.errors import DataError, InputError, about
from ..core.fit import Fit, conclude
from ..core.law import parse_terms
from ..core.result import Result
from ..data.checks import FEWEST_SAMPLES, check_layout, survey
from ..data.crop import Crop
from ..data.field import FEWEST_SNAPSHOTS, Wavefield
from ..data.fill import filled
from ..data.seam import close_seams
from ..estimators.box.refine import require_plain_law
from ..estimators.diagnosis.sketch import sketch_of
from ..estimators.diagnosis.verdict import diagnosed, is_suspect
from ..estimators.source_search import Regions
from ..estimators.weak.estimate import fit_weak
from ..estimators.weak.spectrum import Band, require_room
from ..io.gridded.load import ArrayInput
from .identification import Identification, best_identification
from .records import FileName, Given, Reading, Records, load_arguments

METHODS = ("weak", "box")
BOUNDARIES = ("window", "periodic", "dirichlet", "neumann")
SEAMS = {"not-periodic", "repeated-end-point"}
_IF_NOT_PERIODIC = {
    "weak": "It was treated as a window",
    "box": "Use the method weak with the boundary window",
}


@dataclass(frozen=True)
class FitOptions:
    """The flags of the fit. Without a `method`, grids get weak and meshes box."""

    method: str | None = None
    band: Band = None
    terms: tuple[str, ...] = ()
    refine: bool = False


def identify_grid(
    u: Given,
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    *,
    axes: str | None = None,
    method: str = "weak",
    boundary: str = "window",
    crop: Crop = None,
    band: Band = None,
    terms: str | Iterable[str] = (),
    mask: ArrayLike | FileName | None = None,
    exclude: str | Sequence[str] | None = None,
    keep_sources: bool = False,
    refine: bool = False,
) -> Result:
    """Identify the constant matrix μ in u_tt = div(μ ∇u) from samples on a regular grid.

    NaNs, masked values and dead channels are left out, and so is any source that is found.

    Parameters
    ----------
    u : array, xarray.DataArray or path, or a tuple of them
        One record with time and one to three axes in space, or several records of one medium. A
        DataArray or a file may tell its axes, spacings and units itself. Several records are
        brought into the units of the first.
    dt : float, optional
        The time between two snapshots.
    dx : float or sequence of floats, optional
        The spacing of the grid, or one for each of x, y, z in that order.
    axes : str, optional
        One letter for each axis of a record, such as "xyt". A plain array has t, x, y, z by
        default.
    method : {"weak", "box"}
        "weak" corrects for noise and gives standard errors. "box" is the estimator of the paper,
        and needs the boundary "periodic".
    boundary : {"window", "periodic", "dirichlet", "neumann"}
        "window" assumes nothing about the edges, and "periodic" joins them.
    crop : str or dict of slices, optional
        The samples to keep, by their indices, as in "t=10:200,x=4:".
    band : (float, float), optional
        The lowest and the highest frequency to use, in cycles per unit of time. Either may be None.
    terms : str or list of str
        Further terms of the law: any of "damping", "drift", "mass" and "dispersion".
    mask : array or path, optional
        True at the points to leave out. It has the space axes of a record before `crop`.
    exclude : str or list of str, optional
        Regions to leave out, in coordinates, such as the disc "x=30,y=32,r=5" or "x=10:20".
    keep_sources : bool
        Do not leave out the sources that are found.
    refine : bool
        Go on from the estimate of "box" to the matrix whose wave is closest to the data.

    Returns
    -------
    Result
        Its `mu` has the shape (d, d), in (length / time)². NaN marks what is undetermined.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> t, x = np.ogrid[:80, :60]
    >>> u = np.cos(0.3 * (x - 0.5 * t)) + np.cos(0.5 * (x + 0.5 * t))
    >>> mf.identify_grid(u, dt=1, dx=1).mu.round(3)
    array([[0.25]])
    """
    options = FitOptions(method, band, parse_terms(terms), refine)
    reading = Reading(None, axes, dt, dx, crop, boundary, None, mask, exclude, keep_sources)
    with load_arguments(u, reading) as records:
        return identify_records(records, options).result


def identify_records(records: Records, options: FitOptions) -> Identification:
    """What `identify_grid` and `metaid identify` both do."""
    stored = records.stored(streamed=options.method == "box")
    for field in stored:
        # Before the search for missing values reads it all.
        if options.method == "weak" and field.is_grid:
            require_room(field)
    records.note_unused("frequency", where="in a fit to a time record")
    given: dict[str, Any] = {"keep_sources": records.reading.keep_sources, **vars(options)}
    best = identify_fields(records.grids(stored), boundary=records.boundary, **given)
    return concluded(best, records)


def concluded(best: Identification, records: Records) -> Identification:
    """With the units of the records, and the doubts about them."""
    records.note_left_out(best.left_out)
    notices = best.result.warnings
    if not isinstance(records.inputs[0], ArrayInput):
        # The repeated points of a periodic mesh are no surprise.
        notices = tuple(notice for notice in notices if notice.code != "repeated-end-point")
    notices = records.with_notices(notices, done=list(best.result.terms))
    result = replace(best.result, warnings=notices, units=records.units)
    return replace(best, result=result)


def identify_fields(
    fields: Sequence[Wavefield], *, keep_sources: bool = False, **options: Any
) -> Identification:
    """Fit masked fields of one medium and diagnose the fit. `options` go to `fit_fields`."""
    options["terms"] = parse_terms(options.get("terms", ()))

    def without(sources: Regions) -> Identification:
        kept = [field.without(regions) for field, regions in zip(fields, sources, strict=True)]
        fit = fit_fields(kept, **options)
        result = replace(conclude(fit), units=kept[0].units)
        if is_suspect(result):
            codes = {notice.code for notice in result.warnings}
            joined = options.get("boundary") == "periodic" and not codes & SEAMS
            sketches = [sketch_of(filled(field), joined, "poor-fit" in codes) for field in kept]
            result = diagnosed(result, sketches, checked_band(options.get("band")))
        return Identification(result, fit, [field.left_out for field in kept], kept)

    return best_identification(without, len(fields), keep_sources)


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
    prepared, surveys, notices = [], [], []
    for number, field in enumerate(fields, 1):
        with about(f"Field {number}" if len(fields) > 1 else None):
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
            replace(
                surveyed, background=surveyed.background[tuple(map(slice, field.values.shape[1:]))]
            )
            for surveyed, field in zip(surveys, prepared, strict=True)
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
