"""Errors and warnings. A message names the cause and the remedy, and is for people alone.

What a program needs to know stands in `data`.
"""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any


class MetaidError(Exception):
    """Base of all errors raised on purpose. Under MPI, every rank raises the same one."""

    def __init__(self, *message: object, **data: Any) -> None:
        super().__init__(*message)
        self.data = data


class InputError(MetaidError, ValueError):
    """An argument, option or file is not usable as given."""


class MediumError(InputError):
    """A medium is not finite, symmetric and positive definite."""


class InitialDataError(InputError):
    """Initial data are not finite, or contradict the boundary condition."""


class DataError(InputError):
    """A wavefield cannot be used: constant, too short, unevenly spaced or not finite."""


class TooLargeError(InputError):
    """A job needs more memory than the machine has."""


class SolverError(MetaidError, RuntimeError):
    """A linear solve did not converge."""


class MissingStackError(MetaidError, ImportError):
    """A finite element call was made without DOLFINx."""


@contextlib.contextmanager
def about(subject: object) -> Iterator[None]:
    """Put `subject`, such as a file's name, before the message of an error, unless it is there."""
    try:
        yield
    except MetaidError as error:
        if error.data.get("subject") != subject:
            error.args, error.data["subject"] = (f"{subject}: {error}",), subject
        raise


def from_system(error: OSError) -> InputError:
    place = f"{error.filename}: " if error.filename else ""
    return InputError(
        f"{place}{error.strerror or error}. Check the path, its permissions and the free space."
    )


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: `code` is stable, `message` is for people."""

    code: str
    message: str
    data: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


class MetaidWarning(UserWarning):
    """A `Notice` issued through the `warnings` module while a simulation runs."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice)
        self.code = notice.code
        self.notice = notice
