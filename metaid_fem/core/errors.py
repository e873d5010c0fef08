"""Errors and warnings. Every message names the cause and the remedy."""

from dataclasses import dataclass


class MetaidError(Exception):
    """Base of all errors raised on purpose. Under MPI, every rank raises the same one."""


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


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: `code` is stable, `message` is for people."""

    code: str
    message: str


class MetaidWarning(UserWarning):
    """A `Notice` issued through the `warnings` module while a simulation runs."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice)
        self.code = notice.code
        self.notice = notice

    def __str__(self) -> str:
        return f"[{self.code}] {self.notice.message}"
