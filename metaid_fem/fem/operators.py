"""The matrices of a midpoint step: M_ρ(t), dt/2 C(t) and S = M_ρ + dt/2 C + dt²/4 K_μ."""

from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.symmetric import index_pairs
from ..media.coefficient import (
    Coefficient,
    Separable,
    as_separable,
    combine,
    eigenvalue_range,
    factors_at,
    profile_values,
    require_not_negative,
    require_positive,
    require_scalar,
    values_at,
    varies,
)
from .assembly import SAME_PATTERN
from .brick import Brick, brick_of
from .loss import LOSS, Impedance, Medium
from .parallel import reduced, together
from .space import Space
from .stencil import Chebyshev, Stencil

Terms = list[tuple[float, PETSc.Mat]]


class Operators:
    """Constant in time. `largest` bounds μ's eigenvalues, where they change.

    `mass`, `system` = S and `loss` = dt/2 C, if there is any, serve for products. On a box they
    are stencils, and `chebyshev` preconditions S. `varies` tells whether μ or ρ does.
    """

    varies = mass_varies = False
    largest = 1.0
    loss: PETSc.Mat | None = None

    def __init__(self, space: Space, dt: float, entries: Array) -> None:
        assembler = space.assembler
        if space.has_fixed_nodes:
            parts = [(dt**2 / 4, assembler.weighted("stiffness", entries[:, None]))]
        else:
            # The estimator has assembled these already.
            loads = map(assembler.load, index_pairs(space.dimension))
            parts = list(zip(dt**2 / 4 * entries, loads, strict=True))
        self._terms = [(1.0, assembler.mass), *parts]
        self.mass = _Sum(brick_of(space)).of(self._terms[:1])
        self.system = _Sum(brick_of(space)).of(self._terms)
        self._prepare(space)

    def update(self, t: float) -> None:
        """Bring the matrices to time t."""

    def assembled(self) -> PETSc.Mat:
        """S with its entries, for PETSc's own preconditioners. Call it again after `update`."""
        return self.system if self.chebyshev is None else self._assembled.of(self._terms)

    def _prepare(self, space: Space) -> None:
        self._assembled = _Sum(None)
        self.chebyshev = Chebyshev(space, self.system) if brick_of(space) else None
        self.lumped_inverse, self._work = self.mass.createVecs()
        self._lump()

    def _lump(self) -> None:
        """M's row sums stand in for S, and are exact for long waves.

        With a step far above a cell's crossing time they would overshoot for short waves, so
        half of S's diagonal is their lower bound.
        """
        self._work.set(1.0)
        self.mass.mult(self._work, self.lumped_inverse)
        if self.loss is not None:
            self.loss.multAdd(self._work, self.lumped_inverse, self.lumped_inverse)
        self.system.getDiagonal(self._work)
        self._work.scale(0.5)
        self.lumped_inverse.pointwiseMax(self.lumped_inverse, self._work)
        self.lumped_inverse.reciprocal()


class MediumOperators(Operators):
    """The coefficients are sampled at cell centroids, and checked at every time that is used."""

    def __init__(self, space: Space, dt: float, medium: Medium) -> None:
        self._half, self._quarter = dt / 2, dt**2 / 4
        self._mu = _terms_of(space, "mu", "stiffness", medium.mu)
        self._density = _terms_of(space, "The density", "mass", medium.density)
        self._losses: list[_SeparableTerms | _GeneralTerms | Impedance] = []
        if medium.loss is not None:
            self._losses.append(_terms_of(space, LOSS, "mass", medium.loss))
        if any(wall.condition.kind == "absorbing" for wall in space.walls):
            self._losses.append(Impedance(space, medium.mu, medium.density))
        self._loss_varies = any(part.varies for part in self._losses)
        self.mass_varies = self._density.varies
        self.varies = self._mu.varies or self.mass_varies
        self._mass, self._loss, self._system = (_Sum(brick_of(space)) for _ in range(3))
        self._build(dt / 2)
        self._prepare(space)

    def update(self, t: float) -> None:
        if self.varies or self._loss_varies:
            self._build(t)
        if self.mass_varies or self._loss_varies:
            self._lump()

    def _build(self, t: float) -> None:
        masses = self._density.at(t)
        stiffnesses = [(self._quarter * factor, matrix) for factor, matrix in self._mu.at(t)]
        self.largest = self._mu.largest
        losses = [(self._half * f, matrix) for part in self._losses for f, matrix in part.at(t)]
        self._terms = masses + stiffnesses + losses
        self.mass, self.system = self._mass.of(masses), self._system.of(self._terms)
        self.loss = self._loss.of(losses) if losses else None


