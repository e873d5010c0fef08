"""Identify the effective law from fields on regular grids."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from ..core.errors import InputError, about
from ..core.fit import Fit, conclude
from ..core.law import parse_terms
from ..core.result import Result
from ..data.checks import FEWEST_SAMPLES, check_layout, screen, survey
from ..data.crop import crop_field
from ..data.field import FEWEST_SNAPSHOTS, Field
from ..data.seam import close_seams
from ..estimators.weak.estimate import fit_weak
from ..estimators.weak.spectrum import Band, require_room
from ..io.gridded.arrays import as_record

METHODS = ("weak", "box")
BOUNDARIES = ("window", "periodic", "dirichlet", "neumann")
_IF_NOT_PERIODIC = {
    "weak": "It was treated as a window",
    "box": "Use the method weak with the boundary window",
}


def identify_grid(
    u: ArrayLike,
    dt: float,
    dx: float | Sequence[float],
    *,
    axes: str | None = None,
    method: str = "weak",
    boundary: str = "window",
    crop: str | Mapping[str, slice] | None = None,
    band: Band = None,
    terms: str | Iterable[str] = (),
) -> Result:
    """Identify μ in u_tt = div(μ ∇u), and any further `terms`, from samples on a regular grid.

    `axes` names the axes of `u`, such as "xyt"; the default order is t, x, y, z. `dx` is one
    spacing, or one for each of x, y, z in that order. `crop` keeps ranges of sample indices, as
    in "t=10:200,x=4:". `band` is (lowest, highest) in cycles per time unit, None for no limit.
    """
    field = crop_field(as_record(u, dt, dx, axes=axes), crop)
    return conclude(fit_fields([field], method=method, boundary=boundary, band=band, terms=terms))


def fit_fields(
    fields: Sequence[Field],
    *,
    method: str = "weak",
    boundary: str = "window",
    band: Band = None,
    terms: str | Iterable[str] = (),
) -> Fit:
    """One law for several fields of one medium. Their shapes, spacings and noise may differ."""
    terms, band = parse_terms(terms), _checked_band(band)
    _check_options(method, boundary, band)
    if len({field.dimension for field in fields}) != 1:
        raise InputError("Give one or more fields, all with the same number of space axes.")
    prepared, surveys, notices = [], [], []
    for number, field in enumerate(fields, 1):
        with about(f"Field {number}") if len(fields) > 1 else contextlib.nullcontext():
            check_layout(field, FEWEST_SAMPLES if method == "weak" else FEWEST_SNAPSHOTS)
            if method == "weak":
                require_room(field)
                surveys.append(survey(field))
            else:
                screen(field)
            if boundary == "periodic":
                field, seams = close_seams(field, _IF_NOT_PERIODIC[method])
                notices += [notice for notice in seams if notice not in notices]
        prepared.append(field)
    if method == "box":
        from ..estimators.box.on_grid import fit_box

        fit = fit_box(prepared, terms)
    else:
        surveys = [
            replace(found, background=found.background[tuple(map(slice, field.values.shape[1:]))])
            for found, field in zip(surveys, prepared, strict=True)
        ]
        joined = all(notice.code != "not-periodic" for notice in notices)
        fit = fit_weak(prepared, surveys, boundary == "periodic" and joined, band, terms)
    return replace(fit, notices=(*fit.notices, *notices))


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


def _checked_band(band: Band) -> Band:
    if band is None:
        return None
    with contextlib.suppress(TypeError, ValueError):
        low, high = band
        low, high = 0.0 if low is None else low, math.inf if high is None else high
        if 0 <= low < high:
            return None if (low, high) == (0, math.inf) else (float(low), float(high))
    raise InputError(
        f"The band {band!r} is not usable. Give the lowest and the highest frequency in cycles "
        "per time unit, with 0 ≤ lowest < highest."
    )
