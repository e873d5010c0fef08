"""Find the field among a file's variables, and the variables that describe it."""

import functools
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError, flag
from .contents import NUMERIC, TIME_STAMPS, Contents, Undecided, Variable, as_text, format_shape
from .names import is_meep_name, letter_of, split_unit, unit_symbol, words_of

# Arrays with a shorter axis are cell bounds or parameters, if the file holds anything larger.
SHORTEST_AXIS = 4


def choose_field(contents: Contents, name: str | None) -> Variable:
    if contents.field is not None:
        return contents.field
    fields = _without_static(candidates(contents))
    listing = ", ".join(f"{v.name} ({format_shape(v.shape)})" for v in fields[:12])
    listing += ", ..." if len(fields) > 12 else ""
    if name is not None:
        wanted = name.strip("/")
        named = [v for v in contents.variables if v.name == wanted]
        named = named or [v for v in fields if v.path[-1] == wanted]
        if len(named) == 1 and _could_be_field(named[0]):
            return named[0]
        if fields:
            raise InputError(
                f"{flag('var', name)} does not name one array of numbers with up to 4 axes. "
                f"Choose from: {listing}."
            )
    if not fields:
        raise InputError(
            "It holds no array of numbers over time or frequency and 1 to 3 space axes (pickled "
            "objects are never loaded). `metaid inspect` lists what it holds; save the field as "
            "such an array."
        )
    if len(fields) > 1:
        message = (
            f"Several arrays could be the field: {listing}. Choose one with {flag('var', 'NAME')}."
        )
        if len(fields) >= 8 and len({v.shape for v in fields}) == 1:
            message += " If each is one snapshot, stack them into one array first."
        raise Undecided(message, "var", [v.name for v in fields])
    return fields[0]


def candidates(contents: Contents) -> list[Variable]:
    """A vector may be one frequency or one snapshot, but counts only if there is nothing better."""
    usable = [v for v in contents.variables if _could_be_field(v) and not v.is_part]
    usable = [v for v in usable if _varying_axis(v) is None]
    large = [v for v in usable if min(v.shape[axis] for axis in v.long_axes) >= SHORTEST_AXIS]
    return (
        [v for v in large if len(v.long_axes) > 1]
        or [v for v in large if v.dtype.kind == "c"]
        or [v for v in usable if len(v.long_axes) > 1]
        or large
    )


def _without_static(arrays: list[Variable]) -> list[Variable]:
    """Beside an array over time or frequency, one whose axes are all named after space is a map."""
    letters = [{letter_of(name) for name in array.dims} for array in arrays]
    if not any(names & {"t", "f"} for names in letters):
        return arrays
    return [
        a for a, names in zip(arrays, letters, strict=True) if not names or names & {"t", "f", None}
    ]


def _could_be_field(variable: Variable) -> bool:
    usable = variable.dtype.kind in NUMERIC and 0 not in variable.shape
    return usable and 1 <= len(variable.long_axes) <= 4


