"""Symmetric matrices on a box, stored by diagonals, and a polynomial preconditioner for them."""

import ctypes
import math

import numpy as np
from petsc4py import PETSc

from ..core.arrays import Array
from .brick import Brick, brick_of
from .space import Space

LANCZOS_STEPS = 12
# So few steps overestimate the smallest eigenvalue by a few per cent.
SAFETY = 0.97


def with_stencils(space: Space, *matrices: PETSc.Mat) -> list[PETSc.Mat]:
    """Faster stand-ins for symmetric matrices on the nodes, or else the matrices. Collective."""
    brick = None if space.has_fixed_nodes else brick_of(space)
    return [Stencil(brick, brick.entries(m)).like(m) if brick else m for m in matrices]


class Stencil:
    """`entries` is laid out as by `Brick.entries`. The methods with a matrix first are PETSc's."""

    def __init__(self, brick: Brick, entries: Array) -> None:
        self.brick, self.entries = brick, entries

    def like(self, matrix: PETSc.Mat) -> PETSc.Mat:
        return PETSc.Mat().createPython(matrix.getSizes(), self, comm=matrix.getComm()).setUp()

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.brick.run("multiply", self.entries, x, y)

    def getDiagonal(self, _: PETSc.Mat, diagonal: PETSc.Vec) -> None:
        self.entries[0].take(self.brick.places, out=diagonal.array, mode="clip")

    def zeroEntries(self, _: PETSc.Mat) -> None:
        self.entries = np.zeros((len(self.brick.offsets), 1))

    def axpy(self, factor: float, matrix: PETSc.Mat, _: PETSc.Mat.Structure) -> None:
        term = factor * self.brick.entries(matrix)
        if term.size > self.entries.size:
            self.entries, term = term, self.entries
        self.entries += term


class Chebyshev:
    """A preconditioner for PETSc: Chebyshev's acceleration of the ℓ¹ Jacobi iteration. Collective.

    With D = diag(Σ_q |S_pq|), the eigenvalues of D⁻¹S lie in (0, 1] whatever the medium does in
    time, so the polynomial is always positive definite. If they lie in [λ, 1], n sweeps divide the
    error by cosh(n acosh(1/radius)), where radius = (1 − λ)/(1 + λ). A wrong λ costs only speed.
    """

    def __init__(self, space: Space, matrix: PETSc.Mat) -> None:
        self._stencil = matrix.getPythonContext()
        self._work = np.outer([0.0, 0.0, 1.0], self._stencil.brick.is_unknown)
        # One sweep with the radius zero is D⁻¹, so Lanczos' process within CG finds λ.
        self._sweeps, self._radius = 1, 0.0
        lanczos = PETSc.KSP().create(space.comm)
        lanczos.setType("cg")
        lanczos.setPC(PETSc.PC().createPython(self, space.comm))
        lanczos.setOperators(matrix)
        lanczos.setTolerances(max_it=LANCZOS_STEPS)
        lanczos.setComputeEigenvalues(True)
        noise, solution = matrix.createVecs()
        noise.array[:] = np.sin(space.input_ids[space.unknown_dofs].astype(float) ** 2)
        lanczos.solve(noise, solution)
        smallest = SAFETY * lanczos.computeEigenvalues().real.min()
        self._radius = (1 - smallest) / (1 + smallest)

    def aim(self, reduction: float) -> None:
        """Choose the sweeps that divide the residual by this factor in the fewest iterations."""
        sweeps = math.ceil(math.acosh(max(2, reduction)) / math.acosh(1 / self._radius))
        self._sweeps = math.ceil(sweeps / math.ceil(sweeps / self._stencil.brick.depth))

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        settings = self._work.ctypes, ctypes.c_long(self._sweeps), ctypes.c_double(self._radius)
        self._stencil.brick.run("sweep", self._stencil.entries, x, y, *settings)
