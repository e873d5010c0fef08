"""The one way to print a command's result, to save it, and to draw its report."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import Notice
from ..io.results import REPORT, check_folder, to_json
from ..report.table import format_facts
from .records import Records


@dataclass(frozen=True)
class Output:
    """The flags --json and --out. `names` are the files that the result is saved in."""

    as_json: bool
    folder: Path | None
    names: tuple[str, ...]

    def check(self, inputs: Sequence[Path]) -> None:
        """Refuse a folder that cannot take the result, before the work is done."""
        check_folder(self.folder, inputs, (*self.names, REPORT))

    def deliver(
        self,
        *,
        facts: Sequence[tuple[str, str]],
        table: str,
        entries: dict[str, Any],
        notices: Iterable[Notice],
        save: Callable[[Path], None],
        draw: Callable[[Path], None],
    ) -> None:
        """Print `entries` as JSON, or else `facts` and `table`.

        With a folder, `save` writes the result into it, and `draw` the report to the path given.
        """
        try:
            if self.folder is not None:
                save(self.folder)
        finally:
            # A full disk must not cost the result. On a terminal the table shows the warnings.
            warn(notices if self.as_json or not sys.stdout.isatty() else ())
            print(to_json(entries) if self.as_json else f"{format_facts(facts)}\n\n{table}")
        if self.folder is None:
            return
        saved, report = self.names[0], self.folder / REPORT
        try:
            draw(report)
        except Exception as error:
            message = f"warning: {report} could not be made ({error}). The result is in {saved}"
        else:
            message = f"wrote {self.folder / saved} and {report}"
        print(f"metaid: {message}.", file=sys.stderr)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"metaid: warning: {notice}", file=sys.stderr)


def provenance(records: Records, options: Any) -> dict[str, Any]:
    """What a saved result says of its origin. `options` is the dataclass of the command's flags."""
    reading = replace(records.reading, boundary=records.boundary)
    flags = asdict(reading) | asdict(options) | {"mask": reading.mask and str(reading.mask)}
    return {"inputs": records.entries(hashed=True), "options": flags}


def title(records: Records) -> str:
    return ", ".join(Path(str(source.path)).name for source in records.inputs)
