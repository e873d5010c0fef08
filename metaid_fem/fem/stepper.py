"""The implicit midpoint rule for (M u')' + C u' + K u = f: the wave, the effective wave and □⁻¹.

With the momentum p = M u', the midpoint m = (u + u⁺)/2 and all matrices at t + dt/2:

    (M + dt/2 C + dt²/4 K) m = (M + dt/2 C) u + dt/2 p + dt²/4 f,
    u⁺ = 2m − u,      p⁺ = 2 M (u⁺ − u)/dt − p.

Stepping p instead of u' keeps it continuous where the density jumps in time.

M u is stepped too, with M m + r in place of M m, where r is the residual that the solve leaves.
An error δ in m then acts only as the force K δ. If r were dropped it would act as the force 4r/dt²,
which long waves integrate twice, and the tolerance would have to be far smaller.
"""

from petsc4py import PETSc

from .operators import Operators
from .solver import Solver


class Stepper:
    """Starts from rest. `u`, `mass_u` = M u and `impulse` = dt/2 · p live on the unknowns.

    The tolerance is relative to the last step's change of M u, so an offset in u costs no
    accuracy. With `strict` it is relative to what the first guess misses, which is the short
    waves, so that u may be differentiated twice. All vectors are allocated once.
    """

    def __init__(
        self, name: str, operators: Operators, dt: float, tolerance: float, strict: bool = False
    ) -> None:
        self._operators, self._dt, self._strict = operators, dt, strict
        self.solver = Solver(name, operators.system, tolerance, operators.chebyshev or "jacobi")
        vectors = [operators.system.createVecLeft() for _ in range(6)]
        self.u, self.mass_u, self.impulse, self._midpoint, self._miss, self._work = vectors
        self._rhs = self.u.duplicate()
        self._scale = 0.0
        self.index = 0

    def restart(self, index: int) -> None:
        """Go on from `u` and `impulse`, which have been set from outside."""
        self.index = index
        self._operators.mass.mult(self.u, self.mass_u)

    def step(self, load: PETSc.Vec | None = None) -> None:
        operators, m, rhs, work = self._operators, self._midpoint, self._rhs, self._work
        t = (self.index + 0.5) * self._dt
        self._move_operators(t)
        rhs.waxpy(1.0, self.mass_u, self.impulse)
        if load is not None:
            rhs.axpy(self._dt**2 / 4, load)
        if operators.loss is not None:
            operators.loss.multAdd(self.u, rhs, rhs)

        self._solve(f"at t = {t:.6g}")
        self.u.axpby(2.0, -1.0, m)

        # rise = M m + r − M u
        residual, rise = self.solver.residual, work
        residual.axpy(-1.0, self.mass_u)
        operators.mass.multAdd(m, residual, rise)
        self._scale = rise.norm()
        self.mass_u.axpy(2.0, rise)
        self.impulse.axpby(2.0, -1.0, rise)
        self.index += 1

    def momentum_change(self) -> float:
        """‖dt/4 (p⁺ − p)‖ of the step just taken."""
        self._rhs.waxpy(-1.0, self._work, self.impulse)
        return float(self._rhs.norm())

    def _solve(self, where: str) -> None:
        operators, m, rhs, work = self._operators, self._midpoint, self._rhs, self._work
        # The first guess is the lumped solve, plus what that missed on the last step. It is exact
        # for long waves, and extrapolating to a higher order saves no iteration.
        m.pointwiseMult(operators.lumped_inverse, rhs)
        m.axpy(1.0, self._miss)
        operators.system.mult(m, work)
        rhs.axpy(-1.0, work)
        self.solver.solve(rhs, work, where, scale=0.0 if self._strict else self._scale)
        m.axpy(1.0, work)
        self._miss.axpy(1.0, work)

    def _move_operators(self, t: float) -> None:
        operators = self._operators
        if operators.mass_varies:
            operators.mass.mult(self.u, self._work)
            self.mass_u.axpy(-1.0, self._work)
        operators.update(t)
        if self.solver.polynomial is None:
            self.solver.ksp.setOperators(operators.system, operators.assembled())
        if operators.mass_varies:
            operators.mass.multAdd(self.u, self.mass_u, self.mass_u)
