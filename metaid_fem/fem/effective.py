"""The effective solution u(μ), and distances in L²(0, T; L²)."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.checks import one_of
from ..core.errors import InputError, MediumError
from ..core.law import Law
from ..core.symmetric import to_matrix
from ..core.torus import midpoint_modes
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
    """The solution of u_tt = div(μ ∇u) for a constant μ, with the initial data of `wave`.

    Where the initial velocity is unknown, it is the one that meets the second snapshot.
    """
    space, dt = wave.space, wave.dt
    one_of("engine", engine, ENGINES)
    entries = _admissible(mu, space.dimension)
    first, *rest = itertools.islice(wave.snapshots(), 2 if wave.velocity is None else 1)
    on_boundary = np.abs(first - space.to_nodes(space.to_unknowns(first))).sum()
    lost, size = reduced(space.comm, [on_boundary, np.abs(first).sum()])
    if space.boundary == "window" or lost > 1e-10 * size:
        raise InputError(
            "The effective solution needs to know the boundary condition: periodic, Neumann or "
            "zero Dirichlet values. For other data, judge the fit by its misfit."
        )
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
    """‖wave − other‖ in L²(0, T; L²), by the trapezoidal rule in time."""
    if not (isinstance(wave, Wave) and isinstance(other, Wave)):
        raise InputError(
            "distance takes two waves. For a matrix, pass effective_solution(wave, mu)."
        )
    if other.space is not wave.space or (other.dt, other.steps) != (wave.dt, wave.steps):
        raise InputError("The waves differ in their Space or times. Make both on the same ones.")
    squares = _by_modes if wave.spectral or other.spectral else _by_nodes
    total = sum(
        square / 2 if index in (0, wave.steps) else square
        for index, square in enumerate(squares(wave, other))
    )
    return math.sqrt(wave.dt * reduced(wave.space.comm, total))


def _by_nodes(wave: Wave, other: Wave) -> Iterator[float]:
    (mass,) = with_stencils(wave.space, wave.space.assembler.node_mass)
    difference, weighted = mass.createVecs()
    for first, second in zip(wave.snapshots(), other.snapshots(), strict=True):
        np.subtract(first, second, out=difference.array)
        mass.mult(difference, weighted)
        yield difference.array_r @ weighted.array_r


def _by_modes(wave: Wave, other: Wave) -> Iterator[float]:
    weight = np.repeat(fft_of(wave.space, "The fourier engine").symbols.weight, 2)
    difference = np.empty(len(weight))
    for first, second in zip(wave.spectra(), other.spectra(), strict=True):
        np.subtract(first, second, out=difference.view(complex))
        yield weight @ np.square(difference, out=difference)


class _FourierWave(Wave):
    native = spectral = True

    def __init__(self, wave: Wave, entries: Array, first: Array, rest: list[Array]) -> None:
        super().__init__(wave.space, wave.dt, wave.steps)
        self.start, self.velocity, self.tolerance = wave.start, wave.velocity, wave.tolerance
        self._transform = transform = fft_of(wave.space, "The fourier engine")
        self._entries, self._first = entries, transform.forward(first)
        if wave.velocity is None:
            # M (u⁺ − u)/2 + dt²/4 K m = dt/2 M v
            second, symbols = transform.forward(rest[0]), transform.symbols
            pull = wave.dt / 4 * (entries @ symbols.stiffness) / symbols.mass
            self._rate = (second - self._first) / wave.dt + pull * (second + self._first)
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
