"""Argument parsing that speaks once, however many ranks run it."""

import argparse
import contextlib
import io
from collections.abc import Sequence
from typing import Any, NoReturn

from ..core.errors import InputError
from .launcher import is_first_rank


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later version adds a flag.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See `{self.prog} --help`.")

    def parse_on_ranks(self, argv: Sequence[str] | None = None) -> argparse.Namespace | None:
        """Help and errors are left to the first rank. The others get None for an error."""
        if is_first_rank():
            return self.parse_args(argv)
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(InputError):
            return self.parse_args(argv)
        return None
