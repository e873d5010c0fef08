"""A medium from a picture: the table [medium.mu.image]."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import point
from ...core.errors import InputError, MediumError, Notice, about
from ...media.coefficient import Separable
from ...media.pictures import VOID, Picture
from ..images import COLOUR, colour_number, read_image
from ..results import checksum
from .coefficients import Frame, Matrix, coefficient_of, depends_on_time, require_fit
from .section import Section, require_table
from .spelling import shown

_LEVELS = re.compile(r"\s*(-?\d{1,18}(?:\.\d+)?)\s*(?:-\s*(-?\d{1,18}(?:\.\d+)?)\s*)?")


@dataclass(frozen=True)
class Pictured:
    """The phases of `picture` hold matrices of formulas, if it has any.

    `values` holds the matrix, or "void", under each label as it was written.
    """

    name: str
    picture: Picture
    path: Path
    values: dict[str, Any]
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

    @property
    def may_have_tags(self) -> bool:
        return self.path.suffix.lower().startswith(".tif") or len({*self.picture.pixel_sizes}) > 1

    def once(self) -> "Pictured":
        return replace(self, picture=replace(self.picture, tile=(1,) * len(self.picture.tile)))

    def check(self, dimension: int, tags: set[int]) -> None:
        with about(self.name):
            self.picture.require_dimension(dimension)
        for matrix in self._matrices.values():
            require_fit(self.name, matrix, dimension)

    def squeezed(self, extent: Array) -> list[Notice]:
        """A warning if a box with these sides distorts it. A uniform axis does not count."""
        pixels, sides = self.picture.pixels, self.picture.proportions[: len(extent)]
        varying = [(pixels != pixels.take([0], axis)).any() for axis in range(len(extent))]
        stretch = (extent / sides)[varying]
        if stretch.max(initial=0) <= 1.01 * stretch.min(initial=np.inf):
            return []
        message = (
            f"{self.path.name} is squeezed {stretch.max() / stretch.min():.3g}-fold to fill the "
            f"mesh, which changes the medium. Its shape needs a box with the sides "
            f"{point(sides * stretch[0])}. Give mesh.upper one number for each axis."
        )
        return [Notice("squeezed-picture", message)]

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
    path, values, written = table.file("file", folder), None, {}
    if "values" in table:
        entries = require_table(table.place("values"), table.raw("values"))
        labels = Section(table.place("values"), entries, entries, table.parser)
        written = {k: VOID if v == VOID else matrix_of(labels, k, v) for k, v in entries.items()}
        values = {_label(labels, key): value for key, value in written.items()}
        if len(values) < len(entries):
            raise MediumError(f"{labels.name} gives one level twice. Remove one.")
    picture = read_image(path, values, table.counts("tile", 1))
    return Pictured(table.name, picture, path, written, checksum([path]))


def _label(labels: Section, key: str) -> Any:
    if COLOUR.fullmatch(key):
        return (colour_number(key),) * 2
    if not (match := _LEVELS.fullmatch(key)):
        raise InputError(
            f"{labels.name} has the key {shown(key)}. Give a level such as 255, a range such as "
            '"0-127", or a colour such as "#ff8000".'
        )
    return float(match[1]), float(match[2] or match[1])
