"""The law at each place and time: `identify_map`, and the work of `metaid map`."""

import functools
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr
from numpy.typing import ArrayLike

from ..core.checks import checked_wavelengths, one_of, positive
from ..core.errors import InputError, Notice, about, flag
from ..core.law import parse_terms
from ..core.law_map import LawMap
from ..core.memory import require_memory
from ..core.result import plain
from ..data.checks import check_layout
from ..data.crop import Crop
from ..data.field import Wavefield
from ..estimators.diagnosis.wording import of_record, source_excluded, source_inside
from ..estimators.map.causes import is_suspect, rival, verdicts
from ..estimators.map.equation import EQUATIONS, OVER, Equation
from ..estimators.map.estimate import Scaled, fit_map
from ..estimators.map.modes import with_rim_errors, within
from ..estimators.map.sources import sources_under
from ..estimators.map.verdict import POOR
from ..estimators.source_search import Regions, without_sources
from ..io.map_file import to_dataset, write_map
from ..report.map_summary import format_map
from .output import Output, provenance, title
from .records import FileName, Given, Reading, Records, issue, load_arguments

# About the least memory that a map takes.
BYTES_PER_SAMPLE = 5
# A map, the records that it was fitted to, and a rival equation that explains them better.
Mapped = tuple[LawMap, Scaled, Notice | None]


@dataclass(frozen=True)
class MapOptions:
    over: str
    resolution: float | None = None
    anisotropic: bool = False
    equation: str = "stiffness"
    terms: tuple[str, ...] = ()
    wavelengths: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        one_of("over", self.over, OVER)
        if self.resolution is not None:
            positive("The resolution", self.resolution)
        if one_of("equation", self.equation, EQUATIONS) == "density" and self.anisotropic:
            raise InputError(f"A density has no direction. Leave out {flag('anisotropic')}.")
        for name in self.terms:
            one_of("The further term of a map", name, ["damping"])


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
    equation: str = "stiffness",
    terms: str | Iterable[str] = (),
    wavelengths: tuple[float | None, float | None] | None = None,
) -> xr.Dataset:
    """Map a μ that varies in u_tt = div(μ ∇u), or a density in (ρ u_t)_t = Δu.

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
    equation : {"stiffness", "density"}
        With "density" the second equation is fitted, and `mu` holds 1/ρ. So `mu` is the squared
        local speed in both.
    terms : str or list of str
        "damping" adds a map of the loss γ, for which u_tt becomes u_tt + γ u_t.
    wavelengths : (shortest, longest), optional
        Use only the waves of these lengths, to remove other modes or a background. An end that is
        None is no limit.

    Returns
    -------
    xarray.Dataset
        `mu` and `mu_stderr`, in (length / time)², over the axes that vary, and over two more axes
        `i` and `j` if `anisotropic`. NaN marks what the waves do not determine. With damping
        it also holds `damping` and `damping_stderr`, in 1 / time.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> t, x = np.ogrid[:80, :60]
    >>> u = np.cos(0.3 * (x - 0.5 * t)) + np.cos(0.5 * (x + 0.5 * t))
    >>> round(float(mf.identify_map(u, dt=1, dx=1, over="space").mu.median()), 3)
    0.25
    """
    band = checked_wavelengths(wavelengths)
    options = MapOptions(over, resolution, anisotropic, equation, parse_terms(terms), band)
    reading = Reading(None, axes, dt, dx, crop, None, frequency, mask, exclude, keep_sources)
    # Here a tuple has always meant several records, however many they are.
    first, *others = u if isinstance(u, tuple) and u else [u]
    with load_arguments(first, reading, points, others) as records:
        law_map, _ = _map_of(records, options)
    issue(law_map.notices)
    return to_dataset(law_map, records.units)


def run_map(records: Records, options: MapOptions, output: Output) -> None:
    law_map, field = _map_of(records, options)

    def save(folder: Path) -> None:
        origin = {key: json.dumps(plain(v)) for key, v in provenance(records, options).items()}
        write_map(folder, to_dataset(law_map, records.units).assign_attrs(origin))

    def draw(path: Path) -> None:
        from ..report.map_page import write_map_page

        facts = records.facts()
        write_map_page(path, law_map, field, title=title(records), facts=facts, units=records.units)

    output.deliver(
        facts=records.facts(),
        table=format_map(law_map, records.units),
        entries={},
        notices=law_map.notices,
        save=save,
        draw=draw,
    )


def _map_of(records: Records, options: MapOptions) -> tuple[LawMap, Wavefield]:
    """One map for all records, without the sources in them, and the first record as mapped."""
    stored = records.stored(streamed=True)
    # Before the search for missing values reads it all.
    samples = sum(math.prod(field.values.shape) for field in stored if field.is_grid)
    require_memory(BYTES_PER_SAMPLE * samples, f"A map of {samples:,} samples", "Crop the field.")
    fields = records.grids(stored)
    records.note_unused("boundary", where="in a map")
    if fields[0].frequencies is None:
        records.note_unused("frequency", where="in a map from a time record")
    for number, field in enumerate(fields, 1):
        with about(f"Field {number}" if len(fields) > 1 else None):
            _check(field, options.over)
    if options.wavelengths:
        fields = [within(field, options.wavelengths) for field in fields]
    form = bool(options.anisotropic), options.equation == "density", options.terms
    equation = Equation(fields[0].dimension, options.over, *form)
    scale = functools.partial(Scaled.of, filtered=bool(options.wavelengths))
    fit = functools.partial(fit_map, equation=equation, resolution=options.resolution)

    def without(sources: Regions) -> Mapped:
        scaled = scale(list(map(Wavefield.without, fields, sources)))
        return (law_map := fit(scaled)), scaled, rival(law_map, scaled, equation)

    def suspects(mapped: Mapped) -> Regions:
        law_map, scaled, cause = mapped
        # An interface or a lossy spot is no source.
        if cause or not is_suspect(law_map):
            return []
        # Each record has its own sources, which only its own map shows.
        maps = [law_map] if len(fields) == 1 else [fit(scale([f])) for f in scaled.given]
        return [tuple(regions) for regions in map(sources_under, maps, scaled.given)]

    def halves_residual(new: Mapped, old: Mapped) -> bool:
        return new[0].misfit ** 2 < old[0].misfit ** 2 / 2

    best, sources = without_sources(without, suspects, halves_residual, len(fields))
    (law_map, scaled, cause), keep = best, records.reading.keep_sources
    if keep and any(sources):
        law_map = fit(scaled := scale(fields))
        cause = Notice("poor-fit", "A source acts in the field.") if law_map.misfit > POOR else None
    if options.wavelengths and law_map.wavelength > 0:
        law_map = with_rim_errors(law_map)
    records.note_left_out([field.left_out for field in scaled.given])
    wording = source_inside if keep else source_excluded
    told = [of_record(wording(r), n, len(fields)) for n, r in enumerate(sources) if r]
    notices = [*told, *verdicts(law_map, scaled, cause), *law_map.notices]
    return replace(law_map, notices=records.with_notices(notices, options.terms)), scaled.given[0]


def _check(field: Wavefield, over: str) -> None:
    check_layout(field)
    if field.frequencies is not None and over != "space":
        raise InputError(
            f"The field is given by frequency, so it cannot be mapped over {over}. Map it over "
            "space, or give a record in time."
        )
