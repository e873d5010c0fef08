"""What to take from a series: the variable, the snapshots, the region. Nothing is collective."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import one_of
from ...core.errors import DataError, InputError, Notice, flag
from ...data.crop import Crop, parse_crop
from ...data.field import FEWEST_SNAPSHOTS
from ..gridded.composites import whole_name
from ..gridded.steps import AGREEMENT
from ..guard import reading
from ..recording.region import Region, cut
from .geometry import Mesh, simplices
from .source import Read, Series, choose_variable, complex_variables
from .times import clock
from .welding import Welds, find_welds, no_welds

BOUNDARIES = ("periodic", "dirichlet", "neumann", "window")
# Jumps between points that coincide, over the field's size. Rounding stays below the first, and
# discontinuous elements that resolve a wave stay below the second.
SMOOTH, TORN = 1e-3, 0.25
# No units give such values, and their squares would overflow.
LARGEST = 1e100
Limits = dict[str, tuple[float, float]]
_COORDINATES = re.compile(r"([xyz])=([^:]*):([^:]*)")


@dataclass(frozen=True, eq=False)
class Selection:
    """`numbers` are the snapshots taken, which lie `dt` apart from the time `start` on.

    `name` is that of the stored array. `welds` is None for our own recordings, which need none.
    A complex field has `frequencies` in place of times, and its `imaginary` part in another array.
    """

    series: Series
    name: str
    component: int
    numbers: range
    start: float
    dt: float
    limits: Limits
    boundary: str
    notices: list[Notice]
    time_unit: str | None
    welds: Welds | None = None
    imaginary: str | None = None
    frequencies: Array | None = None

    @property
    def label(self) -> str:
        if self.imaginary:
            return whole_name(self.name)
        is_vector = self.series.variables[self.name].components > 1
        return f"{self.name}[{self.component}]" if is_vector else self.name

    @property
    def sliceable(self) -> bool:
        return self.series.sliceable and not (self.welds and self.welds.trusted.any())

    def mesh(self, *, cells_needed: bool = True) -> tuple[Mesh, Array, str]:
        """The mesh in the region, the file's rows of its points, and the axes that it spans."""
        with reading(self.series.path):
            whole = self.series.geometry(self.name).checked()
            points, welds = whole.points, self.welds or no_welds(len(whole.points))
            cells = simplices(
                points, [] if whole.grid and not cells_needed else welds.blocks(whole)
            )
            rows, cells = cut(points, cells, None)
            extent = np.ptp(points[rows], axis=0) if len(rows) else np.zeros(1)
            if not extent.any() or any((a == b).any() for a, b in combinations(cells.T, 2)):
                raise DataError("Its mesh is empty or damaged. Write it again.")
            spanned = np.flatnonzero(extent > 1e-9 * extent.max())
            axes = "".join("xyz"[axis] for axis in spanned)
            if self.limits:
                kept, cells = cut(points[rows][:, spanned], cells, self._region(axes))
                rows = rows[kept]
        return Mesh(points[rows][:, spanned], cells), rows, axes

    @contextlib.contextmanager
    def reader(self, *, averaged: bool = True) -> Iterator[Read]:
        """For the chosen component, averaged over the points that coincide."""
        welds = self.welds if averaged and self.welds and self.welds.trusted.any() else None
        components = self.series.variables[self.name].components
        with self.series.reader(self.name) as stored:

            def read(number: int, rows: slice) -> Array:
                wanted = slice(None) if welds else rows
                values = stored(number, wanted)
                if values.dtype.kind not in "biuf":
                    raise DataError(f"{self.name} is not real. Write its real part.")
                fits = not self.welds or len(values) == len(range(self.welds.count)[wanted])
                if not fits or values.size != len(values) * components:
                    raise DataError(f"Snapshot {number} does not fit the mesh. Write it again.")
                values = values.reshape(-1, components)[:, self.component].astype(float)
                if (np.isfinite(values) & (np.abs(values) > LARGEST)).any():
                    raise DataError(
                        f"Snapshot {number} holds values beyond {LARGEST:g}. The solver has "
                        "diverged or the file is damaged: keep the snapshots before it with "
                        f"{flag('crop')}."
                    )
                return welds.averaged(values)[rows] if welds else values

            yield read

    def _region(self, axes: str) -> Region | None:
        for name in self.limits.keys() - set(axes):
            raise InputError(f"It has no axis {name} to crop. Use t, {', '.join(axes)}.")
        ends = np.array([self.limits.get(name, (-math.inf, math.inf)) for name in axes])
        return (ends[:, 0], ends[:, 1]) if self.limits else None


def select(
    series: Series,
    var: str | None,
    boundary: str | None,
    crop: Crop,
    dt: float | None,
    frequency: Any = None,
) -> Selection:
    steps, limits = _parse_crop(crop or "")
    with reading(series.path):
        if spectrum := _spectrum(series, var, steps, limits, frequency):
            return spectrum
        name, component = choose_variable(series.variables, var)
        times, notices = series.variables[name].times, _recorded_notices(series)
        numbers = range(len(times))[steps]
        if len(numbers) < FEWEST_SNAPSHOTS:
            remedy = "Give a longer series: its index, or all its files"
            if len(times) >= FEWEST_SNAPSHOTS:
                remedy = f"Let the crop keep more of its {len(times)}"
            elif _is_incomplete(series):
                remedy = "Continue the run with `metaid simulate --resume`"
            raise DataError(
                f"{name} has {len(numbers)} of the {FEWEST_SNAPSHOTS} snapshots needed. {remedy}."
            )
        start, step, doubts = clock(series, name, numbers, dt)
        boundary = _boundary(series, boundary, cropped=bool(limits))
        unit, notices = series.time_unit if dt is None else None, notices + doubts
        chosen = Selection(
            series, name, component, numbers, start, step, limits, boundary, notices, unit
        )
        if series.recording is None:
            chosen = replace(chosen, welds=find_welds(series.geometry(name).checked()))
            chosen.notices.extend(_jumps(chosen))
    return chosen


