"""Textbook DOLFINx: every step is a LinearProblem that is assembled and solved anew."""

import dolfinx_mpc
import numpy as np
import problem
import torus
import ufl
from dolfinx import fem
from problem import DT, STEPS
from torus import constants, stiffness, test, trial

OPTIONS = {
    "ksp_type": "cg",
    "pc_type": "jacobi",
    "ksp_rtol": 1e-12,
    "ksp_error_if_not_converged": True,
}


def function():
    return fem.Function(torus.mpc.function_space)


class Midpoint:
    def __init__(self, mu, load=None):
        self.u, self.v, self.m, self.acceleration = (function() for _ in range(4))
        right = (self.u + DT / 2 * self.v) * test * ufl.dx
        if load is None:
            self.u.interpolate(problem.displacement)
            self.v.interpolate(problem.velocity)
        else:
            right += DT**2 / 4 * load
        left = trial * test * ufl.dx + DT**2 / 4 * stiffness(*mu)
        self.problem = dolfinx_mpc.LinearProblem(
            left, right, torus.mpc, u=self.m, petsc_options=OPTIONS
        )

    def step(self):
        self.problem.solve()
        u, v, m = self.u.x.array, self.v.x.array, self.m.x.array
        self.acceleration.x.array[:] = (4 * (m - u) / DT - 2 * v) / DT
        v += DT * self.acceleration.x.array
        u[:] = 2 * m - u


def integral(form):
    return torus.domain.comm.allreduce(fem.assemble_scalar(form))


(theta,) = constants(0)
wave = Midpoint((torus.mu_11 + theta, 0, torus.mu_22 + theta))
loads = [-stiffness(*constants(*unit), wave.m) for unit in np.eye(3)]
boxes = [Midpoint((1, 0, 1), load) for load in (*loads, wave.acceleration * test * ufl.dx)]
products = {
    (p, q): fem.form(boxes[p].u * boxes[q].u * ufl.dx) for p in range(4) for q in range(p + 1)
}
gram, history = np.zeros((4, 4)), []
for step in range(STEPS):
    theta.value = problem.modulation((step + 0.5) * DT)
    for stepper in (wave, *boxes):
        stepper.step()
    history.append(wave.u.x.array.copy())
    for (p, q), form in products.items():
        gram[p, q] = gram[q, p] = gram[p, q] + problem.weight(step) * integral(form)

mu = np.linalg.solve(gram[:3, :3], gram[:3, 3])
errors = np.zeros(2)
for p, entries in enumerate((mu, problem.MU_HOM)):
    effective = Midpoint(constants(*entries))
    square = fem.form((effective.u - wave.u) ** 2 * ufl.dx)
    for step in range(STEPS):
        effective.step()
        wave.u.x.array[:] = history[step]
        errors[p] += problem.weight(step) * integral(square)
if torus.domain.comm.rank == 0:
    problem.report(mu, gram, errors)
