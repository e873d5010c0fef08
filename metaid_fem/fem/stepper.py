"""The implicit midpoint rule for (M u')' + K u = f: the wave, the effective wave and □⁻¹.

With the momentum p = M u', the midpoint m = (u + u⁺)/2 and all matrices at t + dt/2:

    (M + dt²/4 K) m = M u + dt/2 p + dt²/4 f,      u⁺ = 2m − u,      p⁺ = 2 M (u⁺ − u)/dt − p.

Stepping p instead of u' keeps it continuous where the density jumps in time.
"""

import math
import os
from collections import deque

from petsc4py import PETSc

from .operators import Operators
from .solver import Solver

# Past increments that the first guess is extrapolated from.
HISTORY = int(os.environ.get("H", 5))


class Stepper:
    """Starts from rest. `u`, `mass_u` = M u and `impulse` = dt/2 · p live on the unknowns.

    The tolerance is relative to the step's change of momentum, not to u, so that a finer step
    does not lose accuracy. All vectors are allocated once.
    """

    def __init__(self, name: str, operators: Operators, dt: float, tolerance: float) -> None:
        self._operators, self._dt = operators, dt
        self.solver = Solver(name, operators.system, tolerance)
        vectors = [operators.system.createVecLeft() for _ in range(6)]
        self.u, self.mass_u, self.impulse, self._midpoint, self._work, self._correction = vectors
        self._increments: deque[PETSc.Vec] = deque()
        self.index = 0
        self.kick = 0.0

    def restart(self, index: int) -> None:
        """Go on from `u` and `impulse`, which have been set from outside."""
        self.index = index
        self._operators.mass.mult(self.u, self.mass_u)

    def step(self, load: PETSc.Vec | None = None) -> None:
        operators, m, work = self._operators, self._midpoint, self._work
        t = (self.index + 0.5) * self._dt
        operators.update(t)
        if operators.mass_varies:
            operators.mass.mult(self.u, self.mass_u)

        self._guess_midpoint()
        operators.system.mult(m, work)
        work.aypx(-1.0, self.mass_u)
        work.axpy(1.0, self.impulse)
        if load is not None:
            work.axpy(self._dt**2 / 4, load)
        self.solver.solve(work, self._correction, f"at t = {t:.6g}", scale=self.kick)
        m.axpy(1.0, self._correction)

        full = len(self._increments) == HISTORY
        increment = self._increments.pop() if full else m.duplicate()
        increment.waxpy(-1.0, self.u, m)
        self._increments.appendleft(increment)
        self.u.axpy(2.0, increment)

        operators.mass.mult(self.u, work)
        rise, self.mass_u, self._work = self.mass_u, work, self.mass_u
        rise.aypx(-1.0, self.mass_u)
        # In two halves, as the norm of the first is the next solve's scale.
        self.impulse.axpby(0.5, -1.0, rise)
        self.kick = self.impulse.norm()
        self.impulse.axpy(0.5, rise)
        self.index += 1

    def _guess_midpoint(self) -> None:
        """Extrapolate m − u by the polynomial through its last values."""
        order = len(self._increments)
        self.u.copy(self._midpoint)
        if order:
            weights = [(-1.0) ** k * math.comb(order, k + 1) for k in range(order)]
            self._midpoint.maxpy(weights, list(self._increments))
