"""The inner products of the α and z, from copies of □⁻¹ driven in lockstep with the data.

Each α and z has a `Stepper` for □, which takes one step under its load (see `cost.loads`) for each
snapshot. The products (α_p, α_q) = Σ dt α_pᵀ M α_q are summed as they go, so no history is kept.

The loads are the stepper's own differences, so a constant matrix is recovered to solver tolerance.
"""

import numpy as np

from ...core.arrays import Array
from ...core.law import Law
from ...core.symmetric import to_entries
from ...fem.assembly import vector
from ...fem.operators import Operators
from ...fem.parallel import reduced
from ...fem.space import Space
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
        signals, factors, axes = zip(*loads(law), strict=True)
        products = with_stencils(space, *map(assembler.load, axes))
        self._loads = list(zip(products, signals, factors, strict=True))
        box = Operators(space, dt, speed**2 * to_entries(np.eye(space.dimension)))
        self.steppers = [Stepper("box", box, dt, tolerance) for _ in self._loads]
        self._load, self._source = box.mass.createVecLeft(), vector(space.points[0], space.comm)
        self._velocity = None if velocity is None else velocity.copy()
        self._previous: Array | None = None
        self._first: list[Array] = []
        self._sum, self._last = np.zeros((2, len(self._loads), len(self._loads)))

    def add(self, values: Array) -> None:
        previous, self._previous = self._previous, values.copy()
        if previous is None:
            return
        sources = self._sources((previous + values) / 2, (values - previous) / self._dt)
        # The factors of the loads are put into the Gram matrix at the end.
        for stepper, (matrix, source, _) in zip(self.steppers, self._loads, strict=True):
            self._source.placeArray(sources[source])
            matrix.mult(self._source, self._load)
            self._source.resetArray()
            stepper.step(self._load)
        for p, stepper in enumerate(self.steppers):
            for q, other in enumerate(self.steppers[: p + 1]):
                self._last[p, q] = self._last[q, p] = stepper.u.array_r @ other.mass_u.array_r
        self._sum += self._last

    def gram(self) -> Array:
        """The trapezoidal rule in time, and the only reduction that the Gram matrix needs."""
        factors = [factor for *_, factor in self._loads]
        local = self._dt * (self._sum - self._last / 2) * np.outer(factors, factors)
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
