"""What a file holds, in the same terms for every format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError

Index = tuple[slice, ...]
# The letters of axes: time or frequency, then a grid's directions or a list of points.
LETTERS = "tfxyzp"
NUMERIC = "iufc"
TIME_STAMPS = "Mm"


@dataclass(frozen=True, eq=False)
class Variable:
    """An array, number or text, with its axes in the order that its author sees.

    `path` places it among groups or structs. `dims` and `scales` hold one name and one vector of
    coordinates per axis where the file attaches them. `locate` words the position of an index.
    `dated` marks dates that were encoded as numbers, in a `unit` of the writing library's choice.
    They count from `epoch`. `axis` is the letter that CF's attribute of that name gives.
    `is_part` marks what another variable includes, such as the real part of a complex array.
    `by_snapshot` says that reading one snapshot at a time is as fast as reading many.
    `is_view` says that reading costs nothing, since the array is the caller's.
    """

    name: str
    path: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], Array]
    unit: str | None = None
    dims: Sequence[str | None] = ()
    scales: Sequence["Variable | None"] = ()
    locate: Callable[[Sequence[int]], str] | None = None
    dated: bool = False
    epoch: str | None = None
    axis: str | None = None
    is_part: bool = False
    by_snapshot: bool = False
    is_view: bool = False

    @property
    def long_axes(self) -> list[int]:
        """The axes that count: MATLAB's vectors, and slices of larger fields, keep others."""
        return [axis for axis, length in enumerate(self.shape) if length != 1]

    def whole(self) -> Array:
        return self.read((slice(None),) * len(self.shape))

    def position(self, index: Sequence[int]) -> str:
        if self.locate:
            return self.locate(index)
        return f"{self.name}[{', '.join(map(str, index))}]"


@dataclass(frozen=True, eq=False)
class Contents:
    """`remarks` say how the reader understood the file, where that took a decision.

    In `long_form` each sample comes with its coordinates, so the axes have no order of their own.
    `files` are those of a record that has one for each snapshot. `field` is set if it is known
    which variable is the wavefield.
    """

    format: str
    variables: list[Variable]
    remarks: Sequence[str] = ()
    long_form: bool = False
    files: Sequence[Path] = ()
    field: Variable | None = None


class Undecided(InputError):
    """The file does not settle an option. Each of `choices` is a value that `option` could take."""

    def __init__(self, message: str, option: str, choices: Sequence[Any]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


def in_memory(name: str, path: tuple[str, ...], value: Any, unit: str | None = None) -> Variable:
    array = np.asarray(value)
    return Variable(name, path, array.shape, array.dtype, lambda index: array[index], unit)


def as_text(value: Any) -> str | None:
    """A string, or several joined by commas, however a format stores them."""
    items = value if isinstance(value, list | tuple) else np.ravel(np.asarray(value, dtype=object))
    if not len(items) or not all(isinstance(item, str | bytes) for item in items):
        return None
    words = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    return ",".join(word.strip("\0 ") for word in words)


def format_shape(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))
