"""The inner products of the α and z, from copies of □⁻¹ driven in lockstep with the data.

Each α and z has a `Stepper` for □, which takes one step under its load (see `cost.loads`) for each
snapshot. The products (α_p, α_q) = Σ dt α_pᵀ M α_q are summed as they go, so no history is kept.

The loads are the stepper's own differences, so a constant matrix is recovered to solver tolerance.

On a uniform torus all these matrices commute, so □⁻¹ K s = K □⁻¹ s. There one solve
serves all the α that share a signal s.
"""

import numpy as np
from petsc4py import PETSc

from ...core.arrays import Array
from ...core.law import Law
from ...core.symmetric import to_entries
from ...fem.assembly import vector
from ...fem.operators import Operators
from ...fem.parallel import reduced
from ...fem.space import Space
from ...fem.spectral import is_torus
from ...fem.stencil import with_stencils
from ...fem.stepper import Stepper
from .cost import loads


class PetscGram:
    """`add` takes each snapshot at the nodes, and `velocity` is u_t at the first. Collective."""

    def __init__(
        self,
        space: Space,
        law: Law,
        dt: float,
        speed: float,
        velocity: Array | None,
        tolerance: float,
    ) -> None:
        space.release_dropped()
        assembler, self._comm, self._dt = space.assembler, space.comm, dt
        signals, self._factors, axes = zip(*loads(law), strict=True)
        box = Operators(space, dt, speed**2 * to_entries(np.eye(space.dimension)))
        self._load, self._source = box.mass.createVecLeft(), vector(space.points[0], space.comm)
        # Each solve has a signal and the matrix of its load. Each column has a solve and a matrix.
        self._solves: dict[object, tuple[Stepper, int, PETSc.Mat | None]] = {}
        self._columns: list[tuple[Stepper, PETSc.Mat | None]] = []
        for signal, along in zip(signals, axes, strict=True):
            matrix = assembler.load(along)
            # The matrix of a first derivative is not symmetric.
            matrix = matrix if len(along) == 1 else with_stencils(space, matrix)[0]
            shared = is_torus(space) and signals.count(signal) > 1
            key = (signal,) if shared else (signal, along)
            if key not in self._solves:
                stepper = Stepper("box", box, dt, tolerance, strict=shared)
                self._solves[key] = stepper, signal, None if shared else matrix
            self._columns.append((self._solves[key][0], matrix if shared else None))
        self._values = [
            (stepper.u, stepper.mass_u) if matrix is None else matrix.createVecs()
            for stepper, matrix in self._columns
        ]
        self._velocity = None if velocity is None else velocity.copy()
        self._previous: Array | None = None
        self._first: list[Array] = []
        self._sum, self._last = np.zeros((2, len(signals), len(signals)))

    def add(self, values: Array) -> None:
        previous, self._previous = self._previous, values.copy()
        if previous is None:
            return
        sources = self._sources((previous + values) / 2, (values - previous) / self._dt)
        # The factors of the loads are put into the Gram matrix at the end.
        for stepper, signal, matrix in self._solves.values():
            self._source.placeArray(sources[signal])
            if matrix is not None:
                matrix.mult(self._source, self._load)
            stepper.step(self._source if matrix is None else self._load)
            self._source.resetArray()
        for p, (stepper, matrix) in enumerate(self._columns):
            column, weighted = self._values[p]
            if matrix is not None:
                matrix.mult(stepper.u, column)
                matrix.mult(stepper.mass_u, weighted)
            for q, (_, other) in enumerate(self._values[: p + 1]):
                self._last[p, q] = self._last[q, p] = column.array_r @ other.array_r
        self._sum += self._last

    def gram(self) -> Array:
        """The trapezoidal rule in time, and the only reduction that the Gram matrix needs."""
        local = self._dt * (self._sum - self._last / 2) * np.outer(self._factors, self._factors)
        return reduced(self._comm, local)

    def _sources(self, mean: Array, rate: Array) -> list[Array]:
        if self._velocity is None:
            self._velocity, self._first = rate.copy(), [mean.copy(), rate.copy()]
        acceleration = (rate - self._velocity) * (2 / self._dt)
        self._velocity = 2 * rate - self._velocity
        # Without v₁ the first load is zero. The solution feels only the mean of two successive
        # loads, so the first may be taken off all of them with alternating signs.
        for source, first in zip((mean, rate), self._first, strict=False):
            source -= first
            first *= -1
        return [mean, rate, acceleration]
