"""Simulate or homogenize what a case file describes. Collective."""

from typing import Any, cast

from ..core.errors import MediumError, about
from ..fem.homogenization import Homogenized, changes_in_time, require_periodic, solve_cell
from ..fem.simulation import Simulation, simulate
from ..io.cases import Case
from ..io.cases.domain import BoxMesh


def simulate_case(case: Case, comm: Any = None) -> Simulation:
    space = case.space(comm)
    with about(case.path):
        return cast(Simulation, simulate(space, **case.wave_settings(space)))


def homogenize_case(case: Case, comm: Any = None) -> Homogenized:
    """μ_hom and the warnings about it. What the theory does not cover is refused at once."""
    with about(case.path):
        for medium in case.media.values():
            if medium.varies:
                raise MediumError(changes_in_time(medium.name))
        cell = case.period()
        if isinstance(cell.domain, BoxMesh):
            require_periodic(cell.domain.boundary_word)
        space = cell.space(comm)
        return solve_cell(space, **cell.coefficients(space))
