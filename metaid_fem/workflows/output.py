"""What the commands share once they have a result."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from ..core.errors import Notice
from ..io.results import REPORT


def warn(notices: Iterable[Notice], *, as_json: bool) -> None:
    """Repeat the warnings on standard error, unless a person sees them in the table."""
    for notice in notices if as_json or not sys.stdout.isatty() else ():
        print(f"metaid: warning: {notice}", file=sys.stderr)


def draw(out: Path, saved: str, write_report: Callable[[], None]) -> None:
    """Make the report beside the file `saved`. If that fails, the result stands without it."""
    try:
        write_report()
    except Exception as error:
        message = f"warning: {out / REPORT} could not be made ({error}). The result is in {saved}"
    else:
        message = f"wrote {out / saved} and {out / REPORT}"
    print(f"metaid: {message}.", file=sys.stderr)
