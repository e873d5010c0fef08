"""results.json of a demo: rows are saved as they finish, and found again after a kill."""

import itertools
import json
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._version import __version__
from ..core.errors import InputError
from ..core.files import write_text
from ..core.rates import Row
from ..core.result import plain

FORMAT, VERSION = "metaid-sweep", 1
Key = tuple[float, int]


def key_of(row: Row) -> Key:
    return row["kappa"], row["draw"]


def read_sweep(path: Path) -> tuple[dict[str, Any], dict[Key, Row]]:
    """The settings and the rows."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if content["format"] != FORMAT or content["format_version"] > VERSION:
            raise ValueError("another format, or a later version")
        return content["settings"], {key_of(row): row for row in content["rows"]}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a demo's result that this version can read ({error}). Move it away, "
            "or choose another folder."
        ) from None


def finished_rows(
    path: Path, settings: dict[str, Any], wanted: Sequence[Key], others: Iterable[Path]
) -> dict[Key, Row]:
    """The wanted rows that `path` or the `others` already hold for these very settings."""
    rows: dict[Key, Row] = {}
    for other in others:
        stored, more = read_sweep(other / path.name if other.is_dir() else other)
        if changed := [name for name in settings if stored.get(name) != settings[name]]:
            raise InputError(
                f"{other} was computed with another {changed[0]}: {stored.get(changed[0])!r}, not "
                f"{settings[changed[0]]!r}. Merge with the flags and the code that made it."
            )
        rows |= more
    if path.exists():
        stored, earlier = read_sweep(path)
        if stored == settings:
            rows |= earlier
        if earlier and (stored != settings or not set(earlier) <= set(wanted)):
            names = (path.with_name(f"results.{n}.json") for n in itertools.count(1))
            backup = shutil.copy2(path, next(name for name in names if not name.exists()))
            print(f"{path} is from a different sweep; it is kept as {backup}", file=sys.stderr)
    return {key: rows[key] for key in wanted if key in rows}


def write_sweep(
    path: Path, settings: dict[str, Any], rows: list[Row], rates: dict[str, float]
) -> None:
    head = {"format": FORMAT, "format_version": VERSION, "version": __version__}
    content = head | {"settings": settings, "rates": rates, "rows": rows}
    write_text(path, json.dumps(plain(content), indent=1) + "\n")
