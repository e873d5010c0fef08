"""A medium from a picture: the table [medium.mu.image]."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, MediumError, about
from ...media.coefficient import Separable
from ...media.pictures import VOID, Picture
from ..images import COLOUR, read_image
from ..results import checksum
from .coefficients import Frame, Matrix, coefficient_of, depends_on_time, require_fit
from .section import Section, require_table
from .spelling import shown

_LEVELS = re.compile(r"\s*(-?\d{1,18}(?:\.\d+)?)\s*(?:-\s*(-?\d{1,18}(?:\.\d+)?)\s*)?")


@dataclass(frozen=True)
class Pictured:
    """The phases of `picture` hold matrices of formulas, if it has any."""

    name: str
    picture: Picture
    checksum: str

    @property
    def _matrices(self) -> dict[Any, Matrix]:
        return dict(self.picture.phases[0][1]) if self.picture.phases else {}

    @property
    def varies(self) -> bool:
        return any(map(depends_on_time, self._matrices.values()))

    @property
    def repeats(self) -> bool:
        """Whether all its tiles are alike."""
        formulas = (f for matrix in self._matrices.values() for row in matrix for f in row)
        return not any(formula.variables - {"t"} for formula in formulas)

    def once(self) -> "Pictured":
        return replace(self, picture=replace(self.picture, tile=(1,) * len(self.picture.tile)))

    def check(self, dimension: int, tags: set[int]) -> None:
        with about(self.name):
            self.picture.require_dimension(dimension)
        for matrix in self._matrices.values():
            require_fit(self.name, matrix, dimension)

    def coefficient(self, frame: Frame) -> Picture:
        if not self._matrices:
            return self.picture
        by_phase = coefficient_of(self.name, self._matrices, frame)
        assert isinstance(by_phase, Separable)
        phases: Any = by_phase.terms
        return replace(self.picture, phases=phases)


def read_pictured(
    forms: Section, folder: Path, matrix_of: Callable[[Section, str, Any], Matrix]
) -> Pictured:
    table = Section(
        forms.place("image"), forms.raw("image"), ("file", "values", "tile"), forms.parser
    )
    path, values = table.file("file", folder), None
    if "values" in table:
        entries = require_table(table.place("values"), table.raw("values"))
        labels = Section(table.place("values"), entries, entries, table.parser)
        values = {
            _label(labels, key): VOID if value == VOID else matrix_of(labels, key, value)
            for key, value in entries.items()
        }
        if len(values) < len(entries):
            raise MediumError(f"{labels.name} gives one level twice. Remove one.")
    picture = read_image(path, values, table.counts("tile", 1))
    return Pictured(table.name, picture, checksum([path]))


def _label(labels: Section, key: str) -> Any:
    if COLOUR.fullmatch(key):
        return key.lower()
    if not (match := _LEVELS.fullmatch(key)):
        raise InputError(
            f"{labels.name} has the key {shown(key)}. Give a level such as 255, a range such as "
            '"0-127", or a colour such as "#ff8000".'
        )
    return float(match[1]), float(match[2] or match[1])
