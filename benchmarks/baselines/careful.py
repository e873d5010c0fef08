"""Careful DOLFINx: matrices assembled once, CG with Jacobi at 1e-10, a warm start, no temporaries.

The wave is kept in memory, so it is computed once: seven solves to a step.
"""

import dolfinx_mpc
import numpy as np
import problem
import torus
import ufl
from dolfinx import fem
from petsc4py import PETSc
from problem import DT, STEPS

SAME = PETSc.Mat.Structure.SAME_NONZERO_PATTERN


def assemble(form, diagonal):
    return dolfinx_mpc.assemble_matrix(fem.form(form), torus.mpc, diagval=diagonal)


M = assemble(torus.trial * torus.test * ufl.dx, 1.0)
K = [assemble(torus.stiffness(*torus.constants(*unit)), 0.0) for unit in np.eye(3)]
K_static = assemble(torus.stiffness(torus.mu_11, 0, torus.mu_22), 0.0)


def system(weights, matrices):
    S = M.copy()
    for weight, matrix in zip(weights, matrices, strict=True):
        S.axpy(DT**2 / 4 * weight, matrix, SAME)
    return S


def initial(shape):
    function = torus.interpolated(shape)
    function.x.array[torus.mpc.slaves] = 0
    return function.x.array[: M.getLocalSize()[0]]


class Midpoint:
    def __init__(self, S, moving):
        self.u, self.v, self.m, self.rhs, self.change = (M.createVecLeft() for _ in range(5))
        if moving:
            self.u.array[:] = initial(problem.displacement)
            self.v.array[:] = initial(problem.velocity)
        self.ksp = PETSc.KSP().create(M.getComm())
        self.ksp.setOperators(S)
        self.ksp.setType("cg")
        self.ksp.getPC().setType("jacobi")
        self.ksp.setTolerances(rtol=1e-10)
        self.ksp.setInitialGuessNonzero(True)

    def step(self, load=None, factor=1.0):
        self.m.waxpy(DT / 2, self.v, self.u)
        M.mult(self.m, self.rhs)
        if load is not None:
            self.rhs.axpy(factor * DT**2 / 4, load)
        self.ksp.solve(self.rhs, self.m)
        assert self.ksp.getConvergedReason() > 0
        self.change.waxpy(-1, self.u, self.m)
        self.u.axpy(2, self.change)
        self.change.scale(4 / DT)
        self.change.axpy(-2, self.v)
        self.v.axpy(1, self.change)


S_static, S_wave, laplacian = system([1], [K_static]), M.copy(), K[0].copy()
laplacian.axpy(1, K[2], SAME)
wave, S_box = Midpoint(S_wave, True), system([1], [laplacian])
boxes = [Midpoint(S_box, False) for _ in range(4)]
work, weighted = M.createVecs()
gram, history = np.zeros((4, 4)), np.empty((STEPS, M.getLocalSize()[0]))
for step in range(STEPS):
    S_static.copy(S_wave, SAME)
    S_wave.axpy(DT**2 / 4 * problem.modulation((step + 0.5) * DT), laplacian, SAME)
    wave.step()
    history[step] = wave.u.array_r
    for box, matrix in zip(boxes, K, strict=False):
        matrix.mult(wave.m, work)
        box.step(work, -1)
    M.mult(wave.change, work)
    boxes[3].step(work, 1 / DT)
    for p, box in enumerate(boxes):
        M.mult(box.u, work)
        gram[p] += problem.weight(step) * work.mDot([other.u for other in boxes])

mu = np.linalg.solve(gram[:3, :3], gram[:3, 3])
errors = np.zeros(2)
for p, entries in enumerate((mu, problem.MU_HOM)):
    effective = Midpoint(system(entries, K), True)
    for step in range(STEPS):
        effective.step()
        np.subtract(effective.u.array_r, history[step], out=work.array)
        M.mult(work, weighted)
        errors[p] += problem.weight(step) * work.dot(weighted)
if torus.domain.comm.rank == 0:
    problem.report(mu, gram, errors)
