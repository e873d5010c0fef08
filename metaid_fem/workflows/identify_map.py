"""The law at each place and time: `identify_map`, and the work of `metaid map`."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.checks import one_of, positive
from ..core.errors import InputError, about
from ..core.law_map import LawMap
from ..core.result import plain
from ..data.checks import FEWEST_SAMPLES, check_layout
from ..data.crop import Crop
from ..data.field import Times, Wavefield
from ..estimators.diagnosis.wording import of_record, source_excluded, source_inside
from ..estimators.map.equation import OVER, Equation
from ..estimators.map.estimate import fit_map
from ..estimators.map.sources import is_suspect, sources_under
from ..estimators.source_search import Regions, without_sources
from ..io.map_file import to_dataset, write_map
from ..report.map_summary import format_map
from .output import Output, provenance, title
from .records import FileName, Given, Reading, Records, issue, load_arguments

# A map, and the fields that it was fitted to.
Mapped = tuple[LawMap, list[Wavefield]]


@dataclass(frozen=True)
class MapOptions:
    over: str
    resolution: float | None = None
    anisotropic: bool = False

    def __post_init__(self) -> None:
        one_of("over", self.over, OVER)
        if self.resolution is not None:
            positive("The resolution", self.resolution)


def identify_map(
    u: Given,
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    *,
    over: str,
    resolution: float | None = None,
    anisotropic: bool = False,
    axes: str | None = None,
    frequency: float | Sequence[float] | None = None,
    points: ArrayLike | None = None,
    crop: Crop = None,
    mask: ArrayLike | FileName | None = None,
    exclude: str | Sequence[str] | None = None,
    keep_sources: bool = False,
) -> xr.Dataset:
    """Map a μ that varies in u_tt = div(μ ∇u).

    Each warning is issued as a `MetaidWarning`, and kept in the attribute `warnings` as JSON.

    Parameters
    ----------
    u : array, xarray.DataArray or path, or a tuple of them
        A time record or a complex field, or several of one medium.
    dt, dx, axes, crop, mask, exclude, keep_sources
        As for `identify_grid`.
    over : {"space", "time", "space-time"}
        What μ varies with.
    resolution : float, optional
        The width of the finest feature: a length, or a duration if only time varies. By default
        it follows from the waves and the noise.
    anisotropic : bool
        Map the whole matrix in place of a scalar.
    frequency : float or list of floats, optional
        Those of a complex field, in cycles per unit of time. A list runs along its first axis.
    points : array of shape (point, d), optional
        The places of scattered sensors, in place of `dx`.

    Returns
    -------
    xarray.Dataset
        `mu` and `mu_stderr`, in (length / time)², over the axes that vary, and over two more axes
        `i` and `j` if `anisotropic`. NaN marks what the waves do not determine.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> t, x = np.ogrid[:80, :60]
    >>> u = np.cos(0.3 * (x - 0.5 * t)) + np.cos(0.5 * (x + 0.5 * t))
    >>> round(float(mf.identify_map(u, dt=1, dx=1, over="space").mu.median()), 3)
    0.25
    """
    options = MapOptions(over, resolution, anisotropic)
    reading = Reading(None, axes, dt, dx, crop, None, frequency, mask, exclude, keep_sources)
    # Here a tuple has always meant several records, however many they are.
    first, *others = u if isinstance(u, tuple) and u else [u]
    with load_arguments(first, reading, points, others) as records:
        law_map = _map_of(records, options)
    issue(law_map.notices)
    return to_dataset(law_map, records.units)


def run_map(records: Records, options: MapOptions, output: Output) -> None:
    law_map = _map_of(records, options)

    def save(folder: Path) -> None:
        origin = {key: json.dumps(plain(v)) for key, v in provenance(records, options).items()}
        write_map(folder, to_dataset(law_map, records.units).assign_attrs(origin))

    def draw(path: Path) -> None:
        from ..report.map_page import write_map_page

        facts = records.facts()
        write_map_page(path, law_map, title=title(records), facts=facts, units=records.units)

    output.deliver(
        facts=records.facts(),
        table=format_map(law_map, records.units),
        entries={},
        notices=law_map.notices,
        save=save,
        draw=draw,
    )


def _map_of(records: Records, options: MapOptions) -> LawMap:
    """One map for all records, without the sources in them."""
    fields = records.grids(records.stored(streamed=True))
    records.note_unused("boundary", where="in a map")
    if fields[0].frequencies is None:
        records.note_unused("frequency", where="in a map from a time record")
    for number, field in enumerate(fields, 1):
        with about(f"Field {number}" if len(fields) > 1 else None):
            _check(field, options.over)
    equation = Equation(fields[0].dimension, options.over, bool(options.anisotropic))
    fit = functools.partial(fit_map, equation=equation, resolution=options.resolution)

    def without(sources: Regions) -> Mapped:
        kept = list(map(Wavefield.without, fields, sources))
        return fit(kept), kept

    def suspects(mapped: Mapped) -> Regions:
        law_map, kept = mapped
        if not is_suspect(law_map):
            return []
        # Each record has its own sources, which only its own map shows.
        maps = [law_map] if len(kept) == 1 else [fit([field]) for field in kept]
        return [tuple(regions) for regions in map(sources_under, maps, kept)]

    def halves_residual(new: Mapped, old: Mapped) -> bool:
        return new[0].misfit ** 2 < old[0].misfit ** 2 / 2

    (law_map, kept), sources = without_sources(without, suspects, halves_residual, len(fields))
    keep = records.reading.keep_sources
    if keep and any(sources):
        law_map, kept = fit(fields), fields
    records.note_left_out([field.left_out for field in kept])
    wording = source_inside if keep else source_excluded
    told = [of_record(wording(r), n, len(fields)) for n, r in enumerate(sources) if r]
    return replace(law_map, notices=records.with_notices([*told, *law_map.notices]))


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
