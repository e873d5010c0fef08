"""The forms of mesh.boundary: a condition, a list of them by axis, or a table by physical group."""

from dataclasses import dataclass, field
from typing import Any

from ...core.errors import InputError
from ...media.boundary import KINDS, Boundary, Conditions
from ...media.formula import Formula
from .section import Section, require_axes
from .spelling import nearest, shown

_KEYS = ("kind", "signal", "width")


@dataclass
class WrittenBoundary:
    """`signals` holds the formula of each driven part by its place in the file."""

    conditions: Conditions = "periodic"
    signals: dict[str, Formula] = field(default_factory=dict)

    def check(self, dimension: int) -> None:
        for place, signal in self.signals.items():
            require_axes(place, signal, dimension)


def read_boundary(mesh: Section, groups: list[str] | None) -> WrittenBoundary:
    """`groups` are the names in a mesh file, and None for a box."""
    written = WrittenBoundary()

    def read(place: str, value: Any, depth: int) -> Any:
        if isinstance(value, list) and depth < 2:
            return [read(f"{place}[{n + 1}]", item, depth + 1) for n, item in enumerate(value)]
        if not isinstance(value, dict):
            if not isinstance(value, str) or value not in KINDS:
                raise InputError(f"{place} is {shown(value)}. {nearest(str(value), KINDS)}")
            return value
        if depth or (set(value) & set(_KEYS)) - set(groups or ()):
            return _condition(Section(place, value, _KEYS, mesh.parser), written.signals)
        for key in value:
            _require_part(place, key, groups)
        return {key: read(f"{place}.{key}", item, 1) for key, item in value.items()}

    written.conditions = read(mesh.place("boundary"), mesh.raw("boundary", "periodic"), 0)
    return written


def _condition(table: Section, signals: dict[str, Formula]) -> Boundary:
    implied = "dirichlet" if "signal" in table else "absorbing" if "width" in table else None
    kind = table.choice("kind", KINDS, implied)
    width = table.positive("width") if "width" in table else None
    signal = table.formula("signal") if "signal" in table else None
    if signal is not None:
        signals[table.place("signal")] = signal
    try:
        if signal is None or signal.variables - {"t"}:
            return Boundary(kind, displacement=signal, width=width)
        return Boundary(kind, signal=lambda t: float(signal(t=t)), width=width)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None


def _require_part(place: str, key: str, groups: list[str] | None) -> None:
    if key in ("x", "y", "z") or (groups is not None and (key in groups or key.isdecimal())):
        return
    if groups is None:
        raise InputError(
            f"{place} has the key {shown(key)}, and a box has no groups. Give one condition for "
            'each axis, or a pair for its two ends, as in [["dirichlet", "absorbing"], "periodic"].'
        )
    advice = nearest(key, groups) if groups else "It names none: give the tags by number."
    raise InputError(f"{place}: the mesh has no physical group {shown(key)}. {advice}")
