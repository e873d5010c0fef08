"""Open HDF5 files, also on file systems that cannot lock them."""

import errno
from pathlib import Path
from typing import Any, Literal

import h5py

# What NFS without a lock service, Lustre and Cray's DVS (524) answer to flock.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)
# HDF5 wants all handles on one file to agree about locking, so the finding is kept.
_devices_without_locks: set[int] = set()


def open_hdf5(path: Path | str, mode: Literal["r", "r+", "w"] = "r", **options: Any) -> h5py.File:
    """`h5py.File`, with HDF5's own lock wherever the file system has locks.

    A lock that another program holds still raises `BlockingIOError`.
    """
    device = Path(path).resolve().parent.stat().st_dev
    if device not in _devices_without_locks:
        try:
            return h5py.File(path, mode, **options)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
        _devices_without_locks.add(device)
    return h5py.File(path, mode, locking=False, **options)