def _varying_axis(variable: Variable) -> int | None:
    """The one axis along which a coordinate vector, or an array from `meshgrid`, changes."""
    usable = variable.dtype.kind in "iuf" + TIME_STAMPS and 0 not in variable.shape
    if not usable or not letter_of(variable.path[-1]):
        return None
    axes = variable.long_axes
    if len(axes) > 1:
        middle = [length // 2 for length in variable.shape]
        lines = {axis: _line(variable, axis, middle).whole() for axis in axes}
        axes = [axis for axis, line in lines.items() if (line != line[0]).any()]
    return axes[0] if len(axes) == 1 else None


def _line(variable: Variable, axis: int, through: list[int]) -> Variable:
    def read(index: tuple[slice, ...]) -> np.ndarray:
        parts = [index[0] if a == axis else slice(i, i + 1) for a, i in enumerate(through)]
        return variable.read(tuple(parts)).ravel()

    return replace(
        variable,
        shape=(variable.shape[axis],),
        read=read,
        locate=lambda index: variable.position([*through[:axis], index[0], *through[axis + 1 :]]),
    )


@dataclass(frozen=True, eq=False)
class Coordinate:
    """A vector named after the axis `letter`, and the axes of the field that it would fit."""

    letter: str
    vector: Variable
    fits: frozenset[int]


class Surroundings:
    """The variables that may describe `field`. Those beside another field describe that one."""

    def __init__(self, contents: Contents, field: Variable) -> None:
        self.field = field
        # Meep's own files hold nothing but components of the field.
        self.from_meep = contents.format == "HDF5" and all(
            is_meep_name(v.name) for v in contents.variables
        )
        others = [v.path for v in candidates(contents) if v.path != field.path]
        foreign = {path[:end] for path in others for end in range(1, len(path) + 1)}
        foreign -= {field.path[:end] for end in range(1, len(field.path) + 1)}
        self.variables = [
            v
            for v in contents.variables
            if v is not field and not any(v.path[:end] in foreign for end in range(len(v.path) + 1))
        ]

    def nearest(self, variables: list[Variable]) -> list[Variable]:
        """Those that share the most groups with the field."""

        def shared(variable: Variable) -> int:
            ends = range(len(variable.path))
            return max(end for end in ends if variable.path[:end] == self.field.path[:end])

        most = max(map(shared, variables), default=0)
        return [variable for variable in variables if shared(variable) == most]

    def short_name(self, variable: Variable) -> str:
        """Without the groups that the field lies in too."""
        return variable.name.removeprefix(self.field.name.rpartition("/")[0] + "/")

    def named(self, pattern: str) -> list[Variable]:
        """The nearest short variables whose name, without case, unit and marks, matches."""
        return self.nearest(
            [
                v
                for v in self.variables
                if 0 < math.prod(v.shape) <= 4
                and re.fullmatch(pattern, "".join(words_of(v.path[-1])))
            ]
        )

    def text(self, pattern: str) -> str | None:
        texts = (as_text(v.whole()) for v in self.named(pattern) if v.dtype.kind in "SU")
        return next(texts, None)

    def unit(self, variable: Variable, letter: str) -> str | None:
        """From an attribute, the name, or a text such as `x_unit` or `length_unit`."""
        name = re.escape("".join(words_of(variable.path[-1])))
        kind = {"t": "time", "f": "frequency"}.get(letter, "length|space|distance")
        return (
            variable.unit
            or split_unit(variable.path[-1])[1]
            or unit_symbol(self.text(f"({name})units?") or self.text(f"({letter}|{kind})units?"))
        )

    def places(self, axis: int) -> dict[str, Variable]:
        """The vectors x, y and z, as far as there are any, that are as long as this axis."""
        fitting = [c for c in self.coordinates if axis in c.fits and c.vector.dtype.kind in "iuf"]
        vectors = {n: self.nearest([c.vector for c in fitting if c.letter == n]) for n in "xyz"}
        # A vector that is called x comes before one called offset.
        return {
            n: min(vectors[n], key=lambda v: len(words_of(v.path[-1])[0]))
            for n in vectors
            if vectors[n]
        }

    @functools.cached_property
    def coordinates(self) -> list[Coordinate]:
        lengths = [self.field.shape[axis] for axis in self.field.long_axes]
        coordinates = []
        for variable in self.variables:
            if (axis := _varying_axis(variable)) is None:
                continue
            block = [variable.shape[a] for a in variable.long_axes]
            fits = frozenset(
                self.field.long_axes[start + variable.long_axes.index(axis)]
                for start in range(len(lengths))
                if lengths[start : start + len(block)] == block
            )
            if variable.dims and (name := variable.dims[axis]) and name in self.field.dims:
                fits &= {self.field.dims.index(name)}
            if fits:
                vector = _line(variable, axis, [0] * len(variable.shape))
                coordinates.append(Coordinate(letter_of(variable.path[-1]) or "", vector, fits))
        return coordinates
