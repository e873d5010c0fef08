"""Identify the effective coefficient of a wave equation from a wavefield.

The names in `__all__` are the public interface; the folders beneath are private. Each name loads
on first use, so importing the package needs neither DOLFINx nor MPI and takes no time.
"""

import importlib
from typing import Any

from ._version import __version__

_HOMES = {
    "DataError": "core.errors",
    "InitialDataError": "core.errors",
    "InputError": "core.errors",
    "MediumError": "core.errors",
    "MetaidError": "core.errors",
    "MetaidWarning": "core.errors",
    "MissingStackError": "core.errors",
    "SolverError": "core.errors",
    "TooLargeError": "core.errors",
    "QuadraticForm": "core.form",
    "Result": "core.result",
}
__all__ = ["__version__", *_HOMES]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
