"""The folder of --out, and the files of a result in it."""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._version import __version__
from ..core.errors import InputError
from ..core.files import replacing
from ..core.result import plain

RESULT_VERSION = 1
RESULT, REPORT = "result.json", "report.html"


def check_folder(out: Path | None, inputs: Sequence[Path], names: Sequence[str]) -> None:
    """Refuse an --out that cannot take the results, before the work and without creating it."""
    if out is None:
        return
    existing = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not existing.is_dir():
        raise InputError(f"--out {out}: {existing} is not a folder. Choose another place.")
    if not os.access(existing, os.W_OK | os.X_OK) or not shutil.disk_usage(existing).free:
        raise InputError(f"--out {out}: {existing} is read-only or full. Choose another place.")
    for target in (out / name for name in names):
        if target.is_dir() or target.resolve() in [path.resolve() for path in inputs]:
            raise InputError(
                f"--out {out}: {target} is a folder or an input. Choose another place."
            )


def to_json(entries: dict[str, Any]) -> str:
    return json.dumps(plain(entries), indent=2, allow_nan=False)


def checksum(files: Sequence[Path]) -> str:
    """The SHA-256 of the files' bytes, one file after the other."""
    digest = hashlib.sha256()
    for part in dict.fromkeys(files):
        with part.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def stamped(entries: dict[str, Any], format_version: int) -> str:
    """The text of a JSON file, which starts with the versions of its format and of the program."""
    return to_json({"format_version": format_version, "version": __version__} | entries) + "\n"


def write_files(out: Path, files: Mapping[str, str | bytes]) -> None:
    """Save a result's files by name. None replaces an earlier one until all are written."""
    out.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as written:
        for name, content in files.items():
            scratch = written.enter_context(replacing(out / name))
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    # An earlier run's report must not stand beside this result.
    (out / REPORT).unlink(missing_ok=True)
