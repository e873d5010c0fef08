"""Print a result, and save it with a record of where it came from."""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._version import __version__
from ..core.errors import InputError
from ..core.files import write_text
from ..core.result import Result, plain
from ..grid.field import Field
from ..report.table import format_facts, format_result

FORMAT_VERSION = 1
RESULT, REPORT = "result.json", "report.html"


@dataclass(frozen=True)
class Provenance:
    """`inputs` (each with a "path") and `options` go into JSON, and `facts` are for people.

    `units` are those of length and time. `data_files` are, by path, those that an input refers to.
    """

    inputs: Sequence[dict[str, Any]]
    options: dict[str, Any]
    facts: Sequence[tuple[str, str]]
    units: tuple[str | None, str | None] = (None, None)
    data_files: Mapping[str, Sequence[Path]] | None = None


def check_folder(out: Path | None, inputs: Sequence[Path]) -> None:
    """Refuse an --out that cannot take the results, before the work and without creating it."""
    if out is None:
        return
    existing = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not existing.is_dir():
        raise InputError(f"--out {out}: {existing} is not a folder. Choose another place.")
    if not os.access(existing, os.W_OK | os.X_OK) or not shutil.disk_usage(existing).free:
        raise InputError(f"--out {out}: {existing} is read-only or full. Choose another place.")
    for target in (out / RESULT, out / REPORT):
        if target.is_dir() or target.resolve() in [path.resolve() for path in inputs]:
            raise InputError(
                f"--out {out}: {target} is a folder or an input. Choose another place."
            )


def write_output(
    result: Result,
    provenance: Provenance,
    *,
    as_json: bool,
    out: Path | None,
    field: Field | None = None,
    views: Iterable[tuple[str, bytes]] = (),
) -> None:
    """Save result.json, print, then draw. `field` and `views` serve only the report's pictures."""
    length, time = provenance.units
    entries = result.to_dict() | {"units": {"length": length, "time": time}}
    try:
        if out is not None:
            _save(out, entries, provenance)
    finally:
        # A full disk must not cost the result.
        if as_json or not sys.stdout.isatty():
            for notice in result.warnings:
                print(f"metaid: warning: [{notice.code}] {notice.message}", file=sys.stderr)
        if as_json:
            print(_dumps(entries | {"inputs": provenance.inputs}))
        else:
            print(
                format_facts(provenance.facts), format_result(result, provenance.units), sep="\n\n"
            )
    if out is not None:
        _draw(out / REPORT, result, provenance, field, views)


def _dumps(entries: dict[str, Any]) -> str:
    return json.dumps(plain(entries), indent=2, allow_nan=False)


def _save(out: Path, entries: dict[str, Any], provenance: Provenance) -> None:
    inputs = [
        entry | {"sha256": _checksum(entry["path"], provenance)} for entry in provenance.inputs
    ]
    record = {"format_version": FORMAT_VERSION, "version": __version__, **entries}
    out.mkdir(parents=True, exist_ok=True)
    write_text(
        out / RESULT, _dumps(record | {"inputs": inputs, "options": provenance.options}) + "\n"
    )
    # An earlier run's report must not stand beside this result.
    (out / REPORT).unlink(missing_ok=True)


def _checksum(path: str, provenance: Provenance) -> str:
    digest = hashlib.sha256()
    for part in dict.fromkeys([Path(path), *(provenance.data_files or {}).get(path, ())]):
        with part.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _draw(
    path: Path,
    result: Result,
    provenance: Provenance,
    field: Field | None,
    views: Iterable[tuple[str, bytes]],
) -> None:
    try:
        from ..report.page import write_page

        write_page(
            path,
            result,
            title=", ".join(Path(entry["path"]).name for entry in provenance.inputs),
            facts=provenance.facts,
            field=field,
            boundary=provenance.options["boundary"],
            band=provenance.options.get("band"),
            units=provenance.units,
            views=views,
            several=len(provenance.inputs) > 1,
        )
    except Exception as error:
        message = (
            f"warning: {path} could not be made ({error}). The result is in {RESULT} beside it"
        )
    else:
        message = f"wrote {path.with_name(RESULT)} and {path}"
    print(f"metaid: {message}.", file=sys.stderr)
