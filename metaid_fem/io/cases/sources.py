"""The [[sources]] of a case: forces, and points with a signal."""

from dataclasses import dataclass
from typing import Any

from ...core.arrays import Array
from ...core.checks import point
from ...core.errors import InputError
from ...media.formula import Formula
from ...media.sources import Source
from .coefficients import Frame, coefficient_of
from .parser import FormulaParser
from .section import SECTIONS, Section, on_axes, require_axes
from .spelling import shown


@dataclass(frozen=True)
class WrittenSource:
    """`formula` is the force or, with a place `at`, the signal."""

    name: str
    formula: Formula
    at: Array | None = None

    def check(self, lower: Array, upper: Array) -> None:
        if self.at is None:
            require_axes(f"{self.name}.force", self.formula, len(lower))
            return
        at, slack = on_axes(f"{self.name}.at", self.at, len(lower)), 1e-9 * (upper - lower)
        if ((at < lower - slack) | (at > upper + slack)).any():
            raise InputError(
                f"{self.name}.at is {point(at)}, outside the mesh. Put it between {point(lower)} "
                f"and {point(upper)}."
            )

    def source(self, frame: Frame) -> Source:
        if self.at is None:
            return Source(coefficient_of(f"{self.name}.force", {None: [[self.formula]]}, frame))
        return Source(at=self.at, signal=lambda t: float(self.formula(t=t)))


def read_sources(entries: Any, parser: FormulaParser) -> list[WrittenSource]:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"sources is {shown(entries)}. Head each source with [[sources]], in double brackets."
        )
    return [
        _read(Section(f"sources[{n + 1}]", entry, SECTIONS["sources"], parser))
        for n, entry in enumerate(entries)
    ]


def _read(table: Section) -> WrittenSource:
    table.exclude("force", ("at", "signal"))
    if "force" in table:
        return WrittenSource(table.name, table.formula("force"))
    if "at" not in table or "signal" not in table:
        raise InputError(
            f'{table.name} is incomplete. Give force = "...", or both at = [x, y] and '
            'signal = "ricker(t, 10)".'
        )
    signal = table.formula("signal")
    if in_space := signal.variables - {"t"}:
        raise InputError(
            f"{table.place('signal')} depends on {min(in_space)}. Give a function of t, or write "
            "the source as a force."
        )
    return WrittenSource(table.name, signal, table.vector("at"))
