"""Choose a reader by a file's first bytes, since its name proves nothing."""

import contextlib
import importlib
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ..encoding import decode
from ..guard import reading
from .composites import recombined
from .contents import Contents
from .foreign import refuse_by_name, refuse_by_signature

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"MATLAB 7.3": "hdf5",
    b"MATLAB 5": "matlab",
}
_TEXT_SUFFIXES = (".uff", ".unv", ".hdr", ".json", ".msh", ".mhd", ".nhdr")
_BINARY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".nc")
READABLE = ".npy, .npz, MATLAB v5 or v7.3, HDF5, NetCDF or a text table"


def read_contents(path: Path, open_files: contextlib.ExitStack) -> Contents:
    """List a file. Its variables can be read until `open_files` closes."""
    with reading(path):
        reader = importlib.import_module(f".{reader_of(path)}", __package__)
        contents = reader.read(path, open_files)
        return replace(contents, variables=recombined(contents.variables))


def reader_of(path: Path) -> str:
    """The name of the module that reads this file."""
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    if not path.is_file():
        refuse_by_name(path)
        raise InputError(
            f"It is a folder, pipe or device. Give a file: {READABLE}. For a folder of snapshots, "
            "give all their files, as in FOLDER/*.h5."
        )
    try:
        with path.open("rb") as file:
            head = file.read(4096 + len(_HDF5))
    except PermissionError:
        raise InputError("You may not read it. Check its permissions.") from None
    if not head:
        raise InputError("The file is empty. Copy or export it again.")
    # HDF5 allows a block of the user's own before its signature.
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)):
        return "hdf5"
    for signature, reader in _SIGNATURES.items():
        if head.startswith(signature):
            return reader
    refuse_by_signature(head, path)
    # A text table may have any name.
    if not "".join(decode(head[:4096]) or []).strip() or path.suffix.lower() in _TEXT_SUFFIXES:
        refuse_by_name(path)
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(
            f"It does not begin as a {path.suffix} file does, so it is damaged or of another "
            f"kind. Export it again as {READABLE}."
        )
    return "tables"
