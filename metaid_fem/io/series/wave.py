"""A series on disk as a wave: each rank reads a stretch of one snapshot at a time."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from ...core.arrays import Array
from ...core.errors import DataError
from ...fem.meshes import mesh_from_arrays
from ...fem.parallel import WORLD, Gather, block, guard_against_hangs, on_root, reduced, together
from ...fem.space import Space
from ...fem.wave import Wave
from ..guard import reading
from ..recording.edges import Edges, read_edges, space_with
from .opening import open_series
from .selection import Selection, select

# Of the field's size. Single precision and loose solves stay below it.
SEAM = 1e-4
PathLike = str | os.PathLike[str]


def read_recording(
    path: PathLike | Iterable[PathLike],
    *,
    var: str | None = None,
    boundary: str | None = None,
    crop: str | None = None,
    dt: float | None = None,
    comm: Any = None,
) -> Wave:
    """Open a recording, or another solver's series on a mesh, as a wave. Collective.

    Parameters
    ----------
    path : path or list of paths
        A .xdmf, .pvd or .bp, or the VTK files of one series.
    var : str, optional
        The name of the field, or of a component as in "u[0]", if the file has several.
    boundary : str, optional
        As for `Space`. By default it is that of our own recordings, and "window" for other files.
    crop : str, optional
        The snapshots to keep by number, and a region by coordinates, as in
        "t=10:200:2,x=0.25:0.75".
    dt : float, optional
        The time between two snapshots, in place of the times in another solver's file.
    comm : MPI.Comm, optional
        The ranks that share the mesh. By default all do.

    Returns
    -------
    Wave
        It is read, one snapshot at a time, whenever it is iterated.

    Examples
    --------
    >>> import meshio, numpy as np, metaid_fem as mf
    >>> x, cells = np.linspace(0, 1, 41), [("line", np.c_[:40, 1:41])]
    >>> with meshio.xdmf.TimeSeriesWriter("wave.xdmf") as file:
    ...     file.write_points_cells(np.c_[x, 0 * x], cells)
    ...     for t in np.linspace(0, 1, 41):
    ...         file.write_data(t, {"u": np.sin(6 * (x - 0.5 * t))})
    >>> mf.identify(mf.read_recording("wave.xdmf")).mu.round(2)
    array([[0.25]])
    """
    guard_against_hangs()
    comm = WORLD if comm is None else comm
    paths = [Path(name) for name in ([path] if isinstance(path, str | os.PathLike) else path)]
    selection = on_root(comm, lambda: select(open_series(paths), var, boundary, crop, dt))
    return RecordedWave(selection, comm)


class RecordedWave(Wave):
    """`axes` are the file's names of the coordinates that the mesh spans."""

    def __init__(self, selection: Selection, comm: MPI.Comm) -> None:
        self._selection, series = selection, selection.series
        if selection.imaginary:
            raise DataError(
                f"{series.path}: {selection.label} is complex, given by frequency and not in time. "
                "`metaid curve` gives the law at each frequency. If its times are times, choose "
                f"the variable {selection.name}."
            )
        with together(comm):
            parts, edges = _parts(selection, comm.size) if comm.rank == 0 else (None, None)
        cells, points, rows, (first, stop), self.axes = comm.scatter(parts)
        mesh, boundary = mesh_from_arrays(comm, cells, points)[0], selection.boundary
        space = space_with(edges, mesh) if boundary == "window" else Space(mesh, boundary)
        super().__init__(space, selection.dt, len(selection.numbers) - 1)
        self.start = selection.start
        self.notices = {notice.code: notice for notice in selection.notices}

        readers = comm.size if selection.sliceable else 1
        part = block(stop - first, readers, comm.rank) if comm.rank < readers else range(0)
        self._rows = slice(first + part.start, first + part.stop)
        rows_of_dofs = Gather(comm, len(rows), space.input_ids[: space.owned_dofs])(rows)
        self._to_dofs = Gather(comm, len(part), rows_of_dofs - first)

        if series.recording is not None:
            header = series.recording.header
            self.tolerance, self.excluded = header.tolerance, header.excluded
            self.forced = bool(self.excluded)
            self.native = header.every == selection.numbers.step == 1
            if self.native and selection.numbers.start == 0:
                with together(comm), reading(series.path):
                    velocity = series.velocity(self._rows)
                self.velocity = self._to_dofs(velocity)[space.node_dofs]

    def snapshots(self) -> Iterator[Array]:
        selection, space = self._selection, self.space
        series, reads = selection.series, self._rows.stop > self._rows.start
        with contextlib.ExitStack() as stack:
            with together(space.comm), reading(series.path):
                read = stack.enter_context(selection.reader()) if reads else None
            for number in selection.numbers:
                with together(space.comm), reading(series.path):
                    stretch = read(number, self._rows) if read else np.zeros(0)
                dofs = self._to_dofs(stretch)
                if space.boundary == "periodic" and series.recording is None:
                    self._check_seam(dofs, number)
                yield dofs[space.node_dofs]

    def missing(self) -> Array:
        """The nodes that are NaN in any snapshot. Collective."""
        mask = np.zeros(self.space.points.shape[1], dtype=bool)
        if self._selection.series.recording is not None:
            return mask
        lost = []
        for values in self.snapshots():
            mask |= np.isnan(values)
            lost.append(mask.sum())
        total, *counts = reduced(self.space.comm, [len(mask), *lost])
        # An outline or a dead node is masked. A failed snapshot would leave nothing to fit.
        failed = np.flatnonzero(2 * (total - np.array(counts)) <= total - counts[0])
        if len(failed):
            raise DataError(
                f"{self._selection.series.path}: By snapshot {self._selection.numbers[failed[0]]}, "
                "most points have held NaN. Keep the whole snapshots with --crop t=FIRST:LAST."
            )
        return mask

    def _check_seam(self, dofs: Array, number: int) -> None:
        space = self.space
        images = space.nodes_to_dofs(dofs[space.node_dofs])[: space.owned_dofs]
        local = [np.abs(part).max(initial=0) for part in (dofs - images, dofs)]
        gap, size = reduced(space.comm, local, MPI.MAX)
        if gap > SEAM * size and "not-periodic" not in self.notices:
            self.notify(
                "not-periodic",
                f"The field was declared periodic, but in snapshot {number} its values on opposite "
                f"faces differ by {gap / size:.2g} of its size. Use the boundary window.",
            )


def _parts(selection: Selection, ranks: int) -> tuple[list[tuple], Edges | None]:
    mesh, rows, axes = selection.mesh()
    mesh.require_solid(selection.series.path)
    parts = (np.array_split(array, ranks) for array in (mesh.cells, mesh.points, rows))
    stretch, series, edges = (int(rows[0]), int(rows[-1]) + 1), selection.series, None
    if series.recording is not None:
        with reading(series.path):
            edges = read_edges(series.data_files(selection.name)[0], rows)
    return [(*part, stretch, axes) for part in zip(*parts, strict=True)], edges