def _spectrum(
    series: Series, var: str | None, steps: slice, limits: Limits, frequency: Any
) -> Selection | None:
    """The complex field that is asked for, or the only one. Its times are its frequencies."""
    pairs = complex_variables(series.variables)
    if not pairs or (var is not None and var not in pairs.keys() - series.variables.keys()):
        return None
    if var is None and len(pairs) > 1:
        raise InputError(
            f"It holds the complex fields {', '.join(pairs)}. Choose one with {flag('var')}."
        )
    real, imaginary = pairs[var or next(iter(pairs))]
    times = np.array(series.variables[real].times, float)
    numbers, given = range(len(times))[steps], None if frequency is None else np.ravel(frequency)
    if given is not None and len(given) == len(times):
        times = given.astype(float)
    elif given is not None:
        if not (same := np.flatnonzero(np.isclose(times, given[0], AGREEMENT, 0))).size:
            listing = ", ".join(f"{time:g}" for time in times[:12])
            raise InputError(f"It holds no frequency {given[0]:g}. Choose from {listing}.")
        numbers = range(same[0], same[0] + 1)
    with series.reader(imaginary) as read:
        is_real = var is None and given is None and not read(len(times) - 1, slice(None)).any()
    if is_real or not numbers or not (times[numbers] > 0).all():
        raise InputError(
            f"It holds {real} and {imaginary}, and may be a record in time or by frequency. For "
            f"times, give {flag('var', real)}. For frequencies, give "
            f"{flag('var', whole_name(real))}, and {flag('frequency')} if the file has none."
        )
    welds = find_welds(series.geometry(real).checked())
    chosen = Selection(series, real, 0, numbers, 0.0, 1.0, limits, "window", [], None, welds)
    return replace(chosen, imaginary=imaginary, frequencies=times[numbers])


def _jumps(selection: Selection) -> list[Notice]:
    """Judged on five snapshots together, since a field may pass through zero."""
    welds, numbers = selection.welds, selection.numbers
    if welds is None or not welds.trusted.any():
        return []
    rows = selection.mesh()[1] if selection.limits else np.arange(welds.count)
    rows = np.setdiff1d(rows, welds.copies)
    inside = np.isin(welds.originals[welds.trusted], rows)
    jump = size = 0.0
    with selection.reader(averaged=False) as read:
        for index in {quarter * (len(numbers) - 1) // 4 for quarter in range(5)}:
            values = read(numbers[index], slice(None))
            jump = np.fmax.reduce(np.abs(welds.jumps(values)[inside]), initial=jump)
            size = np.fmax.reduce(np.abs(values[rows]), initial=size)
    if not jump > SMOOTH * size:
        return []
    cause = (
        f"{selection.label} is discontinuous: between points that coincide it jumps by up to "
        f"{jump / size if size else math.inf:.2g} of its size"
    )
    if jump > TORN * size:
        raise DataError(
            f"{cause}. If the mesh has a thin wall, keep one side of it with {flag('crop')}. "
            "Otherwise update the ghost values before writing, or refine the mesh."
        )
    return [Notice("discontinuous", f"{cause}. The mean was taken there.")]


def _parse_crop(text: Crop) -> tuple[slice, Limits]:
    """Snapshot numbers for t, coordinates for x, y and z."""
    if not isinstance(text, str):
        raise InputError(f"The crop {text!r} is not text. Give it as in 't=10:200,x=0.25:0.75'.")
    parts = [part for part in "".join(text.lower().replace("f=", "t=").split()).split(",") if part]
    steps = parse_crop(",".join(part for part in parts if part[0] == "t")).get("t", slice(None))
    if steps.step == 0:
        raise InputError("The crop of t has the step 0. Give a positive one.")
    limits: Limits = {}
    for part in (part for part in parts if part[0] != "t"):
        match = _COORDINATES.fullmatch(part)
        try:
            low, high = (float(match[2] or "-inf"), float(match[3] or "inf")) if match else (0, 0)
        except ValueError:
            low = high = 0
        if not match or not low < high or match[1] in limits:
            raise InputError(
                f"The crop {part!r} is not usable. On a mesh give x, y and z once each, as rising "
                "coordinates, and t as snapshot numbers: t=10:200,x=0.25:0.75."
            )
        limits[match[1]] = low, high
    return steps, limits


def _boundary(series: Series, asked: str | None, *, cropped: bool) -> str:
    known = "window" if cropped else series.recording and series.recording.header.boundary
    if asked is None:
        return known or "window"
    # These two use no more than the values on the boundary, so they hold for any data.
    if one_of("boundary", asked, BOUNDARIES) not in ("window", "dirichlet") and known not in (
        None,
        asked,
    ):
        raise InputError(
            f"Its boundary is {'that of a window' if known == 'window' else known}, not {asked}. "
            "Leave out --boundary."
        )
    return asked


def _is_incomplete(series: Series) -> bool:
    return (
        series.recording is not None
        and series.recording.status.recorded < series.recording.header.snapshots
    )


def _recorded_notices(series: Series) -> list[Notice]:
    if series.recording is None:
        return []
    header, status = series.recording
    message = (
        f"{series.path} holds {status.recorded} of its {header.snapshots} snapshots. The run is "
        "still going, or was stopped; `metaid simulate --resume` continues it."
    )
    return [*status.notices, *([Notice("incomplete", message)] if _is_incomplete(series) else [])]
