"""VTK time series: a .pvd index of .vtu or .pvtu files, or such files themselves."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from .source import Mesh, Read, Series, SeriesVariable
from .vtk_files import GHOSTS, Piece, pieces_of, read_piece, read_time, variables_in
from .welding import weld


class VtkSeries(Series):
    format, sliceable = "VTK", False

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__(paths[0])
        # For each variable and snapshot, the files that make it up.
        self._files: dict[str, list[list[Path]]] = {}
        is_index = self.path.suffix.lower() == ".pvd"
        parts: dict[str, set[str]] = {}
        for time, part, path in _indexed(self.path) if is_index else _listed(paths):
            pieces = pieces_of(path)
            for name, kind in variables_in(pieces[0]).items():
                times = self.variables.setdefault(name, SeriesVariable(kind)).times
                snapshots = self._files.setdefault(name, [])
                if times[-1:] != [time] or part in parts[name]:
                    times.append(time)
                    snapshots.append([])
                    parts[name] = set()
                snapshots[-1] += pieces
                parts[name].add(part)

    def mesh(self, name: str) -> Mesh:
        return _Joined(self._pieces(name, 0)).mesh

    def data_files(self, name: str) -> list[Path]:
        return [path for snapshot in self._files[name] for path in snapshot]

    @contextlib.contextmanager
    def reader(self, name: str) -> Iterator[Read]:
        joined = _Joined(self._pieces(name, 0))
        yield lambda index, rows: joined.values(self._pieces(name, index))[rows]

    def _pieces(self, name: str, index: int) -> list[Piece]:
        return [read_piece(path, name) for path in self._files[name][index]]


class _Joined:
    """One mesh from pieces that repeat the points, and perhaps the cells, where they meet."""

    def __init__(self, pieces: list[Piece]) -> None:
        meshes = [piece.mesh for piece in pieces if len(piece.mesh.cells)]
        if len(kinds := sorted({mesh.cell_type for mesh in meshes})) != 1:
            raise InputError(f"Its cells are {kinds or 'missing'}. Write one type of cell.")
        self._points = np.concatenate([mesh.points for mesh in meshes])
        starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
        cells = np.concatenate([m.cells + start for m, start in zip(meshes, starts, strict=False)])
        ghosts = np.concatenate([piece.ghosts for piece in pieces if len(piece.mesh.cells)])
        self._originals, self._numbers, cells = weld(self._points, cells, ghosts)
        is_copy = self._originals[self._numbers] != np.arange(len(ghosts))
        self._repeats = np.flatnonzero(is_copy & ~ghosts)
        self.mesh = Mesh(self._points[self._originals], cells, kinds[0])

    def values(self, pieces: list[Piece]) -> Array:
        filled = [piece for piece in pieces if len(piece.mesh.cells)]
        points = np.concatenate([self._points[:0], *(piece.mesh.points for piece in filled)])
        if not np.array_equal(points, self._points):
            raise InputError("Its mesh changes in time. Write all snapshots on one mesh.")
        stored = np.concatenate([piece.values for piece in filled])
        values = stored[self._originals]
        jump = np.abs(stored[self._repeats] - values[self._numbers[self._repeats]]).max(initial=0)
        if jump > 1e-5 * np.abs(values).max():
            raise DataError(
                f"The field is discontinuous: it jumps by {jump:.3g} between points that coincide "
                f"and are not marked in {GHOSTS}. Interpolate it into Lagrange elements of degree "
                "1, and update its ghost values before writing."
            )
        return values


def _indexed(path: Path) -> list[tuple[float | None, str, Path]]:
    """The time, the part and the file of each entry."""
    entries = ElementTree.parse(path).getroot().iter("DataSet")
    found = [
        (e.get("timestep"), e.get("part", ""), path.parent / e.attrib["file"]) for e in entries
    ]
    if not all(time for time, *_ in found):
        return [(None, "", file) for *_, file in found]
    timed = [(float(str(time)), part, file) for time, part, file in found]
    timed.sort(key=lambda entry: entry[0])
    return [*timed]


def _listed(paths: Sequence[Path]) -> list[tuple[float | None, str, Path]]:
    """In the order of the numbers in their names, since a shell puts u10 before u2."""

    def natural(path: Path) -> list[float | str]:
        parts = re.split(r"(\d+(?:\.\d+)?)", str(path))
        return [float(part) if place % 2 else part for place, part in enumerate(parts)]

    return [(read_time(path), "", path) for path in sorted(paths, key=natural)]
