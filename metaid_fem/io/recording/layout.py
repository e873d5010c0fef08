"""The HDF5 file of a recording, as docs/recordings.md describes it. Nothing here is collective.

HDF5's own structures do not survive a kill while they change. So the file is laid out whole
before the run, and from then on only the bytes of its contiguous datasets are written.
"""

import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, Notice
from ...data.regions import Region, from_json
from ..hdf5_files import open_hdf5

# Version 2 is for a recording that needs its regions or its edges to be identified rightly.
FORMAT, FORMAT_VERSION = "metaid-fem recording", 2
STATUS_BYTES = 8192
STATE_VECTORS = ("u", "impulse")
# HDF5's and the XML's part of each snapshot.
OVERHEAD_BYTES = 2048


@dataclass(frozen=True)
class Header:
    """What is known before the run: `snapshots` are planned, `every` steps and `dt` apart.

    `regions` is the JSON of those that hold sources and layers. `boundary` is "window" if no other
    single word fits; the file then holds the `Edges` too.
    """

    case: str
    fingerprint: str
    software: str
    boundary: str
    dt: float
    every: int
    snapshots: int
    tolerance: float
    regions: str = "[]"

    @property
    def excluded(self) -> tuple[Region, ...]:
        return tuple(map(from_json, json.loads(self.regions)))


@dataclass(frozen=True)
class Status:
    """After `commits` commits, `recorded` snapshots and the state at `step` are on disk."""

    commits: int = 0
    recorded: int = 0
    step: int = 0
    growth: list[float] = field(default_factory=list)
    warnings: list[dict[str, str]] = field(default_factory=list)

    @property
    def slot(self) -> int:
        return self.commits % 2

    @property
    def notices(self) -> list[Notice]:
        return [Notice(warning["code"], warning["message"]) for warning in self.warnings]

    def encoded(self) -> bytes:
        entries = asdict(self)
        length = STATUS_BYTES // max(len(self.warnings), 1)
        while len(text := json.dumps(entries).encode()) > STATUS_BYTES:
            length = length * 3 // 4
            entries["warnings"] = [w | {"message": w["message"][:length]} for w in self.warnings]
        return text.ljust(STATUS_BYTES, b"\0")


@dataclass(frozen=True)
class Offsets:
    """Where the bytes of each dataset begin in the file."""

    commits: int
    status: int
    states: list[list[int]]
    snapshots: list[int]


def create(
    path: Path, header: Header, mesh: dict[str, Array], velocity: Array, state_size: int
) -> None:
    """`mesh` holds the recorded points, their rows in the simulated mesh, the cells, and edges."""
    version = FORMAT_VERSION if header.excluded or "held" in mesh else 1
    with open_hdf5(path, "w") as file:
        file.attrs.update(asdict(header), format=FORMAT, format_version=version)
        file["commits"] = np.zeros(1, dtype="<i8")
        file["status"] = np.array([Status().encoded()] * 2, dtype=f"S{STATUS_BYTES}")
        for name, array in mesh.items():
            file[f"mesh/{name}"] = array
        file["velocity"] = velocity
        # Written out, so that a last checkpoint still finds room when the disk has filled.
        for slot in (0, 1):
            for name in STATE_VECTORS:
                file[f"checkpoints/{slot}/{name}"] = np.zeros(state_size, dtype="<f8")
        unwritten = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        unwritten.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        unwritten.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        group, shape = file.create_group("u"), h5py.h5s.create_simple(velocity.shape)
        for index in range(header.snapshots):
            h5py.h5d.create(group.id, b"%d" % index, h5py.h5t.IEEE_F64LE, shape, unwritten)


def bytes_needed(snapshots: int, points: int) -> int:
    return snapshots * (8 * points + OVERHEAD_BYTES)


def is_recording(file: h5py.File) -> bool:
    return str(file.attrs.get("format")) == FORMAT


def read_header(file: h5py.File) -> tuple[Header, Status]:
    try:
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{file.filename} has format version {version}, and this metaid-fem reads up to "
                f"{FORMAT_VERSION}. Install a newer one."
            )
        names = [entry.name for entry in fields(Header) if version > 1 or entry.name != "regions"]
        header = Header(**{name: _plain(file.attrs[name]) for name in names})
        _ = header.excluded
        commits = int(file["commits"][0])
        status = Status(**json.loads(file["status"][commits % 2]))
        if status.commits != commits or not 0 < header.dt < math.inf:
            raise ValueError("its entries contradict each other")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{file.filename} is damaged ({error}). Restore it, or simulate anew with --overwrite."
        ) from None
    return header, status


def read_offsets(file: h5py.File, header: Header) -> Offsets:
    def offset(name: str) -> int:
        if name not in file or (start := file[name].id.get_offset()) is None:
            raise InputError(
                f"{file.filename} has been repacked or edited, so it cannot be continued. Resume "
                "the original, or start anew with --overwrite."
            )
        return start

    states = [[offset(f"checkpoints/{slot}/{name}") for name in STATE_VECTORS] for slot in (0, 1)]
    snapshots = [offset(f"u/{index}") for index in range(header.snapshots)]
    return Offsets(offset("commits"), offset("status"), states, snapshots)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
