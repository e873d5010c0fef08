"""A case: what a case file says, checked, and the space and the wave that it describes."""

import contextlib
import copy
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import point
from ...core.errors import InputError, about
from ...media.formula import Formula
from ...media.initial import InitialData, rich_initial_data
from . import document
from .boundary import WrittenBoundary
from .coefficients import Frame
from .domain import BoxMesh, MeshFile, read_box, read_corners, read_mesh_file
from .medium import DEFAULTS, read_medium
from .parser import FormulaParser
from .phases import mesh_facts, picture_facts
from .pictured import Pictured
from .section import SECTIONS, Section, require_axes, require_table
from .sources import read_sources
from .spelling import shown

if TYPE_CHECKING:
    from ...fem.space import Space


def read_case(path: str | os.PathLike[str]) -> "Case":
    """Read a case file and check all that can be checked without building its mesh."""
    path = Path(path)
    with _blaming(path):
        return Case(path, document.read_text(path))


class Case:
    """Every `every`-th step is recorded, in the `region` = (lower, upper) or everywhere.

    `fingerprint` changes with the settings and the mesh, not with comments, layout or location.
    """

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        entries = document.parse(text)
        parser = FormulaParser(require_table("parameters", entries.get("parameters", {})))
        mesh, medium, initial, time, solver, self._record = (
            Section(name, entries.get(name, {}), SECTIONS[name], parser)
            for name in ("mesh", "medium", "initial", "time", "solver", "record")
        )
        file = read_mesh_file(mesh, path.parent) if "file" in mesh else None
        if not (mesh or isinstance(medium.raw("mu", 1), dict)):
            read_box(mesh, None)  # A case without a mesh hears of that first.
        media = {key: read_medium(medium, key, file, path.parent) for key in DEFAULTS}
        self.time_period = medium.positive("time_period") if "time_period" in medium else None
        self.pictures = {key: m for key, m in media.items() if isinstance(m, Pictured)}
        self.damping, self.media = media.pop("damping"), media
        picture = self.pictures["mu"].picture if "mu" in self.pictures else None
        self.domain: BoxMesh | MeshFile = file or read_box(mesh, picture)
        # Sides that are given one by one are meant, whatever they do to a picture.
        self._sides_given = isinstance(mesh.raw("upper", 1), list)
        self.sources = read_sources(entries.get("sources", []), parser)
        forced = bool(self.sources or self.domain.boundary.signals)
        self._shapes, self._rich_mode = _read_initial(initial, forced)
        self.every = self._record.whole("every", 1)
        self.time = _read_time(time, self.every)
        self._solver = _read_solver(solver, self.domain)
        self.lacking = [f"[{t.name}]" for t in ((time,) if forced else (initial, time)) if not t]
        self.region: tuple[Array, Array] | None = None
        if "lower" in self._record or "upper" in self._record:
            self.region = self._record.vector("lower"), self._record.vector("upper")
        if isinstance(self.domain, BoxMesh):
            self._fit_to(self.domain.lower, self.domain.upper, set())
        checksums = {key: pictured.checksum for key, pictured in self.pictures.items()}
        self.fingerprint = document.fingerprint(entries, file.checksum if file else None, checksums)

    def with_domain(self, domain: BoxMesh | MeshFile) -> "Case":
        other = copy.copy(self)
        other.domain = domain
        return other

    def period(self) -> "Case":
        """Where mu is a picture: the periodic cell of one tile, whatever the box's boundary."""
        box, tiles = (
            self.domain,
            {p.picture.tile for k, p in self.pictures.items() if k in self.media},
        )
        if not isinstance(box, BoxMesh) or "mu" not in self.pictures:
            return self
        cell = self.with_domain(box := replace(box, boundary=WrittenBoundary()))
        cell.sources, cell.region = [], None
        tile = np.array(tiles.pop()[: len(box.cells)])
        cells, spare = np.divmod(box.cells, tile)
        if (
            tiles
            or spare.any()
            or cells.min() < 2
            or not all(m.repeats for m in self.media.values())
        ):
            return cell
        once = {key: self.pictures[key].once() for key in self.media.keys() & self.pictures.keys()}
        cell.media = self.media | once
        upper = box.lower + (box.upper - box.lower) / tile
        cell.domain = replace(box, cells=cells.tolist(), upper=upper, voids=once["mu"].picture)
        return cell

    def space(self, comm: Any = None) -> "Space":
        """Build the mesh, and check the rest of the case against it."""
        with _blaming(self.path):
            space = self.domain.space(comm)
            self._fit_to(space.lower, space.upper, space.tag_numbers)
        for picture in () if self._sides_given else self.pictures.values():
            space.notices = [*space.notices, *picture.squeezed(space.upper - space.lower)]
        return space

    def facts(self, space: "Space") -> list[tuple[str, str]]:
        """The extent of each picture and mesh file, and their phases. Collective."""
        told = {key: picture_facts(picture, space) for key, picture in self.pictures.items()}
        if isinstance(self.domain, MeshFile):
            told["mesh"] = mesh_facts(self.domain, self.media | {"damping": self.damping}, space)
        return [(label, line) for label, lines in told.items() for line in lines]

    def wave_settings(self, space: "Space") -> dict[str, Any]:
        """The arguments of `simulate`."""
        if self.lacking:
            raise InputError(
                f"The case has no {' and no '.join(self.lacking)}, so it serves only `metaid "
                "homogenize` and `metaid bands`. To simulate, give [initial] a displacement or "
                "rich = true, or add [[sources]]; and give [time] a duration and a dt."
            )
        initial = InitialData(*self._shapes.values())
        if self._rich_mode is not None:
            initial = rich_initial_data(space, self._rich_mode)
        frame = self._frame(space)
        settings = {"initial": initial, "damping": self.damping.coefficient(frame)}
        sources = {"sources": [written.source(frame) for written in self.sources]}
        return settings | sources | self.coefficients(space) | self.time | self._solver

    def coefficients(self, space: "Space") -> dict[str, Any]:
        """mu and the density."""
        return {key: medium.coefficient(self._frame(space)) for key, medium in self.media.items()}

    def _frame(self, space: "Space") -> Frame:
        return Frame(space.lower, space.upper, self.time.get("duration", 0.0))

    def _fit_to(self, lower: Array, upper: Array, tags: set[int]) -> None:
        dimension = len(lower)
        for medium in (*self.media.values(), self.damping):
            medium.check(dimension, tags)
        self.domain.boundary.check(dimension)
        for source in self.sources:
            source.check(lower, upper)
        for key, formula in self._shapes.items():
            require_axes(f"initial.{key}", formula, dimension)
        if self.region is not None:
            self.region = read_corners(self._record, dimension, *self.region)
            if not np.all((self.region[0] < upper) & (self.region[1] > lower)):
                raise InputError(
                    f"The box of [record] misses the mesh. Put it between {point(lower)} and "
                    f"{point(upper)}."
                )


