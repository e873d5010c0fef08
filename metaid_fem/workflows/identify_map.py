"""Map the effective law from arrays."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.checks import one_of, positive
from ..core.errors import InputError, MetaidWarning, Notice, about
from ..core.law_map import LawMap
from ..data.checks import FEWEST_SAMPLES, check_layout
from ..data.field import Times, Wavefield
from ..data.mask import Exclusion, masked
from ..data.regions import Region
from ..data.resample import on_grid
from ..estimators.diagnosis.wording import of_record, source_excluded, source_inside
from ..estimators.map.equation import OVER, Equation
from ..estimators.map.estimate import fit_map
from ..estimators.map.sources import is_suspect, sources_under
from ..io.gridded.arrays import as_record
from ..io.map_file import to_dataset
from .source_search import ROUNDS


@dataclass(frozen=True)
class MapOptions:
    over: str
    resolution: float | None = None
    anisotropic: bool = False
    keep_sources: bool = False

    def __post_init__(self) -> None:
        one_of("over", self.over, OVER)
        if self.resolution is not None:
            positive("The resolution", self.resolution)


def identify_map(
    u: ArrayLike | tuple[ArrayLike, ...],
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    *,
    over: str,
    resolution: float | None = None,
    anisotropic: bool = False,
    axes: str | None = None,
    frequency: float | Sequence[float] | None = None,
    points: ArrayLike | None = None,
    crop: str | Mapping[str, slice] | None = None,
    mask: ArrayLike | None = None,
    exclude: str | Sequence[str] | None = None,
    keep_sources: bool = False,
) -> xr.Dataset:
    """Map μ in u_tt = div(μ ∇u) `over` "space", "time" or "space-time".

    The Dataset holds `mu` and `mu_stderr` over the varying axes, with NaN for what the waves do not
    determine, and two more axes `i` and `j` if `anisotropic`. `resolution` fixes the width of the
    finest feature: a length, or a duration if only time varies. Each warning is issued as a
    `MetaidWarning`, and kept in the attribute `warnings` as JSON.

    `u` is one record or a tuple of records of one medium. A complex field has no `dt` but a
    `frequency` in cycles, or a list of them along its first axis. A field at scattered `points`,
    of the shape (point, d), has no `dx`. The other arguments are those of `identify_grid`.
    """
    options = MapOptions(over, resolution, anisotropic, keep_sources)
    notices: list[Notice] = []
    given = {"axes": axes, "frequency": frequency, "points": points, "crop": crop, "mask": mask}
    fields = []
    for own in u if isinstance(u, tuple) else (u,):
        record = as_record(own, dt, dx, **given, tell=notices.append)  # type: ignore[arg-type]
        fields.append(on_grid(masked(record, Exclusion.of(None, exclude), notices.append)))
    found, _ = map_fields(fields, options, notices)
    for notice in found.notices:
        warnings.warn(MetaidWarning(notice), stacklevel=2)
    return to_dataset(found, fields[0].units)


def map_fields(
    fields: Sequence[Wavefield], options: MapOptions, notices: Iterable[Notice] = ()
) -> tuple[LawMap, list[float]]:
    """One map for several fields of one medium, and the share of each that was left out."""
    if len({field.dimension for field in fields}) != 1:
        raise InputError("Give one or more fields, all with the same number of space axes.")
    for number, field in enumerate(fields, 1):
        with about(f"Field {number}") if len(fields) > 1 else contextlib.nullcontext():
            _check(field, options.over)
    equation = Equation(fields[0].dimension, options.over, bool(options.anisotropic))
    fit = functools.partial(fit_map, equation=equation, resolution=options.resolution)
    found, kept, sources = _without_sources(fit, fields)
    if options.keep_sources and any(sources):
        found, kept = fit(fields), fields
    wording = source_inside if options.keep_sources else source_excluded
    told = [of_record(wording(own), n, len(fields)) for n, own in enumerate(sources) if own]
    found = replace(found, notices=(*told, *found.notices, *notices))
    return found, [field.left_out for field in kept]


def _without_sources(
    fit: Callable[[Sequence[Wavefield]], LawMap], fields: Sequence[Wavefield]
) -> tuple[LawMap, Sequence[Wavefield], list[list[Region]]]:
    """A spot counts as a source if leaving it out removes most of the residual."""
    found, sources = fit(fields), [list[Region]() for _ in fields]
    for _ in range(ROUNDS):
        if not is_suspect(found):
            break
        try:
            # Each record has its own sources, which only its own map shows.
            maps = [found] if len(fields) == 1 else [fit([field]) for field in fields]
            more = list(map(sources_under, maps, fields))
            if not any(more):
                break
            kept = list(map(Wavefield.without, fields, more))
            trial = fit(kept)
        except InputError:
            break  # Too little would be left.
        if not trial.misfit < found.misfit / 2**0.5:
            break
        found, fields = trial, kept
        sources = [old + new for old, new in zip(sources, more, strict=True)]
    return found, fields, sources


def _check(field: Wavefield, over: str) -> None:
    if field.frequencies is None:
        check_layout(field)
        return
    if over != "space":
        raise InputError(
            f"The field is given by frequency, so it cannot be mapped over {over}. Map it over "
            "space, or give a record in time."
        )
    # The checks of the space axes are those of a time record.
    stand_in = np.broadcast_to(0.0, (FEWEST_SAMPLES, *field.values.shape[1:]))
    check_layout(Wavefield(stand_in, Times(1.0), field.geometry))
