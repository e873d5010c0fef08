"""Errors and warnings. A message names the cause and the remedy, and is for people alone.

What a program needs to know stands in `data`.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any


class MetaidError(Exception):
    """Base of all errors raised on purpose. Under MPI, every rank raises the same one.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> try:
    ...     mf.identify_grid(np.ones((20, 20)), dt=1, dx=1)
    ... except mf.MetaidError as error:
    ...     print(error)
    The field is constant ...
    """

    def __init__(self, *message: object, **data: Any) -> None:
        super().__init__(*message)
        self.data = data


class InputError(MetaidError, ValueError):
    """An argument, option or file is not usable as given. It is a `ValueError` too.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> mf.identify_grid(np.ones((20, 20)), dt=0, dx=1)
    Traceback (most recent call last):
    metaid_fem.core.errors.InputError: dt is 0. Give a positive number.
    """


class MediumError(InputError):
    """A medium is not finite, symmetric and positive definite.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.homogenize(mf.Space.box(8), -1.0)
    Traceback (most recent call last):
    metaid_fem.core.errors.MediumError: ...
    """


class InitialDataError(InputError):
    """Initial data are not finite, or contradict the boundary condition.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> initial = mf.InitialData(lambda x: x[0] + float("inf"))
    >>> mf.simulate(mf.Space.box(8), 1.0, initial, duration=1, dt=0.1)
    Traceback (most recent call last):
    metaid_fem.core.errors.InitialDataError: ...
    """


class DataError(InputError):
    """A wavefield cannot be used: constant, too short, unevenly spaced or not finite.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> mf.identify_grid(np.eye(5), dt=1, dx=1)
    Traceback (most recent call last):
    metaid_fem.core.errors.DataError: The record is too short along t: ...
    """


class TooLargeError(InputError):
    """A job needs more memory than the machine has. It is refused before it allocates.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> mf.identify_grid(np.broadcast_to(0.0, (10**7, 1000, 1000)), dt=1, dx=1)
    Traceback (most recent call last):
    metaid_fem.core.errors.TooLargeError: ...
    """


class SolverError(MetaidError, RuntimeError):
    """A linear solve did not converge. It is a `RuntimeError` too.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> issubclass(mf.SolverError, (mf.MetaidError, RuntimeError))
    True
    """


class MissingStackError(MetaidError, ImportError):
    """A finite element call was made without DOLFINx. It is an `ImportError` too.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> try:
    ...     space = mf.Space.box(8)
    ... except mf.MissingStackError:
    ...     print("Only fields on grids can be used here.")
    """


@contextlib.contextmanager
def about(subject: object) -> Iterator[None]:
    """Put `subject`, such as a file's name, before the message of an error, unless it is there."""
    try:
        yield
    except MetaidError as error:
        if subject is not None and error.data.get("subject") != subject:
            error.args, error.data["subject"] = (f"{subject}: {error}",), subject
        raise


_in_python = ContextVar("in_python", default=False)


def flag(name: str, value: str = "") -> str:
    """An option as the user spells it: `--dt S` in a command, and `dt=S` in Python."""
    if _in_python.get():
        return f"{name}={value}" if value else f"`{name}`"
    return f"--{name.replace('_', '-')} {value}".rstrip()


@contextlib.contextmanager
def spelled_as_keywords() -> Iterator[None]:
    """Within this context, messages speak to the caller of a Python function."""
    token = _in_python.set(True)
    try:
        yield
    finally:
        _in_python.reset(token)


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
    """A warning from a function whose result has no list of warnings. Under MPI, rank 0 issues it.

    Attributes
    ----------
    code : str
        The kind of warning, such as "poor-fit". Codes are stable, and messages may change.

    Examples
    --------
    >>> import warnings, numpy as np, metaid_fem as mf
    >>> np.savez("wave.npz", u=np.ones((30, 20)), t=np.arange(30), x=np.arange(20))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     mf.open_field("wave.npz", dt=2).close()
    >>> [w.message.code for w in caught if w.category is mf.MetaidWarning]
    ['file-overridden']
    """

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice)
        self.code = notice.code
        self.notice = notice