def _read_initial(table: Section, forced: bool) -> tuple[dict[str, Formula], int | None]:
    """The displacement and the velocity, and the mode of the rich data if those are asked for."""
    shapes = {key: table.formula(key, 0) for key in ("displacement", "velocity")}
    rich = table.raw("rich", False)
    if not isinstance(rich, bool):
        raise InputError(f"initial.rich is {shown(rich)}. Write true or false, without quotes.")
    if rich:
        table.exclude("rich", shapes)
        return shapes, table.whole("mode", 1)
    if "mode" in table:
        raise InputError("initial.mode belongs to the rich data. Add rich = true, or remove it.")
    for key, formula in shapes.items():
        if "t" in formula.variables:
            raise InputError(
                f"initial.{key} depends on t. Give u at t = 0 as displacement, and u_t as velocity."
            )
    if (
        table
        and not forced
        and not any(formula.variables or formula() for formula in shapes.values())
    ):
        raise InputError(
            "The initial data are zero. Give a displacement, a velocity or rich = true."
        )
    return shapes, None


def _read_time(table: Section, every: int) -> dict[str, float]:
    if not table:
        return {}
    duration, dt = table.positive("duration"), table.positive("dt")
    if every > duration / dt * (1 + 1e-9):
        culprit = "time.dt" if every == 1 else "record.every times time.dt"
        raise InputError(f"{culprit} is longer than time.duration = {duration:.6g}. Shorten it.")
    return {"duration": duration, "dt": dt}


def _read_solver(table: Section, domain: BoxMesh | MeshFile) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if "tolerance" in table:
        settings["tolerance"] = table.positive("tolerance")
        if settings["tolerance"] >= 1e-2:
            raise InputError("solver.tolerance is too loose. Give one below 0.01, such as 1e-8.")
    if "max_mode" in table:
        settings["max_mode"] = table.whole("max_mode")
        if not isinstance(domain, BoxMesh) or domain.boundary_word != "periodic":
            raise InputError("solver.max_mode needs a periodic box. Remove it, or use such a mesh.")
    return settings


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        with about(path):
            yield
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror or error}. Check the path and its rights."
        ) from None
