"""What every reader of a time series on a mesh provides. Nothing here is collective."""

import contextlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...core.arrays import Array
from ...core.errors import InputError, flag
from ..gridded.composites import complex_pairs, whole_name
from ..recording.layout import Header, Status
from .geometry import Geometry

# The values of one snapshot, by its number, at a stretch of the points.
Read = Callable[[int, slice], Array]
_COMPONENT = re.compile(r"(.+)\[\s*(\d{1,9})\s*\]", re.DOTALL)


@dataclass(eq=False)
class SeriesVariable:
    """`centre` says where the values are. `times` has None where the file gives no time."""

    centre: str
    components: int = 1
    times: list[float | None] = field(default_factory=list)

    @property
    def kind(self) -> str:
        count = "one value" if self.components == 1 else f"{self.components} components"
        return f"{count} at each {self.centre}"


class Recording(NamedTuple):
    header: Header
    status: Status


class Series:
    """A light description, which rank 0 makes and sends to the others."""

    format: str
    # Whether reading a stretch of a snapshot costs less than reading all of it.
    sliceable = False
    # Whether the file stores a grid, and so has no cells of its own.
    structured = False
    # What `metaid simulate` stored, if this is its recording.
    recording: Recording | None = None
    time_unit: str | None = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self.variables: dict[str, SeriesVariable] = {}

    def geometry(self, name: str) -> Geometry:
        raise NotImplementedError

    def data_files(self, name: str) -> list[Path]:
        """Where the snapshots are, in their order."""
        raise NotImplementedError

    def reader(self, name: str) -> contextlib.AbstractContextManager[Read]:
        """For the values as they are stored, with the shape (points, components) or (points,)."""
        raise NotImplementedError

    def labels(self, name: str) -> list[float] | None:
        """The numbers in the names of the snapshots' files, where only those order them."""
        return None

    def velocity(self, rows: slice) -> Array:
        """u_t at the first snapshot of one of our own recordings."""
        raise NotImplementedError


def wave_variables(variables: Mapping[str, SeriesVariable]) -> list[str]:
    """Those that could be a wave: a coefficient is written once, or for each cell."""
    waves = {n: v for n, v in variables.items() if v.centre == "point" and len(v.times) > 1}
    scalars = [name for name, variable in waves.items() if variable.components == 1]
    return scalars or [f"{name}[{i}]" for name, v in waves.items() for i in range(v.components)]


def complex_variables(variables: Mapping[str, SeriesVariable]) -> dict[str, tuple[str, str]]:
    """DOLFINx writes a complex function f as real_f and imag_f, or as f_real and f_imag."""
    names = [name for name, v in variables.items() if (v.centre, v.components) == ("point", 1)]
    return {whole_name(names[i]): (names[i], names[j]) for i, j in complex_pairs(names)}


def choose_variable(variables: Mapping[str, SeriesVariable], asked: str | None) -> tuple[str, int]:
    """The name of the stored array, and the component."""
    if not variables:
        raise InputError("It holds no field. Give a file with a time series of one.")
    if asked is None:
        if len(waves := wave_variables(variables)) > 1:
            raise InputError(f"It holds {', '.join(waves)}. Choose one with {flag('var')}.")
        asked = waves[0] if waves else max(variables, key=lambda name: len(variables[name].times))
    part = None if asked in variables else _COMPONENT.fullmatch(str(asked))
    name, component = (part[1], int(part[2])) if part else (asked, 0)
    if name not in variables:
        raise InputError(
            f"It holds no {name!r}. Choose from {', '.join(variables)} with {flag('var')}."
        )
    variable = variables[name]
    if variable.centre != "point":
        raise InputError(
            f"{name} has {variable.kind}, and values at the points are needed. Interpolate the "
            "field into Lagrange elements and write that."
        )
    if component >= variable.components or (variable.components > 1 and not part):
        last = f" to '{name}[{variable.components - 1}]'" * (variable.components > 1)
        raise InputError(f"{name} has {variable.kind}. Choose one with --var '{name}[0]'{last}.")
    return name, component
