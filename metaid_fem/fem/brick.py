"""A rank's part of a box as a plain array, with a halo of copies from other ranks and seams."""

import ctypes
import math
import warnings
import weakref
from pathlib import Path

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.errors import MetaidWarning, Notice
from .jit import load_library
from .parallel import Gather, block, reduced
from .space import Space

# Below that, calling Python costs more than it saves.
FEWEST_UNKNOWNS = 10_000
# Each sweep uses up one layer of the halo. Its depth is the largest that enlarges the whole box
# by at most MOST_PADDING. So it does not depend on the ranks, and neither does the preconditioner.
SHALLOWEST, DEEPEST, MOST_PADDING = 3, 16, 1.7
# Coordinates are rounded, so that even the rows of a uniform grid differ slightly.
ROUNDING = 1e-12


class Brick:
    """`places` holds the flat position of each of this rank's unknowns. Collective.

    Places without an unknown, beyond a wall or at a fixed node, stay zero in all vectors.
    """

    def __init__(self, space: Space, cells: Array, depth: int, kernels: list[ctypes.CDLL]) -> None:
        self.depth, self._kernels, self._comm = depth, kernels, space.comm
        index = np.array(np.unravel_index(space.input_ids, cells + 1))
        corner = index.min(axis=1, keepdims=True, initial=cells.max()) - depth
        shape = (index - corner).max(axis=1, initial=depth) + depth + 1
        self.places = np.ravel_multi_index(tuple(index[:, space.unknown_dofs] - corner), shape)
        # See Run in stencil.c. In the order of their places, the runs stay in cache.
        starts = np.flatnonzero(np.diff(self.places, prepend=-2, append=-2) != 1)
        runs = np.column_stack([starts[:-1], self.places[starts[:-1]], np.diff(starts)])
        self._runs = np.append(runs[runs[:, 1].argsort()], [0, 0, 0])
        # The cells lie around the main diagonal, so a node's neighbours ahead make up a unit cube.
        self.offsets = np.ravel_multi_index(tuple(np.indices([2] * len(cells))), shape).ravel()
        self._numbers = _unknowns_at(space, np.indices(shape).reshape(len(cells), -1) + corner)
        self.is_unknown = self._numbers >= 0
        self._filled = PETSc.Vec().createSeq(len(self._numbers), comm=PETSc.COMM_SELF)
        self._vector = PETSc.Vec().createMPI((len(self.places), None), comm=space.comm)
        adjacent = np.zeros_like(self.is_unknown)
        adjacent[np.add.outer([self.offsets, -self.offsets], self.places)] = True
        self._halos = {"multiply": self._halo(adjacent), "sweep": self._halo(self.is_unknown)}
        self._slots = self._locate(space.assembler.mass)

    def entries(self, matrix: PETSc.Mat) -> Array:
        """A symmetric matrix with the shape (diagonals, places), or (diagonals, 1) if constant.

        The result stays with the matrix until that changes.
        """
        if matrix.getAttr("state") != matrix.stateGet():
            matrix.setAttr("entries", self._extract(matrix))
            matrix.setAttr("state", matrix.stateGet())
        return matrix.getAttr("entries")

    def run(self, name: str, entries: Array, x: PETSc.Vec, y: PETSc.Vec, *more: object) -> None:
        """Call the function of stencil.c that has this name."""
        kernel = getattr(self._kernels[entries.shape[1] > 1], name)
        size, arrays = ctypes.c_long(len(self._numbers)), (self._runs, self._fill(x, name), y.array)
        kernel(entries.ctypes, self.offsets.ctypes, size, *(a.ctypes for a in arrays), *more)

    def _fill(self, x: PETSc.Vec, halo: str) -> Array:
        self._kernels[0].place(self._runs.ctypes, x.array_r.ctypes, self._filled.array.ctypes)
        self._halos[halo].scatter(x, self._filled)
        return self._filled.array_r

    def _halo(self, wanted: Array) -> PETSc.Scatter:
        copied = wanted & self.is_unknown
        copied[self.places] = False
        sources, targets = (
            PETSc.IS().createGeneral(part.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            for part in (self._numbers[copied], np.flatnonzero(copied))
        )
        return PETSc.Scatter().create(self._vector, sources, self._filled, targets)

    def _locate(self, pattern: PETSc.Mat) -> Array:
        """Where each diagonal's entries stand among the values of such a matrix, or −1."""
        starts, columns, _ = pattern.getValuesCSR()
        rows = np.repeat(np.arange(len(self.places)), np.diff(starts))
        slots = np.full((len(self.offsets), len(self.places)), -1, PETSc.IntType)
        for diagonal, offset in zip(slots, self.offsets, strict=True):
            matching = np.flatnonzero(columns == self._numbers[self.places + offset][rows])
            diagonal[rows[matching]] = matching
        return slots

    def _extract(self, matrix: PETSc.Mat) -> Array:
        diagonals, present = np.append(matrix.getValuesCSR()[2], 0)[self._slots], self._slots >= 0
        # Unlike the entries of any one row, the means keep the stiffness of a constant at zero.
        totals, counts = reduced(self._comm, [diagonals.sum(axis=1), present.sum(axis=1)])
        means = (totals / np.maximum(counts, 1))[:, None]
        spread = reduced(self._comm, np.abs(present * (diagonals - means)).max(initial=0), MPI.MAX)
        if spread <= ROUNDING * np.abs(means).max():
            return means
        entries = np.empty((len(diagonals), len(self._numbers)))
        for entry, diagonal in zip(entries, diagonals, strict=True):
            self._vector.array[:] = diagonal
            entry[:] = self._fill(self._vector, "sweep")
        return entries


def _unknowns_at(space: Space, index: Array) -> Array:
    """The global number of the unknown at each of these grid indices, or −1."""
    comm, owned, cells = space.comm, slice(space.owned_dofs), np.array(space.grid_shape)
    for axis in space.periodic_axes:
        index[axis] %= cells[axis]
    in_box = ((index >= 0) & (index <= cells[:, None])).all(axis=0)
    ids = np.ravel_multi_index(tuple(index), cells + 1, mode="clip")
    stretch = len(block(math.prod(cells + 1), comm.size, comm.rank))
    numbers = space.numbering(space.unknown_dofs)[owned]
    by_id = Gather(comm, stretch, space.input_ids[owned]).back(numbers)
    return np.where(in_box, Gather(comm, stretch, ids)(by_id), -1).astype(PETSc.IntType)


_BRICKS: weakref.WeakKeyDictionary[Space, Brick | None] = weakref.WeakKeyDictionary()


def brick_of(space: Space) -> Brick | None:
    """None unless the space is a box without voids that is large enough to gain. Collective."""
    if space not in _BRICKS:
        _BRICKS[space] = _brick(space)
    return _BRICKS[space]


def _brick(space: Space) -> Brick | None:
    if space.grid_shape is None or space.comm.allreduce(len(space.unknown_dofs)) < FEWEST_UNKNOWNS:
        return None
    cells = np.array(space.grid_shape)
    depth = sum(np.prod(1 + 2 * d / cells) <= MOST_PADDING for d in range(1, DEEPEST + 1))
    if depth < SHALLOWEST:
        return None
    source, failure = Path(__file__).with_name("stencil.c"), ""
    try:
        kernels = [load_library(source, DIAGONALS=2 ** len(cells), VARYING=v) for v in (0, 1)]
    except OSError as error:
        failure = str(error)
    if not (failure := max(space.comm.allgather(failure))):
        return Brick(space, cells, int(depth), kernels)
    if space.comm.rank == 0:
        message = (
            f"The fast solver for boxes could not be compiled ({failure}). The results hold, but "
            "take several times as long. Name a C compiler in the environment variable CC."
        )
        warnings.warn(MetaidWarning(Notice("slow-solver", message)), stacklevel=2)
    return None
