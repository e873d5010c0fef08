"""What to take from a series: the variable, the snapshots, the region. Nothing is collective."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import one_of, positive
from ...core.errors import DataError, InputError, Notice
from ...data.crop import parse_crop
from ...data.field import FEWEST_SNAPSHOTS
from ...fem.space import BOUNDARIES
from ..recording.region import Region, cut
from .source import Mesh, Series, choose_variable, reading
from .times import even_step
from .vtk import VtkSeries
from .xdmf import XdmfSeries

_COORDINATES = re.compile(r"([xyz])=([^:]*):([^:]*)")


@dataclass(frozen=True, eq=False)
class Selection:
    """`numbers` are the snapshots taken, which lie `dt` apart from the time `start` on."""

    series: Series
    name: str
    numbers: range
    start: float
    dt: float
    limits: dict[str, tuple[float, float]]
    boundary: str
    notices: list[Notice]

    def mesh(self) -> tuple[Mesh, Array, str]:
        """The mesh in the region, the file's rows of its points, and the axes that it spans."""
        with reading(self.series.path):
            whole = self.series.mesh(self.name)
            points, cells = whole.points, whole.cells
            in_range = cells.size and 0 <= cells.min() <= cells.max() < len(points)
            if not (in_range and np.isfinite(points).all()):
                raise DataError("Its mesh is empty or damaged. Write it again.")
            extent = np.ptp(points, axis=0)
            spanned = np.flatnonzero(extent > 1e-9 * extent.max())
            axes = "".join("xyz"[axis] for axis in spanned)
            rows, cells = cut(points[:, spanned], cells, self._region(axes))
        return Mesh(points[rows][:, spanned], cells, whole.cell_type), rows, axes

    def facts(self) -> list[tuple[str, str]]:
        """What was taken, as labels and texts."""
        numbers, total = self.numbers, len(self.series.variables[self.name].times)
        kept = "" if len(numbers) == total else f" of {total}, {numbers[0]} to {numbers[-1]}"
        region = (f"{low:g} ≤ {axis} ≤ {high:g}" for axis, (low, high) in self.limits.items())
        return [
            ("file", f"{self.series.path} ({self.series.format})"),
            ("field", f"{self.name}, {len(numbers)} snapshots{kept}"),
            ("dt", f"{self.dt:.8g}"),
            ("boundary", ", ".join([self.boundary, *region])),
        ]

    def to_dict(self) -> dict[str, Any]:
        taken = [f"{label}: {text}" for label, text in self.facts()[1:]]
        return {"path": str(self.series.path), "var": self.name, "dt": self.dt, "taken": taken}

    def _region(self, axes: str) -> Region | None:
        for name in self.limits.keys() - set(axes):
            raise InputError(f"It has no axis {name} to crop. Use t, {', '.join(axes)}.")
        ends = np.array([self.limits.get(name, (-math.inf, math.inf)) for name in axes])
        return (ends[:, 0], ends[:, 1]) if self.limits else None


def open_series(paths: Sequence[Path]) -> Series:
    """One index file, or the .vtu files of one series."""
    suffixes = {path.suffix.lower() for path in paths}
    if suffixes == {".vtu"} or (len(paths) == 1 and suffixes == {".pvd"}):
        with reading(paths[0]):
            return VtkSeries(paths)
    if len(paths) == 1 and suffixes <= {".xdmf", ".xmf"}:
        with reading(paths[0]):
            return XdmfSeries(paths[0])
    raise InputError(
        f"{', '.join(map(str, paths[:3])) or 'An empty list'} is not a series on a mesh. Give one "
        ".xdmf, .xmf or .pvd file, or the .vtu files of one series."
    )


def select(
    series: Series, var: str | None, boundary: str | None, crop: str | None, dt: float | None
) -> Selection:
    steps, limits = _parse_crop(crop or "")
    with reading(series.path):
        name = choose_variable(series.variables, var)
        times, notices = series.variables[name].times, _own_notices(series)
        numbers = range(len(times))[steps]
        if len(numbers) < FEWEST_SNAPSHOTS:
            remedy = "Give a longer series: its index, or all its .vtu files"
            if len(times) >= FEWEST_SNAPSHOTS:
                remedy = f"Let the crop keep more of its {len(times)}"
            elif _is_incomplete(series):
                remedy = "Continue the run with `metaid simulate --resume`"
            raise DataError(
                f"{name} has {len(numbers)} of the {FEWEST_SNAPSHOTS} snapshots needed. {remedy}."
            )
        start, step, doubts = _clock(series, times[steps], numbers, dt)
        boundary = _boundary(series, boundary, cropped=bool(limits))
    return Selection(series, name, numbers, start, step, limits, boundary, notices + doubts)


def _parse_crop(text: str) -> tuple[slice, dict[str, tuple[float, float]]]:
    """Snapshot numbers for t, coordinates for x, y and z."""
    if not isinstance(text, str):
        raise InputError(f"The crop {text!r} is not text. Give it as in 't=10:200,x=0.25:0.75'.")
    parts = [part for part in "".join(text.lower().split()).split(",") if part]
    steps = parse_crop(",".join(part for part in parts if part[0] == "t")).get("t", slice(None))
    if steps.step == 0:
        raise InputError("The crop of t has the step 0. Give a positive one.")
    limits: dict[str, tuple[float, float]] = {}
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


def _clock(
    series: Series, times: list[float | None], numbers: range, dt: float | None
) -> tuple[float, float, list[Notice]]:
    """The first time, the step, and doubts about them."""
    known = [time for time in times if time is not None]
    if series.own is not None:
        if dt is not None:
            raise InputError("It knows its own time step. Leave out --dt.")
        return known[0], series.own[0].dt * numbers.step, []
    if dt is None:
        if len(known) < len(times):
            raise InputError("It gives no times. Give the time between two snapshots with --dt.")
        return known[0], *even_step(known, numbers)
    dt, doubts = positive("dt", dt), []
    try:
        if len(known) == len(times) and len(set(known)) > 1:
            even_step(known, numbers)
    except DataError as error:
        cause = error.data.get("cause", "Its times are not all finite")
        doubts = [Notice("uneven-times", f"{cause}. They were taken as even, as --dt says.")]
    return dt * numbers.start, dt * numbers.step, doubts


def _boundary(series: Series, asked: str | None, *, cropped: bool) -> str:
    known = "window" if cropped else series.own and series.own[0].boundary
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
    return series.own is not None and series.own[1].recorded < series.own[0].snapshots


def _own_notices(series: Series) -> list[Notice]:
    if series.own is None:
        return []
    header, status = series.own
    message = (
        f"{series.path} holds {status.recorded} of its {header.snapshots} snapshots. The run is "
        "still going, or was stopped; `metaid simulate --resume` continues it."
    )
    return [*status.notices, *([Notice("incomplete", message)] if _is_incomplete(series) else [])]
