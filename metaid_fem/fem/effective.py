"""The effective solution u(μ), and distances in L²(0, T; L²)."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.checks import one_of
from ..core.errors import InputError, MediumError
from ..core.law import Law
from ..core.symmetric import to_matrix
from ..core.torus import midpoint_modes, rate_between
from .assembly import vector
from .operators import Operators
from .parallel import reduced
from .simulation import Simulation, State
from .spectral import fft_of
from .stencil import with_stencils
from .wave import Wave

# What solves the steps of a constant matrix.
ENGINES = ("petsc", "fourier")


def effective_solution(wave: Wave, mu: ArrayLike, *, engine: str = "petsc") -> Wave:
    """The solution of u_tt = div(μ ∇u) for a constant μ that starts like `wave`. Collective.

    Parameters
    ----------
    wave : Wave
        Its boundary is periodic, Neumann or zero Dirichlet, and it has no source. If its initial
        velocity is unknown, the one that meets its second snapshot is taken.
    mu : float or array_like, shape (d, d)
        Symmetric and positive semidefinite, in units of a squared speed.
    engine : {"petsc", "fourier"}
        What solves the steps. "fourier" gives the same wave faster, on a periodic box.

    Returns
    -------
    Wave
        It has the space and the times of `wave`.

    Examples
    --------
    Long waves in a fine laminate follow its harmonic mean, and not its mean.

    >>> import metaid_fem as mf
    >>> space, layers = mf.Space.box(64), mf.media.laminate([1, 4], period=1 / 32)
    >>> wave = mf.simulate(space, layers, mf.rich_initial_data(space), duration=0.2, dt=0.01)
    >>> near, far = (mf.distance(wave, mf.effective_solution(wave, mu)) for mu in (1.6, 2.5))
    >>> near < far / 5
    True
    """
    one_of("engine", engine, ENGINES)
    require_known_boundary(wave)
    return solution_like(wave, mu, engine)


def solution_like(wave: Wave, mu: ArrayLike, engine: str) -> Wave:
    """The same, for a wave that has passed `require_known_boundary`."""
    space, dt = wave.space, wave.dt
    entries = _admissible(mu, space.dimension)
    first, *rest = itertools.islice(wave.snapshots(), 2 if wave.velocity is None else 1)
    if engine == "fourier":
        return _FourierWave(wave, entries, first, rest)

    operators = Operators(space, dt, entries)

    def times(matrix: PETSc.Mat, values: Array) -> Array:
        product = operators.mass.createVecLeft()
        matrix.mult(vector(space.to_unknowns(values), space.comm), product)
        return space.to_nodes(product.array_r)

    if wave.velocity is None:
        impulse = times(operators.system, (first + rest[0]) / 2) - times(operators.mass, first)
    else:
        impulse = dt / 2 * times(operators.mass, wave.velocity)
    solution = Simulation(space, operators, dt, wave.steps, wave.tolerance, "effective")
    solution.start, solution.velocity = wave.start, wave.velocity
    solution.initial = State(0, first, impulse)
    return solution


def distance(wave: Wave, other: Wave) -> float:
    """‖wave − other‖ in L²(0, T; L²), by the trapezoidal rule in time. Collective.

    Parameters
    ----------
    wave, other : Wave
        They have the same `Space` object and the same times.

    Returns
    -------
    float
        In units of u · √(time · volume), and the same on all ranks.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> space = mf.Space.box(4)
    >>> low, high = (mf.simulate(space, 1, mf.InitialData(u), duration=1, dt=0.25) for u in (1, 4))
    >>> round(mf.distance(low, high), 6)
    3.0
    """
    if not (isinstance(wave, Wave) and isinstance(other, Wave)):
        raise InputError(
            "distance takes two waves. For a matrix, pass effective_solution(wave, mu)."
        )
    if other.space is not wave.space or (other.dt, other.steps) != (wave.dt, wave.steps):
        raise InputError("The waves differ in their Space or times. Make both on the same ones.")
    return math.sqrt(inner_products([wave], other).item())


def inner_products(waves: Sequence[Wave], origin: Wave) -> Array:
    """Those in L²(0, T; L²) of the differences wave − origin. Collective."""
    spectral = any(wave.spectral for wave in (*waves, origin))
    total = sum(
        products / 2 if index in (0, origin.steps) else products
        for index, products in enumerate((_by_modes if spectral else _by_nodes)(waves, origin))
    )
    return origin.dt * reduced(origin.space.comm, total)


def require_known_boundary(wave: Wave) -> None:
    """Refuse a wave that more than its initial data keeps going. Collective."""
    space = wave.space
    unknown = space.boundary == "window" or space.for_stepping is not space
    if space.has_fixed_nodes and not unknown and not wave.forced:
        lost = size = 0.0
        # Our own stepper holds the boundary at rest. Another solver's may move at any time.
        for values in itertools.islice(wave.snapshots(), 1 if wave.native else None):
            lost += np.abs(values[space.is_fixed]).sum()
            size += np.abs(values).sum()
        lost, size = reduced(space.comm, [lost, size])
        unknown = lost > 1e-10 * size
    if unknown or wave.forced:
        raise InputError(
            "The effective solution needs to know the boundary condition: periodic, Neumann or "
            "zero Dirichlet values, with no source and nothing masked. For other data, judge the "
            "fit by its misfit."
        )


def _by_nodes(waves: Sequence[Wave], origin: Wave) -> Iterator[Array]:
    (mass,) = with_stencils(origin.space, origin.space.assembler.node_mass)
    pairs = [mass.createVecs() for _ in waves]
    for centre, *others in zip(*(wave.snapshots() for wave in (origin, *waves)), strict=True):
        for values, (difference, weighted) in zip(others, pairs, strict=True):
            np.subtract(values, centre, out=difference.array)
            mass.mult(difference, weighted)
        yield np.array([[a.array_r @ b.array_r for _, b in pairs] for a, _ in pairs])


def _by_modes(waves: Sequence[Wave], origin: Wave) -> Iterator[Array]:
    weight = np.repeat(fft_of(origin.space, "The fourier engine").symbols.weight, 2)
    differences = np.empty((len(waves), len(weight)))
    for centre, *others in zip(*(wave.spectra() for wave in (origin, *waves)), strict=True):
        for spectrum, difference in zip(others, differences, strict=True):
            np.subtract(spectrum, centre, out=difference.view(complex))
        yield (differences * weight) @ differences.T


class _FourierWave(Wave):
    native = spectral = True

    def __init__(self, wave: Wave, entries: Array, first: Array, rest: list[Array]) -> None:
        super().__init__(wave.space, wave.dt, wave.steps)
        self.start, self.velocity, self.tolerance = wave.start, wave.velocity, wave.tolerance
        self._transform = transform = fft_of(wave.space, "The fourier engine")
        self._entries, self._first = entries, transform.forward(first)
        if wave.velocity is None:
            second = transform.forward(rest[0])
            self._rate = rate_between(transform.symbols, entries, wave.dt, self._first, second)
        else:
            self._rate = transform.forward(wave.velocity)

    def snapshots(self) -> Iterator[Array]:
        return map(self._transform.backward, self.spectra())

    def spectra(self) -> Iterator[Array]:
        symbols = self._transform.symbols
        spectra = midpoint_modes(symbols, self._entries, self.dt, self._first, self._rate)
        return itertools.islice(spectra, self.steps + 1)


def _admissible(mu: ArrayLike, dimension: int) -> Array:
    if np.isnan(np.asarray(mu, dtype=float)).any():
        raise MediumError(
            "mu has entries that the data did not determine. Use richer data, or pass "
            "result.form.minimiser(), one of the matrices that fit equally well."
        )
    entries = Law(dimension).pack(mu)
    values = np.linalg.eigvalsh(to_matrix(entries, dimension))
    if values[0] < -1e-12 * abs(values[-1]):
        raise MediumError(
            f"mu has the eigenvalue {values[0]:.6g}. Give a positive semidefinite one."
        )
    return entries