class _Sum:
    """Σ θ_q A_q, kept up to date by adding only the terms whose factor has changed.

    With a brick the sum is a stencil. A new state of a matrix means that it was assembled again.
    """

    # Starting afresh now and then keeps rounding errors from adding up.
    FRESH_EVERY = 32

    def __init__(self, brick: Brick | None) -> None:
        self._stencil = Stencil(brick, np.zeros(0)) if brick else None
        self._matrix: Any = None
        self._factors: list[float] = []
        self._states: list[int] = []
        self._updates = 0

    def of(self, terms: Terms) -> PETSc.Mat:
        factors = [factor for factor, _ in terms]
        states = [matrix.stateGet() for _, matrix in terms]
        if self._matrix is None:
            first = terms[0][1]
            self._matrix = self._stencil.like(first) if self._stencil else first.duplicate()
        elif (factors, states) == (self._factors, self._states):
            return self._matrix
        if states != self._states or self._updates % self.FRESH_EVERY == 0:
            self._matrix.zeroEntries()
            self._factors = [0.0] * len(terms)
        for (factor, matrix), before in zip(terms, self._factors, strict=True):
            if factor != before:
                (self._stencil or self._matrix).axpy(factor - before, matrix, SAME_PATTERN)
        # In parallel, PETSc's axpy does not tell the preconditioners that the matrix has changed.
        self._matrix.stateIncrease()
        self._factors, self._states = factors, states
        self._updates += 1
        return self._matrix


class _SeparableTerms:
    def __init__(self, space: Space, name: str, kind: str, separable: Separable) -> None:
        self._space, self._name, self._separable = space, name, separable
        self.varies = varies(separable)
        with together(space.comm):
            self._profiles = [
                _scalar_if_mass(
                    kind, profile_values(name, profile, space.centroids, space.cell_tags)
                )
                for _, profile in separable.terms
            ]
        ranges = [eigenvalue_range(values, space.dimension) for values in self._profiles]
        least = reduced(space.comm, [low.min(initial=np.inf) for low, _ in ranges], MPI.MIN)
        largest = reduced(space.comm, [high.max(initial=-np.inf) for _, high in ranges], MPI.MAX)
        self._bounds = np.array([least, largest])
        self._matrices = [
            space.assembler.mass
            if kind == "mass" and (bounds == 1).all()
            else space.assembler.weighted(kind, values)
            for values, bounds in zip(self._profiles, self._bounds.T, strict=True)
        ]
        self.largest = 0.0

    def at(self, t: float) -> Terms:
        space = self._space
        with together(space.comm):
            factors = factors_at(self._name, self._separable, t)
            # Weyl's inequality mostly settles positivity without a look at the cells.
            if (factors * self._bounds).min(axis=0).sum() <= 0:
                values = combine(factors, self._profiles, space.dimension)
                _require_admissible(self._name, values, space.centroids, t)
        self.largest = float((factors * self._bounds).max(axis=0).sum())
        return list(zip(factors.tolist(), self._matrices, strict=True))


class _GeneralTerms:
    varies = True

    def __init__(self, space: Space, name: str, kind: str, function: Coefficient) -> None:
        from .reassembly import Reassembler

        self._space, self._name, self._kind, self._function = space, name, kind, function
        self._reassemble = Reassembler(space, kind)
        self.largest = 0.0

    def at(self, t: float) -> Terms:
        space = self._space
        with together(space.comm):
            values = values_at(self._name, self._function, space.centroids, t, None)
            _scalar_if_mass(self._kind, values)
            largest = _require_admissible(self._name, values, space.centroids, t)
        self.largest = float(reduced(space.comm, largest, MPI.MAX))
        return [(1.0, self._reassemble(values))]


def _terms_of(
    space: Space, name: str, kind: str, coefficient: Coefficient
) -> _SeparableTerms | _GeneralTerms:
    separable = as_separable(coefficient)
    if separable is None:
        return _GeneralTerms(space, name, kind, coefficient)
    return _SeparableTerms(space, name, kind, separable)


def _require_admissible(name: str, values: Array, x: Array, t: float) -> float:
    return (require_not_negative if name == LOSS else require_positive)(name, values, x, t)


def _scalar_if_mass(kind: str, values: Array) -> Array:
    return require_scalar("The density", values) if kind == "mass" else values
