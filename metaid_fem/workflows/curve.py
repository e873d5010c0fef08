"""The law at each frequency: `identify_curve`, and the work of `metaid curve`."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.bands import BandComparison
from ..core.curve import Curve, DispersionImage
from ..core.errors import InputError
from ..data.crop import Crop
from ..estimators.curve.choice import CurveOptions, chosen_frequencies
from ..estimators.curve.estimate import estimate_curve
from ..estimators.curve.spectra import require_room
from ..io.curve import write_curve
from ..report.progress import Progress
from .output import Output, provenance, title
from .records import FileName, Given, Reading, Records, load_arguments


def identify_curve(
    u: Given,
    dt: float | None = None,
    dx: float | Sequence[float] | None = None,
    *,
    axes: str | None = None,
    frequency: ArrayLike | None = None,
    points: ArrayLike | None = None,
    shots: Sequence[ArrayLike] = (),
    crop: Crop = None,
    band: tuple[float | None, float | None] | None = None,
    branches: int = 1,
    isotropic: bool = False,
    mask: ArrayLike | FileName | None = None,
    exclude: str | Sequence[str] | None = None,
    along: str | None = None,
    period: float | None = None,
    wavelengths: tuple[float | None, float | None] | None = None,
) -> Curve:
    """Find the waves at each frequency, the band gaps, and the law that the waves support.

    Parameters
    ----------
    u : array, xarray.DataArray or path, or a tuple of them
        A time record or a complex field, or several of one medium. Time or frequency comes first
        unless `axes` says otherwise.
    dt, dx, axes, crop, mask, exclude
        As for `identify_grid`. In `axes`, f stands for frequencies and p for points.
    frequency : float or list of floats, optional
        Those of a complex field, in cycles per unit of time. For a time record, the only ones to
        fit.
    points : array of shape (point, d), optional
        The places of scattered sensors, in place of `dx`.
    shots : list of arrays
        Further records, as if they followed `u` in a tuple.
    band : (float, float), optional
        The lowest and the highest frequency to fit. Either may be None.
    branches : int
        How many waves to list, the strongest first.
    isotropic : bool
        Fit one speed for all directions.
    along : "x", "y" or "z", optional
        Give the wavenumber along this axis, whatever the pattern across it.
    period : float, optional
        The period of a lattice along the line, in the unit of length. It gives Bloch wavenumbers.
    wavelengths : (float, float), optional
        The shortest and the longest wave to list. Either may be None.

    Returns
    -------
    Curve
        One point for each frequency and branch, in the units of the input.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> u = np.exp(0.5j * np.arange(60))
    >>> curve = mf.identify_curve(u, dx=1, frequency=1 / (2 * np.pi))
    >>> round(curve.points[0].speed, 3)
    2.0
    """
    if not isinstance(shots, list | tuple):
        raise InputError("Give shots as a list of further fields.")
    options = CurveOptions(band, branches, isotropic, along, period, wavelengths)
    reading = Reading(None, axes, dt, dx, crop, None, frequency, mask, exclude)
    with load_arguments(u, reading, points, shots) as records:
        return _curve_of(records, options, shown=False)[0]


def run_curve(
    records: Records,
    options: CurveOptions,
    output: Output,
    compare: Callable[[Curve], BandComparison] | None = None,
) -> None:
    """`compare` sets the waves against predicted bands."""
    curve, image = _curve_of(records, options, shown=True)
    travels = any(point.waves and point.reason != "band-gap" for point in curve.points)
    comparison, extra, notes = compare(curve) if compare and travels else None, {}, []
    if compare:
        extra = {"against": comparison and comparison.to_dict()}
        notes = comparison.notes() if comparison else ["No wave travels, so none was compared."]
        curve = replace(
            curve, warnings=curve.warnings + (comparison.warnings if comparison else ())
        )

    def draw(path: Path) -> None:
        from ..report.curve_page import write_curve_page

        write_curve_page(
            path, curve, image, comparison, title=title(records), facts=records.facts()
        )

    output.deliver(
        facts=records.facts(),
        table="\n".join([str(curve), *notes]),
        entries=curve.to_dict() | extra | {"inputs": records.entries()},
        notices=curve.warnings,
        save=lambda folder: write_curve(folder, curve, extra | provenance(records, options)),
        draw=draw,
    )


def _curve_of(
    records: Records, options: CurveOptions, *, shown: bool
) -> tuple[Curve, DispersionImage | None]:
    records.note_unused("boundary", "keep_sources", where="in a curve")
    # As points, since sparse sensors need not follow their neighbours.
    stored = records.stored()
    require_room(stored)
    fields = records.cleaned(field.as_points() for field in stored)
    # The frequencies of a complex field were chosen as it was read.
    given = records.reading.frequency if fields[0].frequencies is None else None
    asked = None if given is None else np.ravel(given).tolist()
    frequencies = chosen_frequencies(fields, asked, options.band)
    with contextlib.closing(Progress("curve", len(frequencies), shown=shown)) as progress:
        curve, image = estimate_curve(fields, frequencies, options, progress.reach)
    return replace(
        curve, warnings=records.with_notices(curve.warnings, ["curve"]), units=records.units
    ), image
