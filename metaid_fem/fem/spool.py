"""Keep a wave on disk, so that measuring distances from it need not compute it again."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import psutil

from ..core.arrays import Array
from ..core.memory import available_memory
from .spectral import fft_of
from .wave import Relay, Wave


class Spooled(Relay):
    """The first whole pass is exact. Later ones are read back, in single precision after the start.

    The file has no name, so it goes with the process. Without room for it, every pass computes.
    With `spectral` it holds the spectra.
    """

    def __init__(self, source: Wave, folder: Path, spectral: bool = False) -> None:
        super().__init__(source)
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._transform = fft_of(self.space, "The fourier engine") if spectral else None
        self._first, self._size = np.zeros(0), 0

    def snapshots(self) -> Iterator[Array]:
        if self._file is None:
            yield from self._record()
            return
        yield self._first.copy()
        for stored in self._replay(self._file):
            values = stored.astype(float)
            yield self._transform.backward(values.view(complex)) if self._transform else values

    def spectra(self) -> Iterator[Array]:
        if self._file is None or self._transform is None:
            yield from super().spectra()
            return
        yield self._transform.forward(self._first)
        for stored in self._replay(self._file):
            yield stored.view(np.complex64)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _record(self) -> Iterator[Array]:
        comm, file = self.space.comm, None
        size = 4 * self.steps * comm.allreduce(len(self.space.node_dofs))
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                if size < _room(self._folder):
                    file = stack.enter_context(
                        tempfile.TemporaryFile(dir=self._folder, buffering=0)
                    )
            for index, values in enumerate(self.source.snapshots()):
                stored = self._transform.forward(values).view(float) if self._transform else values
                if index == 0:
                    self._first, self._size = values.copy(), len(stored)
                elif file is not None and not _append(file, stored):
                    file.close()
                    file = None
                yield values
            if all(comm.allgather(file is not None)):
                self._file = file
                stack.pop_all()

    def _replay(self, file: IO[bytes]) -> Iterator[Array]:
        for index in range(self.steps):
            file.seek(4 * index * self._size)
            yield np.fromfile(file, np.float32, self._size)


def _append(file: IO[bytes], values: Array) -> bool:
    try:
        return file.write(values.astype(np.float32).data) == 4 * len(values)
    except OSError:
        return False


def _room(folder: Path) -> float:
    """Half the free disk space; little where the file system is itself memory."""
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    above = (folder.resolve(), *folder.resolve().parents)
    in_memory = next((kinds[path] for path in above if path in kinds), "") == "tmpfs"
    free = shutil.disk_usage(folder).free / 2
    return min(free, available_memory() / 20) if in_memory else free
