"""Fast products with matrices of constant coefficients on a box.

There nearly all rows are one row, shifted. Their product is a few shifted copies of the vector,
which takes a quarter of the time of reading the matrix. The other rows, at the faces of each
rank's brick, stay with PETSc. Varying coefficients gain nothing from being stored by bands, since
reading them takes the time.
"""

import numpy as np
from petsc4py import PETSc
from scipy.linalg.blas import daxpy

from ..core.arrays import Array
from .space import Space

# On a rank. Below that, calling Python costs more than it saves.
FEWEST_ROWS = 8000
# Rows at a time, so that their vectors stay in cache.
CHUNK = 32768
# Coordinates are rounded, so that even the rows of a uniform grid differ slightly.
ROUNDING = 1e-12


def with_stencils(space: Space, *matrices: PETSc.Mat) -> list[PETSc.Mat]:
    """Stand-ins for products with the matrices, or where that does not pay, the matrices.

    All replace the same rows by the same row, which keeps S · 1 = M · 1 as exact as it was.
    """
    comm = space.comm
    if space.grid_shape is None or min(comm.allgather(len(space.unknown_dofs))) < FEWEST_ROWS:
        return list(matrices)
    points = space.dof_points[space.unknown_dofs]
    centre = int(np.abs(points - points.mean(axis=0)).sum(axis=1).argmin())
    stencils = [_Stencil(matrix, centre) for matrix in matrices]
    fitting = np.all([stencil.fitting_rows() for stencil in stencils], axis=0)
    if comm.allreduce(int(fitting.sum())) < matrices[0].getSize()[0] / 2:
        return list(matrices)
    return [stencil.as_matrix(np.flatnonzero(~fitting)) for stencil in stencils]


class _Stencil:
    def __init__(self, matrix: PETSc.Mat, row: int) -> None:
        self._matrix, self._first = matrix, matrix.getOwnershipRange()[0]
        columns, entries = matrix.getRow(self._first + row)
        offsets = columns - matrix.getOwnershipRangeColumn()[0] - row
        kept = entries != 0
        self._offsets, self._entries = offsets[kept].tolist(), entries[kept].tolist()
        rows, width = matrix.getLocalSize()
        self._start, self._stop = max(-int(offsets.min()), 0), min(width - int(offsets.max()), rows)

    def fitting_rows(self) -> Array:
        """Those where the stencil and the matrix agree on two random vectors."""
        x, y = self._matrix.createVecs()
        random, fitting = np.random.default_rng(0), np.ones(y.getLocalSize(), dtype=bool)
        for _ in range(2):
            x.array[:] = random.uniform(-1, 1, x.getLocalSize())
            self._matrix.mult(x, y)
            shifted = np.full(len(fitting), np.inf)
            self._apply(x.array_r, shifted)
            fitting &= np.abs(shifted - y.array_r) <= ROUNDING * np.abs(self._entries).max()
        return fitting

    def as_matrix(self, other_rows: Array) -> PETSc.Mat:
        comm, self._other_rows = self._matrix.getComm(), other_rows
        rows = PETSc.IS().createGeneral((self._first + other_rows).astype(PETSc.IntType), comm=comm)
        self._others = self._matrix.createSubMatrix(rows, None)
        self._other_values = self._others.createVecLeft()
        stand_in = PETSc.Mat().createPython(self._matrix.getSizes(), self, comm=comm)
        stand_in.setUp()
        del self._matrix
        return stand_in

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc calls this."""
        self._others.mult(x, self._other_values)
        product = y.array
        self._apply(x.array_r, product)
        product[self._other_rows] = self._other_values.array_r

    def destroy(self, _: PETSc.Mat) -> None:
        """PETSc calls this too. What Python drops while PETSc collects garbage is never freed."""
        self._others.destroy()
        self._other_values.destroy()

    def _apply(self, x: Array, y: Array) -> None:
        (first, factor), *others = zip(self._offsets, self._entries, strict=True)
        for start in range(self._start, self._stop, CHUNK):
            count = min(CHUNK, self._stop - start)
            np.multiply(x[start + first : start + first + count], factor, y[start : start + count])
            for offset, entry in others:
                daxpy(x, y, count, entry, start + offset, 1, start, 1)
