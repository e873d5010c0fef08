"""Write snapshots and checkpoints: each rank its own stretch, as raw bytes into the HDF5 file.

A commit goes in this order, each part flushed before the next: the snapshots, the state and the
status into the slot that is not in use; the counter that puts that slot in use; the XDMF index.
"""

import contextlib
import importlib.metadata
import json
import os
import platform
from collections.abc import Iterator

import h5py
import numpy as np
from petsc4py import PETSc

from ..._version import __version__
from ...core.arrays import Array
from ...core.errors import InputError
from ...core.files import replacing
from ...fem.collect import PointOrder
from ...fem.parallel import on_root, together
from ...fem.simulation import Simulation, State
from . import layout
from .index import write_index
from .layout import Header, Status
from .place import Place
from .region import Region, cut


def software_versions() -> str:
    found = {
        "metaid-fem": __version__,
        "python": platform.python_version(),
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "hdf5": h5py.version.hdf5_version,
    }
    for name in ("fenics-dolfinx", "dolfinx_mpc", "numpy", "scipy"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return json.dumps(found)


def begin(place: Place, header: Header, wave: Simulation, region: Region | None) -> None:
    """Lay out a recording with nothing recorded. An old one stays until the new one is whole."""
    order = PointOrder(wave.space)
    points, cells = order.whole_mesh()
    assert wave.velocity is not None
    velocity = order.whole(wave.velocity)

    def create() -> None:
        rows, kept = cut(points, cells, region)
        # XDMF has no geometry of one coordinate.
        padded = np.pad(points[rows], ((0, 0), (0, max(2 - points.shape[1], 0))))
        mesh = {"points": padded, "cells": kept, "rows": rows}
        fixed = sum(array.nbytes for array in mesh.values()) + 5 * 8 * order.size
        needed = fixed + layout.bytes_needed(header.snapshots + 16, len(rows))
        place.require_room(needed, replacing=True)
        with _writing(place), replacing(place.heavy) as scratch:
            layout.create(scratch, header, mesh, velocity[rows], order.size)
            place.index.unlink(missing_ok=True)

    on_root(wave.space.comm, create)


def refresh_index(place: Place) -> None:
    """Make the index list what is recorded: a kill may have come between the two."""
    with h5py.File(place.heavy, "r") as file:
        header, status = layout.read_header(file)
        shapes = file["mesh/points"].shape, file["mesh/cells"].shape
    with _writing(place):
        write_index(place.index, place.heavy.name, *shapes, header.dt, status.recorded)


class Writer:
    """Goes on with a recording that `begin` laid out. `recorded` counts uncommitted ones too."""

    def __init__(self, place: Place, wave: Simulation) -> None:
        self._place, self._wave, self._comm = place, wave, wave.space.comm
        self._order = PointOrder(wave.space)
        self.status, self._offsets = on_root(self._comm, self._survey)
        self.recorded = self.status.recorded
        stretch = self._order.stretch
        with together(self._comm), h5py.File(place.heavy, "r") as file:
            rows = file["mesh/rows"][:]
            slot = file[f"checkpoints/{self.status.slot}"]
            saved = [slot[name][stretch.start : stretch.stop] for name in layout.STATE_VECTORS]
        self._first, last = np.searchsorted(rows, [stretch.start, stretch.stop]).tolist()
        self._kept = rows[self._first : last] - stretch.start
        self.start = wave.initial
        if self.status.commits:
            u, impulse = map(self._order.to_nodes, saved)
            self.start = State(self.status.step, u, impulse, tuple(self.status.growth))
        with together(self._comm):
            # Write-only, so that no NFS client fills up a page with another rank's stale bytes.
            self._file = os.open(place.heavy, os.O_WRONLY)

    def close(self) -> None:
        os.close(self._file)

    def append(self, values: Array) -> None:
        stretch = self._order.from_nodes(values)[self._kept]
        with together(self._comm), _writing(self._place):
            self._put(stretch, self._offsets.snapshots[self.recorded], self._first)
        self.recorded += 1

    def commit(self, state: State) -> None:
        """Make the snapshots so far last, with `state` to go on from."""
        warnings = [notice.to_dict() for notice in self._wave.notices.values()]
        growth = [float(value) for value in state.growth]
        status = Status(self.status.commits + 1, self.recorded, state.index, growth, warnings)
        vectors = [self._order.from_nodes(getattr(state, name)) for name in layout.STATE_VECTORS]
        with together(self._comm), _writing(self._place):
            for vector, offset in zip(vectors, self._offsets.states[status.slot], strict=True):
                self._put(vector, offset, self._order.stretch.start)
            if self._comm.rank == 0:
                slot = self._offsets.status + status.slot * layout.STATUS_BYTES
                self._write(status.encoded(), slot)
            os.fsync(self._file)
        on_root(self._comm, lambda: self._count(status.commits))
        self.status = status
        on_root(self._comm, lambda: refresh_index(self._place))

    def _survey(self) -> tuple[Status, layout.Offsets]:
        with h5py.File(self._place.heavy, "r") as file:
            header, status = layout.read_header(file)
            missing = layout.bytes_needed(header.snapshots - status.recorded, len(file["velocity"]))
            if status.commits:
                self._place.require_room(missing, replacing=False)
            return status, layout.read_offsets(file, header)

    def _count(self, commits: int) -> None:
        with _writing(self._place):
            self._write(commits.to_bytes(8, "little"), self._offsets.commits)
            os.fsync(self._file)

    def _put(self, values: Array, dataset: int, first: int) -> None:
        self._write(values.astype("<f8", copy=False).tobytes(), dataset + 8 * first)

    def _write(self, data: bytes, offset: int) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.pwrite(self._file, rest, offset + len(data) - len(rest)) :]


@contextlib.contextmanager
def _writing(place: Place) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        number = getattr(error, "errno", None)
        raise InputError(
            f"{place.index} could not be written: {os.strerror(number) if number else error}. "
            "What was saved before is readable. Make room on the disk, and run again with --resume."
        ) from None
