"""Where a recording goes: its names, the lock, what is there already, and the room.

Nothing here is collective.
"""

import contextlib
import fcntl
import glob
import os
import resource
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import h5py

from ...core.errors import InputError
from ...core.memory import format_bytes
from ..hdf5_files import open_hdf5
from .layout import Header, Status, is_recording, read_header

# The ranks of a job that was killed a moment ago may still be dying.
LOCK_PATIENCE = 5.0


class Place:
    def __init__(self, path: Path) -> None:
        if path.suffix != ".xdmf" or ":" in path.name or not path.name.isprintable():
            raise InputError(
                f"{path} cannot name a recording. Give a name that ends in .xdmf and has no colon."
            )
        self.index, self.heavy = path, path.with_suffix(".h5")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. The system drops the lock of a process that is killed."""
        try:
            self.index.parent.mkdir(parents=True, exist_ok=True)
        except FileExistsError as error:
            raise InputError(f"{error.filename} is not a folder. Choose another place.") from None
        lock = self.index.with_name(f".{self.index.name}.lock")
        deadline = time.monotonic() + LOCK_PATIENCE
        while (descriptor := _try_lock(lock)) is None:
            if time.monotonic() > deadline:
                raise InputError(
                    f"Another job is writing {self.index}. Wait for it, or choose another name."
                )
            time.sleep(0.1)
        try:
            self._remove_scratch_files()
            yield
        finally:
            lock.unlink(missing_ok=True)
            os.close(descriptor)

    def found(
        self, fingerprint: str, resume: bool, overwrite: bool
    ) -> tuple[Header, Status] | None:
        """The recording to go on with, or None if a new one may be made here."""
        present = [path for path in (self.index, self.heavy) if os.path.lexists(path)]
        for path in filter(Path.is_dir, present):
            raise InputError(f"{path} is a folder. Choose another name.")
        if overwrite or not present:
            return None
        if not resume:
            raise InputError(
                f"{present[0]} exists. Continue it with --resume, replace it with --overwrite, "
                "or choose another name."
            )
        if h5py.is_hdf5(self.heavy):
            with open_hdf5(self.heavy) as file:
                if is_recording(file):
                    header, status = read_header(file)
                    if header.fingerprint == fingerprint:
                        return header, status
                    raise InputError(
                        f"The case, or its mesh, has changed since {self.index} was begun. "
                        f"Restore it (`metaid inspect {self.index}` shows it), start anew with "
                        "--overwrite, or choose another name."
                    )
        raise InputError(
            f"{present[0]} exists, but {self.heavy} is missing or not a recording of `metaid "
            "simulate`. Replace it with --overwrite, or choose another name."
        )

    def require_room(self, needed: int, *, replacing: bool) -> None:
        free = shutil.disk_usage(self.index.parent).free
        if replacing and self.heavy.is_file():
            free += 512 * self.heavy.stat().st_blocks
        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        room = f"{format_bytes(free)} is free there"
        if limit != resource.RLIM_INFINITY and limit < free:
            free, room = limit, f"files are limited to {format_bytes(limit)} (ulimit -f)"
        if needed > free:
            raise InputError(
                f"{self.index} needs about {format_bytes(needed)} of disk, and {room}. Make room, "
                "or record less: fewer steps, or a window."
            )

    def _remove_scratch_files(self) -> None:
        """Those that a killed job has left."""
        for suffix in (self.index.suffix, self.heavy.suffix):
            start, end = f".{self.index.stem}.", f".part{suffix}"
            for path in self.index.parent.glob(f"{glob.escape(start)}*{end}"):
                if path.name[len(start) : -len(end)].isdigit():
                    path.unlink()


def _try_lock(path: Path) -> int | None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file between our opening and our locking it.
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    except (BlockingIOError, FileNotFoundError):
        pass
    except OSError:
        # Some cluster file systems have no locks.
        return descriptor
    os.close(descriptor)
    return None
