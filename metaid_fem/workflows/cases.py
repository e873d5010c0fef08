"""Simulate or homogenize what a case file describes, or find its bands. Collective."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import MediumError, Notice, about
from ..fem.homogenization import Homogenized, changes_in_time, require_periodic, solve_cell
from ..fem.space import Space
from ..io.cases import Case
from ..io.cases.boundary import WrittenBoundary
from ..io.cases.coefficients import Frame
from ..io.cases.domain import BoxMesh, MeshFile
from ..io.cases.medium import ReadyMade, Written
from ..media.coefficient import values_at
from ..media.formula import ZERO
from ..media.periods import declared_period, periods_in_box
from .bands import BandSolver

Facts = list[tuple[str, str]]
# A box of fewer periods is taken for a cell that was meant as it stands.
MANY_PERIODS = 4
LEAST_CELLS = 8


def homogenize_case(case: Case, comm: Any = None) -> tuple[Homogenized, Facts]:
    """The limit, and what was read. What the theory does not cover is refused at once."""
    with about(case.path):
        period, cell = _time_period(case), case.period()
        # At rest, a periodic mesh of many periods costs little, and is just what is simulated.
        if period or (isinstance(cell.domain, BoxMesh) and cell.domain.boundary_word != "periodic"):
            cell = _smallest_cell(case, period)
        space = _periodic_space(cell, comm)
        return solve_cell(space, **cell.coefficients(space), time_period=period), cell.facts(space)


def band_solver(case: Case, comm: Any, *, any_boundary: bool = False) -> tuple[BandSolver, Facts]:
    """The solver for one period of the case's medium, and what was read."""
    with about(case.path):
        period = _time_period(case)
        cell = _smallest_cell(case, period, any_boundary=any_boundary)
        space = _periodic_space(cell, comm)
        if not (isinstance(case.damping, Written) and case.damping.matrices == {None: [[ZERO]]}):
            message = "The bands and their growth are those of the medium without its damping."
            space.notices = [*space.notices, Notice("damping-ignored", message)]
        solver = BandSolver(space, **cell.coefficients(space), time_period=period, progress=True)
        return solver, cell.facts(space)


def _time_period(case: Case) -> float | None:
    modulated = [medium for medium in case.media.values() if medium.varies]
    ready_made = [medium.separable for medium in modulated if isinstance(medium, ReadyMade)]
    period = declared_period(ready_made, case.time_period) if modulated else None
    if modulated and period is None:
        raise MediumError(changes_in_time(modulated[0].name))
    return period


def _periodic_space(cell: Case, comm: Any) -> Space:
    if isinstance(cell.domain, BoxMesh):
        require_periodic(cell.domain.boundary_word)
    return cell.space(comm)


def _smallest_cell(case: Case, period: float | None, *, any_boundary: bool = False) -> Case:
    """One tile of a picture or a mesh, or one period of a box of many, without its walls."""
    cell = case.period()
    domain, shrunk = cell.domain, False
    if isinstance(domain, MeshFile):
        if all(medium.repeats for medium in cell.media.values()):
            domain, shrunk = replace(domain, tile=1), np.min(domain.tile) > 1
    elif not cell.pictures.keys() & cell.media.keys():
        parts = _parts_of_box(cell, domain, period)
        exact = np.divide(domain.cells, parts)
        # Where the cells do not divide evenly, a multiple of four keeps the usual layers sharp.
        cells = np.where(exact % 1, np.maximum(4 * np.ceil(exact / 4), LEAST_CELLS), exact)
        upper = domain.lower + (domain.upper - domain.lower) / parts
        domain, shrunk = (
            replace(domain, cells=cells.astype(int).tolist(), upper=upper),
            parts.min() > 1,
        )
    cell = cell.with_domain(
        replace(domain, boundary=WrittenBoundary()) if shrunk or any_boundary else domain
    )
    cell.sources, cell.region = [], None
    return cell


def _parts_of_box(case: Case, box: BoxMesh, period: float | None) -> Array:
    """Into how many cells each axis is cut."""
    lengths, frame = box.upper - box.lower, Frame(box.lower, box.upper, period or 0.0)
    media = {medium.name: medium.coefficient(frame) for medium in case.media.values()}
    times = np.random.default_rng(0).uniform(0, period, 12) if period else [0.0]

    def values(fractions: Array) -> Array:
        x = (box.lower + fractions.T * lengths).T
        rows = [
            values_at(name, medium, x, t, None) + 0 * x[0]
            for t in times
            for name, medium in media.items()
        ]
        return np.vstack(rows)

    parts = periods_in_box(values, box.cells)
    # Along a uniform axis any length would do. Take that of the other axes, or else the way of a
    # wave in half a period, which puts the first gap of wavenumbers in the middle of the zone.
    side = (lengths / parts).max()
    if not side and period:
        mu, density = (
            values_at(*named, box.lower[:, None], 0.0, None).max() for named in media.items()
        )
        side = np.sqrt(abs(mu / density)) * period / 2
    parts = np.where(np.isinf(parts), np.floor(lengths / (side or np.inf) + 1e-9), parts)
    return np.where(parts >= MANY_PERIODS, parts, 1)
