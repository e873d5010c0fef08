"""VTK time series: an index, one file for each snapshot, or COMSOL's one file with all."""

import contextlib
import json
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar
from xml.etree import ElementTree

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..guard import reading
from ..isolation import in_isolation
from ..kinds import VTK_INDICES
from ..numbering import in_order
from .geometry import Geometry
from .naming import timed_array
from .source import Read, Series, SeriesVariable
from .vtk_files import read_geometry, read_values, summarise

T = TypeVar("T")


class VtkSeries(Series):
    format = "VTK"

    def __init__(self, paths: Sequence[Path]) -> None:
        self._visit = uuid.uuid4().hex
        # For each variable and snapshot, the files that make it up and the array's name in them.
        self._pieces: dict[str, list[list[tuple[Path, str]]]] = {}
        self._files: dict[str, list[Path]] = {}
        self._labels: dict[str, list[float]] = {}
        self._parts: dict[str, set[str]] = {}
        if paths[0].suffix.lower() in VTK_INDICES:
            super().__init__(paths[0])
            for time, part, path in _indexed(self.path):
                self._add(path, time, part, None)
        else:
            ordered, labels = in_order(paths)
            super().__init__(ordered[0])
            for number, path in enumerate(ordered):
                self._add(path, None, "", labels[-1][number] if labels else None)

    def geometry(self, name: str) -> Geometry:
        pieces = self._pieces[name][0]
        return Geometry.of_pieces([self._ask(read_geometry, *piece) for piece in pieces])

    def data_files(self, name: str) -> list[Path]:
        return self._files[name]

    def labels(self, name: str) -> list[float] | None:
        return self._labels.get(name)

    @contextlib.contextmanager
    def reader(self, name: str) -> Iterator[Read]:
        def snapshot(index: int) -> tuple[Array, list[bytes]]:
            pieces = [self._ask(read_values, *piece) for piece in self._pieces[name][index]]
            values = [values for values, _ in pieces if values is not None]
            return np.concatenate(values or [np.zeros((0, 1))]), [places for _, places in pieces]

        first = snapshot(0)[1]

        def read(index: int, rows: slice) -> Array:
            values, places = snapshot(index)
            if places != first:
                raise InputError(
                    f"Its mesh changes in time, at {self._pieces[name][index][0][0]}. Write all "
                    "snapshots on one mesh."
                )
            return values[rows]

        yield read

    def _add(self, path: Path, time: float | None, part: str, label: float | None) -> None:
        summary = self._ask(summarise, path, time is None)
        files, pieces = [path, *summary.pieces], [path]
        self.structured = summary.structured
        if summary.pieces and not summary.structured:
            # DOLFINx leaves some arrays out of the .pvtu file, and VTK's reader would too.
            pieces, inner = summary.pieces, self._ask(summarise, summary.pieces[0], time is None)
            summary = inner if summary.time is None else summary
        time = summary.time if time is None else time
        for array, (centre, components) in summary.arrays.items():
            name, own_time, in_seconds = timed_array(array)
            if own_time is not None:
                self.format, self.time_unit = "VTK from COMSOL", "s" if in_seconds else None
            now = time if own_time is None else own_time
            times = self.variables.setdefault(name, SeriesVariable(centre, components)).times
            snapshots = self._pieces.setdefault(name, [])
            if times[-1:] != [now] or part in self._parts[name]:
                times.append(now)
                snapshots.append([])
                self._parts[name] = set()
            snapshots[-1] += [(piece, array) for piece in pieces]
            self._parts[name].add(part)
            self._files.setdefault(name, []).extend(files)
            if label is not None:
                self._labels.setdefault(name, []).append(label)

    def _ask(self, read: Callable[..., T], path: Path, argument: Any) -> T:
        # A parallel file is small, and stands for large ones.
        parallel = path.suffix.lower().startswith(".pvt")
        damaged = (
            f"It {'or a piece of it ' * parallel}is damaged or cut short. Write or copy it again."
        )
        with reading(path), path.open("rb"):
            size = path.stat().st_size * (1 + 2**16 * parallel)
            given = path, self._visit, argument
            return in_isolation(read, *given, size=size, damaged=damaged, again=True)


def _indexed(path: Path) -> list[tuple[float | None, str, Path]]:
    """The time, the part and the file of each entry of a .pvd file or ParaView's .series."""
    if path.suffix.lower() == ".series":
        listed = map(dict, json.loads(path.read_bytes())["files"])
        rows = [(entry.get("time"), "", entry["name"]) for entry in listed]
    else:
        entries = ElementTree.parse(path).getroot().iter("DataSet")
        rows = [(e.get("timestep") or None, e.get("part", ""), e.attrib["file"]) for e in entries]
    files = [path.parent / str(name).replace("\\", "/") for *_, name in rows]
    if any(time is None for time, *_ in rows):
        return [(None, "", file) for file in files]
    timed = [(float(str(t)), part, file) for (t, part, _), file in zip(rows, files, strict=True)]
    return [*sorted(timed, key=lambda entry: entry[0])]
