"""NumPy's .npz archives. A large member is unpacked to a temporary file and mapped."""

import contextlib
import functools
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, TooLargeError
from ...core.memory import format_bytes
from . import npy
from .contents import Contents, Index, Variable
from .foreign import refuse_by_name

_LOCAL_HEADER_BYTES = 30


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    archive = open_files.enter_context(zipfile.ZipFile(path))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        refuse_by_name(path)
        raise InputError(
            "It is a zip archive without NumPy arrays. Unpack it, or if it is a spreadsheet, "
            "save it as CSV."
        )
    return Contents("NumPy .npz", [_variable(path, archive, m, open_files) for m in members])


def _variable(
    path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo, open_files: contextlib.ExitStack
) -> Variable:
    name = member.filename.removesuffix(".npy")
    with archive.open(member) as stream:
        header = npy.read_header(stream)
        start = stream.tell()

    @functools.cache
    def slicer() -> Callable[[Index], Array]:
        if header.bytes <= npy.MAPPED_BYTES:
            with archive.open(member) as stream:
                return np.lib.format.read_array(stream, allow_pickle=False).__getitem__
        if member.compress_type == zipfile.ZIP_STORED:
            file = open_files.enter_context(path.open("rb"))
            file.seek(member.header_offset + _LOCAL_HEADER_BYTES - 4)
            name_and_extra = sum(int.from_bytes(file.read(2), "little") for _ in range(2))
            return npy.mapped(file, file.tell() + name_and_extra + start, header)
        if member.file_size > shutil.disk_usage(tempfile.gettempdir()).free:
            raise TooLargeError(
                f"Unpacking {name!r} needs {format_bytes(member.file_size)} in "
                f"{tempfile.gettempdir()}. Point TMPDIR to a larger disk."
            )
        scratch = open_files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with archive.open(member) as stream:
            shutil.copyfileobj(stream, scratch)
        return npy.mapped(scratch, start, header)

    place = tuple(name.split("/"))
    return Variable(name, place, header.shape, header.dtype, lambda index: slicer()(index))
