"""Write snapshots and checkpoints: as raw bytes into the HDF5 file, and from rank 0 alone.

NFS caches whole pages, so two machines that write next to each other may undo each other's bytes.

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
from ..hdf5_files import open_hdf5
from . import layout
from .edges import edges_of
from .index import write_index
from .layout import Header, Status
from .place import Place
from .region import Region, cut


def software_versions() -> str:
    versions = {
        "metaid-fem": __version__,
        "python": platform.python_version(),
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "hdf5": h5py.version.hdf5_version,
    }
    for name in ("fenics-dolfinx", "dolfinx_mpc", "numpy", "scipy"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return json.dumps(versions)


def begin(place: Place, header: Header, wave: Simulation, region: Region | None) -> None:
    """Lay out a recording with nothing recorded. An old one stays until the new one is whole."""
    order = PointOrder(wave.space)
    points, cells = order.whole_mesh()
    assert wave.velocity is not None
    velocity = order.whole(wave.velocity)
    edges = edges_of(wave.space, order)

    def create() -> None:
        rows, kept = cut(points, cells, region)
        # XDMF has no geometry of one coordinate.
        padded = np.pad(points[rows], ((0, 0), (0, max(2 - points.shape[1], 0))))
        mesh = {"points": padded, "cells": kept, "rows": rows}
        if edges is not None:
            mesh |= edges.within(points, cells, rows).to_arrays()
        fixed = sum(array.nbytes for array in mesh.values()) + 5 * 8 * order.size
        needed = fixed + layout.bytes_needed(header.snapshots + 16, len(rows))
        place.require_room(needed, replacing=True)
        with _writing(place), replacing(place.heavy) as scratch:
            layout.create(scratch, header, mesh, velocity[rows], order.size)
            place.index.unlink(missing_ok=True)

    on_root(wave.space.comm, create)


def refresh_index(place: Place) -> None:
    """Make the index list what is recorded: a kill may have come between the two."""
    with open_hdf5(place.heavy) as file:
        header, status = layout.read_header(file)
        shapes = file["mesh/points"].shape, file["mesh/cells"].shape
    with _writing(place):
        write_index(place.index, place.heavy.name, *shapes, header.dt, status.recorded)


class Writer:
    """Goes on with a recording that `begin` laid out. `recorded` counts uncommitted ones too."""

    def __init__(self, place: Place, wave: Simulation) -> None:
        self._place, self._wave, self._comm = place, wave, wave.space.comm
        self._order = PointOrder(wave.space)
        self._file, self._rows, saved = -1, np.zeros(0, dtype=int), [np.zeros(0)] * 2
        self.status, self._offsets = on_root(self._comm, self._survey)
        self.recorded, self.start = self.status.recorded, wave.initial
        with together(self._comm):
            if self._comm.rank == 0:
                with open_hdf5(place.heavy) as file:
                    self._rows, slot = file["mesh/rows"][:], file[f"checkpoints/{self.status.slot}"]
                    saved = [slot[name][:] for name in layout.STATE_VECTORS]
                self._file = os.open(place.heavy, os.O_WRONLY)
        if self.status.commits:
            u, impulse = map(self._order.spread, saved)
            self.start = State(self.status.step, u, impulse, tuple(self.status.growth))

    def close(self) -> None:
        if self._comm.rank == 0:
            os.close(self._file)

    def append(self, values: Array) -> None:
        whole = self._order.whole(values)
        with together(self._comm), _writing(self._place):
            if self._comm.rank == 0:
                self._put(whole[self._rows], self._offsets.snapshots[self.recorded])
        self.recorded += 1

    def commit(self, state: State) -> None:
        """Make the snapshots so far last, with `state` to go on from."""
        warnings = [notice.to_dict() for notice in self._wave.notices.values()]
        growth = [float(value) for value in state.growth]
        status = Status(self.status.commits + 1, self.recorded, state.index, growth, warnings)
        vectors = [self._order.whole(getattr(state, name)) for name in layout.STATE_VECTORS]
        on_root(self._comm, lambda: self._save(status, vectors))
        self.status = status
        on_root(self._comm, lambda: refresh_index(self._place))

    def _survey(self) -> tuple[Status, layout.Offsets]:
        with open_hdf5(self._place.heavy) as file:
            header, status = layout.read_header(file)
            missing = layout.bytes_needed(header.snapshots - status.recorded, len(file["velocity"]))
            if status.commits:
                self._place.require_room(missing, replacing=False)
            return status, layout.read_offsets(file, header)

    def _save(self, status: Status, vectors: list[Array]) -> None:
        with _writing(self._place):
            for vector, offset in zip(vectors, self._offsets.states[status.slot], strict=True):
                self._put(vector, offset)
            self._write(status.encoded(), self._offsets.status + status.slot * layout.STATUS_BYTES)
            os.fsync(self._file)
            self._write(status.commits.to_bytes(8, "little"), self._offsets.commits)
            os.fsync(self._file)

    def _put(self, values: Array, dataset: int) -> None:
        self._write(values.astype("<f8", copy=False).tobytes(), dataset)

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
