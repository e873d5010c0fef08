"""Identify the effective coefficient of a wave equation from a wavefield.

The names in `__all__` are the public interface; the folders beneath are private. Each name loads
on first use, so importing the package needs neither DOLFINx nor MPI and takes no time.
"""

import importlib
from typing import Any, NoReturn

from ._version import __version__
from .core.errors import MissingStackError

_HOMES = {
    "identify_grid": "workflows.identify_grid",
    "identify_curve": "workflows.curve",
    "Curve": "core.curve",
    "open_field": "workflows.open_field",
    "identify_map": "workflows.identify_map",
    "Space": "fem.space",
    "read_mesh": "io.mesh_files",
    "Separable": "media.coefficient",
    "media": "media",
    "read_image": "io.images",
    "Boundary": "media.boundary",
    "Source": "media.sources",
    "InitialData": "media.initial",
    "rich_initial_data": "media.initial",
    "simulate": "fem.simulation",
    "Wave": "fem.wave",
    "read_recording": "io.series.wave",
    "identify": "workflows.identify_mesh",
    "BoxEstimator": "workflows.identify_mesh",
    "effective_solution": "fem.effective",
    "distance": "fem.effective",
    "homogenize": "fem.homogenization",
    "bands": "workflows.bands",
    "Bands": "core.bands",
    "run_experiment": "cli.experiment",
    "Result": "core.result",
    "QuadraticForm": "core.form",
    "MetaidError": "core.errors",
    "InputError": "core.errors",
    "MediumError": "core.errors",
    "InitialDataError": "core.errors",
    "DataError": "core.errors",
    "TooLargeError": "core.errors",
    "SolverError": "core.errors",
    "MissingStackError": "core.errors",
    "MetaidWarning": "core.errors",
}
__all__ = ["__version__", *_HOMES]


class _Unavailable:
    """Stands for a finite element name without the stack, so that only its use fails."""

    def __init__(self, error: MissingStackError) -> None:
        self._message = str(error)

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise MissingStackError(self._message)

    @property
    def box(self) -> "_Unavailable":
        return self


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        module = importlib.import_module(f".{_HOMES[name]}", __name__)
    except MissingStackError as error:
        return _Unavailable(error)
    return module if name == "media" else getattr(module, name)


def __dir__() -> list[str]:
    return list(__all__)
