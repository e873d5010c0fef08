"""The folder of --out, and result.json in it: a result with a record of where it came from."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._version import __version__
from ..core.errors import InputError
from ..core.files import write_text
from ..core.result import plain

FORMAT_VERSION = 1
RESULT, REPORT = "result.json", "report.html"


def check_folder(
    out: Path | None, inputs: Sequence[Path], names: Sequence[str] = (RESULT, REPORT)
) -> None:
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


def write_result(out: Path, entries: dict[str, Any]) -> None:
    out.mkdir(parents=True, exist_ok=True)
    head = {"format_version": FORMAT_VERSION, "version": __version__}
    write_text(out / RESULT, to_json(head | entries) + "\n")
    # An earlier run's report must not stand beside this result.
    (out / REPORT).unlink(missing_ok=True)
