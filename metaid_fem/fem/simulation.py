"""The heterogeneous wave (ρ u_t)_t = div(μ ∇u)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.checks import positive
from ..core.errors import InputError, SolverError
from ..media.coefficient import Coefficient, values_at
from ..media.initial import InitialData
from .assembly import vector
from .band import BandLimit
from .initial_values import initial_values
from .operators import MediumOperators, Operators
from .parallel import together
from .resolution import unresolved
from .space import Space
from .stepper import Stepper
from .wave import TOLERANCE, Wave

GROWTH = 15.0


@dataclass(frozen=True)
class State:
    """All that a run needs to go on from step `index`, on the nodes."""

    index: int
    u: Array
    impulse: Array
    growth: tuple[float, ...] = (0.0, 0.0, 0.0)


class Simulation(Wave):
    native = True

    def __init__(
        self,
        space: Space,
        operators: Operators,
        dt: float,
        steps: int,
        tolerance: float,
        name: str,
    ) -> None:
        super().__init__(space, dt, steps)
        self.tolerance, self._operators, self._name = tolerance, operators, name
        self.band: BandLimit | None = None
        self.initial: State

    def snapshots(self) -> Iterator[Array]:
        return (run.displacement() for run in self.march(self.initial))

    def march(self, state: State) -> Iterator["Run"]:
        """The run at `state` and after each further step."""
        self.space.release_dropped()
        run = Run(self, Stepper(self._name, self._operators, self.dt, self.tolerance), state)
        yield run
        while run.stepper.index < self.steps:
            run.advance(self._operators)
            yield run


class Run:
    def __init__(self, wave: Simulation, stepper: Stepper, state: State) -> None:
        self._wave, self.stepper = wave, stepper
        self._set(state)
        self._early_change, self._early_mu, self._largest_mu = state.growth

    def displacement(self) -> Array:
        return self._wave.space.to_nodes(self.stepper.u.array_r)

    def state(self) -> State:
        impulse = self._wave.space.to_nodes(self.stepper.impulse.array_r)
        growth = (self._early_change, self._early_mu, self._largest_mu)
        return State(self.stepper.index, self.displacement(), impulse, growth)

    def advance(self, operators: Operators) -> None:
        self.stepper.step()
        if operators.varies:
            self._watch_growth(operators.largest)
        band = self._wave.band
        if band is not None and self.stepper.index % band.EVERY == 0:
            state = self.state()
            self._set(State(state.index, band(state.u), band(state.impulse)))

    def _set(self, state: State) -> None:
        space, stepper = self._wave.space, self.stepper
        stepper.u.array[:] = space.to_unknowns(state.u)
        stepper.impulse.array[:] = space.to_unknowns(state.impulse)
        stepper.restart(state.index)

    def _watch_growth(self, largest_mu: float) -> None:
        """The acceleration shows growing short waves long before the energy does."""
        wave, change, index = self._wave, self.stepper.momentum_change(), self.stepper.index
        self._largest_mu = max(self._largest_mu, largest_mu)
        if index <= max(wave.steps // 10, 4):
            self._early_change, self._early_mu = max(self._early_change, change), self._largest_mu
        limit = GROWTH * self._early_change * self._largest_mu / self._early_mu
        if change > limit or change > 1e100:
            message = (
                f"Parametric growth: by t = {index * wave.dt:.4g} the modulation in time has "
                f"amplified the wave's acceleration more than {GROWTH:g}-fold. Such modes grow "
                "from rounding errors too, and no constant matrix describes them. Shorten the "
                "run, weaken the modulation or, for a medium that is uniform in space, set "
                "max_mode."
            )
            if change > 1e100:
                raise SolverError(message)
            wave.notify("parametric-growth", message)


def simulate(
    space: Space,
    mu: Coefficient,
    initial: InitialData,
    *,
    duration: float,
    dt: float,
    density: Coefficient = 1.0,
    max_mode: int | None = None,
    tolerance: float = TOLERANCE,
) -> Wave:
    """The solution of (ρ u_t)_t = div(μ ∇u) for 0 ≤ t ≤ duration, computed when it is iterated.

    `mu` and `density` are numbers, matrices (μ only), functions of (x, t), `Separable` sums or
    dictionaries by cell tag. `max_mode` confines the wave to Fourier modes up to that number.
    `tolerance` is that of the linear solves, also of those that later work on this wave.
    """
    if space.boundary == "window":
        raise InputError(
            "A window has no boundary condition to simulate with. Choose periodic, dirichlet or "
            "neumann, and identify from a window of the result."
        )
    if not isinstance(initial, InitialData):
        raise InputError("initial is not InitialData. Give InitialData(displacement, velocity).")
    if not positive("tolerance", tolerance) < 1e-2:
        raise InputError(f"tolerance is {tolerance}. Give one below 0.01, such as 1e-8.")
    steps = count_steps(duration, dt)
    space.release_dropped()
    u, velocity, notices = initial_values(space, initial)
    operators = MediumOperators(space, dt, mu, density)
    wave = Simulation(space, operators, dt, steps, tolerance, "wave")
    wave.velocity = velocity
    wave.initial = State(0, u, _impulse(space, density, velocity, dt))
    media = {"mu": mu, "The density": density}
    if max_mode is not None:
        wave.band = BandLimit(space, max_mode, media.values(), (u, velocity), steps * dt)
    for notice in (*notices, *unresolved(space, media, dt, steps)):
        wave.notify(notice.code, notice.message)
    return wave


def count_steps(duration: float, dt: float) -> int:
    ratio = positive("duration", duration) / positive("dt", dt)
    if not ratio < 1e9:
        raise InputError(f"duration / dt gives {ratio:.3g} steps. Check the units of both.")
    # A step that does not divide the duration runs just past it, since dt is what was asked for.
    return max(math.ceil(ratio - 1e-6), 1)


def _impulse(space: Space, density: Coefficient, velocity: Array, dt: float) -> Array:
    """dt/2 · M_ρ(0) v₁."""
    with together(space.comm):
        values = values_at("The density", density, space.centroids, 0.0, space.cell_tags)
    plain = all(space.comm.allgather(bool(np.all(values == 1))))
    mass = space.assembler.mass if plain else space.assembler.weighted("mass", values)
    momentum = mass.createVecLeft()
    mass.mult(vector(space.to_unknowns(velocity), space.comm), momentum)
    return dt / 2 * space.to_nodes(momentum.array_r)
