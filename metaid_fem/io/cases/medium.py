"""The forms of mu, the density and the damping in the [medium] section."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import media
from ...core.arrays import Array
from ...core.errors import InputError, MediumError, about
from ...media.catalogue import require_room_around
from ...media.coefficient import Coefficient, Separable
from .coefficients import Frame, Matrix, coefficient_of, depends_on_time, require_fit, require_size
from .domain import MeshFile
from .pictured import Pictured, read_pictured
from .section import Section, on_axes, require_table
from .spelling import nearest, shown

READY_MADE: dict[str, Callable[..., Separable]] = {
    name: getattr(media, name)
    for name in ("laminate", "checkerboard", "inclusions", "travelling", "random_in_time")
}


@dataclass(frozen=True)
class Written:
    """Formulas for the whole mesh, under the key None, or for each cell tag as it was written."""

    name: str
    matrices: dict[str | None, Matrix]
    groups: dict[tuple[int, str], int]

    @property
    def varies(self) -> bool:
        return any(map(depends_on_time, self.matrices.values()))

    @property
    def repeats(self) -> bool:
        """Whether it is the same in every tile of a picture."""
        formulas = (f for matrix in self.matrices.values() for row in matrix for f in row)
        return not any(formula.variables - {"t"} for formula in formulas)

    def check(self, dimension: int, tags: set[int]) -> None:
        for matrix in self.matrices.values():
            require_fit(self.name, matrix, dimension)
        if None in self.matrices:
            return
        numbers = [self._number(key, dimension) for key in self.matrices]
        names = {tag: name for (d, name), tag in self.groups.items() if d == dimension}
        listed = {
            tag: f"{names[tag]} (tag {tag})" if tag in names else f"tag {tag}" for tag in tags
        }
        for key, tag in zip(self.matrices, numbers, strict=True):
            if tag not in tags:
                raise MediumError(
                    f"{self.name}.tags.{key}: no cell of the mesh has that tag. Its {dimension}D "
                    f"physical groups are: {', '.join(listed.values()) or 'none'}."
                )
            if numbers.count(tag) > 1:
                raise MediumError(f"{self.name}.tags gives {listed[tag]} twice. Remove one.")
        if missing := [label for tag, label in listed.items() if tag not in numbers]:
            raise MediumError(f"{self.name}.tags has no value for {missing[0]}. Add one.")

    def coefficient(self, frame: Frame) -> Coefficient:
        matrices = {self._number(key, len(frame.lower)): m for key, m in self.matrices.items()}
        return coefficient_of(self.name, matrices, frame)

    def _number(self, key: str | None, dimension: int) -> int | None:
        if key is None:
            return None
        return self.groups.get((dimension, key), int(key) if _is_number(key) else None)


@dataclass(frozen=True)
class ReadyMade:
    name: str
    arguments: dict[str, Any]
    separable: Separable
    repeats = False

    @property
    def varies(self) -> bool:
        return any(callable(factor) for factor, _ in self.separable.terms)

    def check(self, dimension: int, tags: set[int]) -> None:
        for value in self.arguments.get("values", ()):
            require_size(f"{self.name}.values", len(np.atleast_1d(value)), dimension)
        if "normal" in self.arguments:
            on_axes(f"{self.name}.normal", self.arguments["normal"], dimension)
        if "radius" in self.arguments:
            with about(f"[{self.name}]"):
                require_room_around(self.arguments["radius"], dimension)

    def coefficient(self, frame: Frame) -> Coefficient:
        return self.separable


Medium = Written | ReadyMade | Pictured
DEFAULTS = {"mu": None, "density": 1, "damping": 0}


def read_medium(table: Section, key: str, domain: MeshFile | None, folder: Path) -> Medium:
    """`domain` is None for a box."""
    name, value, quantity = table.place(key), table.raw(key, DEFAULTS[key]), key
    if not isinstance(value, dict):
        return Written(name, {None: _matrix(table, key, value, quantity)}, {})
    kinds = ("tags", "image", *READY_MADE)
    forms = Section(name, value, kinds, table.parser)
    if len(value) != 1:
        raise InputError(f"[{name}] has {len(value)} entries. Give one of {', '.join(kinds)}.")
    (kind,) = value
    if kind == "image":
        return read_pictured(forms, folder, functools.partial(_matrix, quantity=quantity))
    if kind != "tags":
        return _ready_made(forms, kind, quantity)
    if domain is None:
        raise MediumError(
            f"{name} is given by cell tag, and a box has none. Use a mesh file with physical "
            "groups, or an expression."
        )
    entries = require_table(forms.place(kind), value[kind])
    tags = Section(forms.place(kind), entries, entries, table.parser)
    names = [group for _, group in domain.names]
    for tag in entries:
        if tag not in names and not _is_number(tag):
            advice = nearest(tag, names) if names else "It names none: give the tags by number."
            raise MediumError(f"{tags.name}: the mesh has no physical group {shown(tag)}. {advice}")
    if not entries:
        raise MediumError(f"[{tags.name}] is empty. Give a value for each physical group.")
    matrices: dict[str | None, Matrix] = {
        tag: _matrix(tags, tag, entry, quantity) for tag, entry in entries.items()
    }
    return Written(name, matrices, domain.names)


def _matrix(table: Section, key: str, value: Any, quantity: str) -> Matrix:
    name = table.place(key)
    rows = value if isinstance(value, list) else [[value]]
    if quantity != "mu" and isinstance(value, list):
        raise MediumError(f"{name} is {shown(value)}. A {quantity} is one number or expression.")
    if not 0 < len(rows) < 4 or any(not isinstance(r, list) or len(r) != len(rows) for r in rows):
        raise MediumError(
            f"{name} is {shown(value)}. Give a number, an expression, or a square matrix by rows, "
            "such as [[2, 0], [0, 1]]."
        )
    matrix = [[table.parser.parse(name, entry) for entry in row] for row in rows]
    if not any(formula.variables for row in matrix for formula in row):
        values = np.array([[formula() for formula in row] for row in matrix])
        if quantity != "damping":
            _require_positive(name, values)
        elif values.min() < 0:
            raise MediumError(f"{name} is {values.min():.6g}. Keep it at or above zero.")
    return matrix


def _ready_made(forms: Section, kind: str, quantity: str) -> ReadyMade:
    parameters = inspect.signature(READY_MADE[kind]).parameters
    table = Section(forms.place(kind), forms.raw(kind), parameters, forms.parser)
    readers: dict[str, Callable[[str], Any]] = {
        "values": lambda key: _phases(table, quantity),
        "normal": lambda key: np.atleast_1d(table.vector(key)),
        "seed": lambda key: table.whole(key, least=0),
    }
    arguments = {
        key: readers.get(key, table.number)(key)
        for key, parameter in parameters.items()
        if key in table or parameter.default is parameter.empty
    }
    try:
        return ReadyMade(table.name, arguments, READY_MADE[kind](**arguments))
    except InputError as error:
        raise MediumError(f"[{table.name}]: {error}") from None


def _phases(table: Section, quantity: str) -> list[Array]:
    name, values = table.place("values"), table.raw("values")
    if not isinstance(values, list) or len(values) != 2:
        raise MediumError(f"{name} is {shown(values)}. Give two values, such as [1, 4].")
    matrices = [_matrix(table, "values", value, quantity) for value in values]
    if any(formula.variables for matrix in matrices for row in matrix for formula in row):
        raise MediumError(f"{name} is {shown(values)}. Give constants, or write the medium out.")
    return [np.squeeze([[formula() for formula in row] for row in matrix]) for matrix in matrices]


def _require_positive(name: str, matrix: Array) -> None:
    if np.abs(matrix - matrix.T).max() > 1e-12 * np.abs(matrix).max():
        raise MediumError(f"{name} is not symmetric. Give μ_ij = μ_ji.")
    if (least := np.linalg.eigvalsh(matrix)[0]) <= 0:
        what = "is" if len(matrix) == 1 else "is not positive definite: its least eigenvalue is"
        raise MediumError(f"{name} {what} {least:.6g}. Keep it above zero.")


def _is_number(key: str) -> bool:
    return key.removeprefix("-").isdecimal() and len(key) < 12
