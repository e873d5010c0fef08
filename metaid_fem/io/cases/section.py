"""Checked access to the tables of a case file."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import positive, whole
from ...core.errors import InputError, TooLargeError
from ...media.formula import Formula
from .parser import FormulaParser
from .spelling import nearest, shown

SECTIONS = {
    "parameters": (),
    "mesh": ("cells", "lower", "upper", "file", "tile", "boundary"),
    "medium": ("mu", "density", "damping", "time_period"),
    "initial": ("displacement", "velocity", "rich", "mode"),
    "sources": ("force", "at", "signal"),
    "time": ("duration", "dt"),
    "solver": ("tolerance", "max_mode"),
    "record": ("every", "lower", "upper"),
}


def require_table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} is {shown(value)}. Write it as a section, headed [{name}].")
    return value


def require_known(name: str, entries: Mapping[str, Any], keys: Collection[str]) -> None:
    """`name` is that of the table, or empty for the top level."""
    for key in entries:
        if key not in keys:
            homes = " or ".join(f"[{home}]" for home, known in SECTIONS.items() if key in known)
            homes = homes.replace("[sources]", "[[sources]]")
            advice = f"It belongs in {homes}." if homes else nearest(key, keys)
            what = f"[{name}] has no key" if name else "There is no section or top-level key"
            raise InputError(f"{what} {shown(key)}. {advice}")


class Section:
    """Every number in it may be written as an expression in the parameters."""

    def __init__(
        self, name: str, entries: Any, keys: Collection[str], parser: FormulaParser
    ) -> None:
        self.name, self.parser, self._entries = name, parser, require_table(name, entries)
        require_known(name, entries, keys)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __bool__(self) -> bool:
        return bool(self._entries)

    def place(self, key: str) -> str:
        return f"{self.name}.{key}"

    def raw(self, key: str, default: Any = None) -> Any:
        """The value as TOML gave it. A key without a default must be there."""
        if key not in self and default is None:
            raise InputError(f"{self.place(key)} is missing. Add {key} = ... to [{self.name}].")
        return self._entries.get(key, default)

    def exclude(self, key: str, others: Collection[str]) -> None:
        for other in others:
            if key in self and other in self:
                raise InputError(f"[{self.name}] has both {key} and {other}. Remove one of them.")

    def choice(self, key: str, choices: Collection[str], default: str | None) -> str:
        value = self.raw(key, default)
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{self.place(key)} is {shown(value)}. {nearest(str(value), choices)}")
        return value

    def file(self, key: str, folder: Path) -> Path:
        name = self.raw(key)
        if not isinstance(name, str) or not name.isprintable():
            raise InputError(
                f"{self.place(key)} is {shown(name)}. Give a path in quotes, with / between "
                "folders."
            )
        path = folder / Path(name.replace("\\", "/")).expanduser()
        if not path.is_file():
            raise InputError(
                f"{self.place(key)}: there is no file {path}. Paths start at the case file's "
                "folder."
            )
        return path

    def formula(self, key: str, default: Any = None) -> Formula:
        return self.parser.parse(self.place(key), self.raw(key, default))

    def constant(self, key: str, value: Any) -> float:
        """`value` is that of the key, or an item of it."""
        formula = self.parser.parse(self.place(key), value)
        if formula.variables:
            raise InputError(
                f"{self.place(key)} = {shown(value)} depends on {min(formula.variables)}. "
                "Give a constant."
            )
        return float(formula())

    def number(self, key: str) -> float:
        return self.constant(key, self.raw(key))

    def positive(self, key: str) -> float:
        return positive(self.place(key), self.number(key))

    def whole(self, key: str, default: int | None = None, least: int = 1) -> int:
        value = self.raw(key, default)
        # A seed may have more digits than a float holds.
        exact = value if type(value) is int else _rounded(self.constant(key, value))
        return whole(self.place(key), exact, least)

    def vector(self, key: str, default: float | None = None) -> Array:
        """A number for each axis, or an array without dimensions if one is given for all."""
        value = self.raw(key, default)
        if not isinstance(value, list):
            return np.array(self.constant(key, value))
        if not 1 <= len(value) <= 3:
            raise InputError(f"{self.place(key)} is {shown(value)}. Give one number for each axis.")
        return np.array([self.constant(key, item) for item in value])

    def counts(self, key: str, default: int | None = None, least: int = 1) -> int | list[int]:
        vector = self.vector(key, default)
        if vector.max() > 1e12:
            raise TooLargeError(f"{self.place(key)} is {vector.max():.3g}. Use a coarser mesh.")
        counts = [whole(self.place(key), _rounded(n), least) for n in vector.ravel().tolist()]
        return counts if vector.ndim else counts[0]


def on_axes(name: str, vector: Array, dimension: int) -> Array:
    if vector.ndim and len(vector) != dimension:
        raise InputError(
            f"{name} has {len(vector)} entries, and the mesh is {dimension}D. Give one per axis."
        )
    return np.broadcast_to(vector, dimension).copy()


def require_axes(name: str, formula: Formula, dimension: int) -> None:
    if beyond := formula.variables & set("xyz"[dimension:]):
        raise InputError(
            f"{name} depends on {min(beyond)}, and the mesh is {dimension}D. Use only "
            f"{', '.join('xyz'[:dimension])}, or give the mesh more axes."
        )


def _rounded(value: float) -> float:
    return round(value) if abs(value - round(value)) < 1e-9 * max(abs(value), 1) else value
