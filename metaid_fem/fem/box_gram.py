"""The inner products of the α and z, from copies of □⁻¹ driven in lockstep with the data.

On the step from u to u⁺, with m = (u + u⁺)/2 and r = (u⁺ − u)/dt, the loads are

    μ_ij: −K_[ij] m      damping: −M r      drift_i: −2 ∫ ∂_i r φ      mass: −M m
    z: M (v⁺ − v)/dt = 2 M (r − v)/dt,  where v⁺ = 2r − v.

These are the stepper's own differences, so a constant matrix is recovered to solver tolerance.
"""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.law import Law
from ..core.symmetric import to_entries
from .assembly import vector
from .operators import Operators
from .parallel import reduced
from .space import Space
from .spectral import transform_of
from .stencil import with_stencils
from .stepper import Stepper

MEAN, RATE, ACCELERATION = range(3)


class PetscGram:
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
        self._loads = [(matrix, MEAN, -1.0) for matrix in assembler.load_stiffnesses]
        if "damping" in law.terms:
            self._loads += [(assembler.load_mass, RATE, -1.0)]
        if "drift" in law.terms:
            self._loads += [(matrix, RATE, -2.0) for matrix in assembler.load_gradients]
        if "mass" in law.terms:
            self._loads += [(assembler.load_mass, MEAN, -1.0)]
        self._loads += [(assembler.load_mass, ACCELERATION, 1.0)]
        products = with_stencils(space, *(matrix for matrix, *_ in self._loads))
        self._loads = [(new, *old[1:]) for new, old in zip(products, self._loads, strict=True)]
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


class FourierGram:
    """The same numbers by FFT, on a periodic box."""

    def __init__(
        self, space: Space, law: Law, dt: float, speed: float, velocity: Any, _: float
    ) -> None:
        from ..grid.box_modes import ModeGram

        self._comm, self._transform = space.comm, transform_of(space, "The fourier engine")
        spectrum = None if velocity is None else self._transform.forward(velocity)
        self._modes = ModeGram(self._transform.symbols, law, dt, speed, spectrum)

    def add(self, values: Array) -> None:
        self._modes.add(self._transform.forward(values))

    def gram(self) -> Array:
        return reduced(self._comm, self._modes.gram())


ENGINES: dict[str, type[PetscGram] | type[FourierGram]] = {
    "petsc": PetscGram,
    "fourier": FourierGram,
}
