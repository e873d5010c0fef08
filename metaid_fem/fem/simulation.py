"""The heterogeneous wave (ρ u_t)_t + damping · ρ u_t = div(μ ∇u) + f."""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.checks import positive
from ..core.errors import InputError, Notice, SolverError
from ..media.coefficient import Coefficient, values_at
from ..media.initial import InitialData
from ..media.pictures import Picture
from ..media.sources import Source, as_sources
from .assembly import vector
from .band import BandLimit
from .cell_media import on_space
from .forcing import Forcing, is_driven
from .impedance import effective_walls
from .initial_values import initial_values
from .loss import Medium
from .operators import MediumOperators, Operators
from .parallel import together
from .resolution import long_step, unresolved
from .space import Space
from .stepper import Stepper
from .wave import TOLERANCE, Wave
from .wavelengths import initial_frequency, misplaced, poorly_sampled, thin_layers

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
        self.forcing: Forcing | None = None
        # The space whose unknowns the operators act on.
        self.stepped = space.for_stepping
        self.initial: State
        self.medium: Medium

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
        wave = self._wave
        values = wave.stepped.to_nodes(self.stepper.u.array_r)
        if wave.forcing is not None and wave.forcing.drive is not None:
            values += wave.forcing.drive.at(self.stepper.index * wave.dt)
        return values

    def state(self) -> State:
        impulse = self._wave.stepped.to_nodes(self.stepper.impulse.array_r)
        growth = (self._early_change, self._early_mu, self._largest_mu)
        return State(self.stepper.index, self.displacement(), impulse, growth)

    def advance(self, operators: Operators) -> None:
        if self._wave.forcing is None:
            self.stepper.step()
        else:
            self._wave.forcing.step(self.stepper)
        if operators.varies:
            self._watch_growth(operators.largest)
        band = self._wave.band
        if band is not None and self.stepper.index % band.EVERY == 0:
            state = self.state()
            self._set(State(state.index, band(state.u), band(state.impulse)))

    def _set(self, state: State) -> None:
        space, stepper = self._wave.stepped, self.stepper
        stepper.u.array[:] = space.to_unknowns(state.u)
        stepper.impulse.array[:] = space.to_unknowns(state.impulse)
        stepper.restart(state.index)

    def _watch_growth(self, largest_mu: float) -> None:
        """The acceleration shows growing short waves long before the energy does."""
        wave, change, index = self._wave, self.stepper.momentum_change(), self.stepper.index
        self._largest_mu = max(self._largest_mu, largest_mu)
        if wave.forcing is not None:
            self._early_change += wave.forcing.change(index - 1)
        if index <= max(wave.steps // 10, 4):
            self._early_change, self._early_mu = max(self._early_change, change), self._largest_mu
        limit = GROWTH * self._early_change * self._largest_mu / self._early_mu
        if change > limit or change > 1e100:
            message = (
                f"Parametric growth: by t = {index * wave.dt:.4g} the modulation in time has "
                f"amplified the wave's acceleration more than {GROWTH:g}-fold. Such modes grow "
                "from rounding errors too, and no constant matrix describes them. `metaid bands` "
                "shows which waves grow, and how fast. Shorten the run, weaken the modulation or, "
                "for a medium that is uniform in space, set max_mode."
            )
            if change > 1e100:
                raise SolverError(message)
            wave.notify("parametric-growth", message)


def simulate(
    space: Space,
    mu: Coefficient | Picture,
    initial: InitialData | None = None,
    *,
    duration: float,
    dt: float,
    density: Coefficient | Picture = 1.0,
    damping: Coefficient | Picture = 0.0,
    sources: Iterable[Source] = (),
    max_mode: int | None = None,
    tolerance: float = TOLERANCE,
) -> Wave:
    """Solve (ρ u_t)_t + damping · ρ u_t = div(μ ∇u) + f by the implicit midpoint rule. Collective.

    Any units will do, if μ/ρ is a squared speed in those of the mesh and of `dt`.

    Parameters
    ----------
    space : Space
        The mesh and its boundary conditions.
    mu : medium
        A number, a d × d matrix, a dictionary of those by cell tag or group, a DG0 Function, a
        picture, a `Separable`, or a function from points of shape (d, N) and t to the shape (N,)
        or (d, d, N). It is sampled at the cells' centroids, in the middle of each step.
    initial : InitialData, optional
        Without it the wave starts from rest.
    duration, dt : float
        The run ends at the first step of `dt` that reaches `duration`.
    density, damping : medium
        ρ, and the rate of loss per time. They have the forms of `mu`, but are never matrices.
    sources : sequence of Source
        f is their sum.
    max_mode : int, optional
        Keep only the Fourier modes up to this number. It needs a periodic box, and a medium that
        is uniform in space.
    tolerance : float
        The relative residual of the linear solves, also in later work on this wave.

    Returns
    -------
    Wave
        Its steps are computed when it is iterated.

    Warns
    -----
    MetaidWarning
        If the mesh, the step or an absorbing boundary does not suit the medium or the waves.

    Examples
    --------
    At the speed 2, a standing wave of length 1 has turned over by t = 1/4.

    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> start = mf.InitialData(lambda x: np.cos(2 * np.pi * x[0]))
    >>> wave = mf.simulate(mf.Space.box(64), 4.0, start, duration=0.25, dt=0.01)
    >>> snapshots = [u for t, u in wave]
    >>> np.allclose(snapshots[-1], -snapshots[0], atol=1e-3)
    True
    """
    sources = as_sources(sources)
    forced = bool(sources) or is_driven(space)
    _require_runnable(space, initial, forced, max_mode, tolerance)
    steps, stepped = count_steps(duration, dt), space.for_stepping
    space.release_dropped()
    lossless = Medium(on_space(stepped, "mu", mu), on_space(stepped, "The density", density))
    forcing = Forcing(stepped, sources, dt, steps) if forced else None
    drive = forcing.drive if forcing else None
    u, velocity, notices = initial_values(stepped, initial or InitialData(0.0), drive)
    echoes, sent = list[Notice](), [0.0]
    if any(wall.condition.kind == "absorbing" for wall in space.walls):
        start = initial_frequency(stepped, lossless, u, velocity)
        sent = [f for f in (start, *(forcing.frequencies.values() if forcing else ())) if f] or sent
        stepped = copy.copy(stepped)
        stepped.walls, echoes = effective_walls(
            stepped, lossless.mu, lossless.density, max(sent), steps * dt
        )
    medium = Medium.on(stepped, lossless.mu, lossless.density, damping)
    wave = Simulation(space, MediumOperators(stepped, dt, medium), dt, steps, tolerance, "wave")
    impulse = _impulse(stepped, medium.density, velocity, dt)
    if drive is not None:
        drive.couple(medium)
        impulse += dt / 2 * stepped.to_nodes(drive.momentum(velocity))
    wave.velocity, wave.initial = velocity, State(0, u, impulse)
    wave.medium, wave.forcing, wave.forced = medium, forcing, forced
    media = {"mu": medium.mu, "The density": medium.density}
    if max_mode is not None:
        uniform = [*media.values(), 0.0 if medium.damping is None else medium.damping]
        wave.band = BandLimit(space, max_mode, uniform, (u, velocity), steps * dt)
    notices += unresolved(space, media, dt, steps)
    notices += long_step(space, medium.mu, medium.density, dt)
    notices += echoes + thin_layers(medium, min(sent))
    if forcing is not None:
        notices += misplaced(stepped, medium, forcing.forces.strengths if forcing.forces else {})
        notices += poorly_sampled(space, medium, forcing.frequencies, dt)
    for notice in (*space.notices, *notices):
        wave.notify(notice.code, notice.message)
    _brief_estimators(wave, medium)
    return wave


def _require_runnable(
    space: Space, initial: object, forced: bool, max_mode: int | None, tolerance: float
) -> None:
    kinds = {condition.kind for condition in space.conditions.values()}
    if "window" in kinds:
        raise InputError(
            "A window has no boundary condition to simulate with. Choose periodic, dirichlet, "
            "neumann or absorbing, and identify from a window of the result."
        )
    if initial is None and not forced:
        raise InputError("Nothing sets the wave going. Give initial, sources or a driven boundary.")
    if not isinstance(initial, InitialData | None):
        raise InputError("initial is not InitialData. Give InitialData(displacement, velocity).")
    if max_mode is not None and forced:
        raise InputError("max_mode would remove a part of what the sources send. Leave it out.")
    if not positive("tolerance", tolerance) < 1e-2:
        raise InputError(f"tolerance is {tolerance}. Give one below 0.01, such as 1e-8.")


def _brief_estimators(wave: Simulation, medium: Medium) -> None:
    """Where and how the wave departs from u_tt = div(μ ∇u). The simulation itself is sound."""
    forces = wave.forcing.forces if wave.forcing else None
    wave.excluded = (*medium.layer_regions, *((forces and forces.regions) or ()))
    notices = []
    if forces is not None and forces.regions is None:
        message = (
            "The force acts nearly everywhere, so it cannot be left out, and a law fitted while it "
            "acts is wrong. Confine it to a small region, or crop to the time after it has ended."
        )
        notices.append(Notice("forced-everywhere", message))
    if medium.damping is not None:
        message = (
            "The medium is damped, and a law without loss misjudges mu. Add the term damping, or "
            "use `metaid curve`."
        )
        notices.append(Notice("damped", message))
    if wave.space.source_box is not None and wave.space.source_box.voids is not None:
        message = (
            "The mesh has voids. The method box takes them for part of the sample's shape, and "
            "gives the matrix of the solid between them. For that of the porous medium, use "
            "`metaid curve` or `metaid homogenize`."
        )
        notices.append(Notice("voids", message))
    wave.notices |= {notice.code: notice for notice in notices}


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
