"""Cheap reassembly for coefficients that are not separable.

A matrix's entries are linear in the coefficient's cell values. That linear map is stored once, so
a step costs one sparse product instead of a pass through the element kernels.
"""

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.symmetric import index_pairs
from .space import Space


class Reassembler:
    def __init__(self, space: Space, kind: str) -> None:
        self._space, self._kind = space, kind
        self._matrix = space.assembler.mass.duplicate()
        self._maps: dict[int, list[scipy.sparse.csc_array]] = {}
        numbers, local = np.unique(space.numbering(space.unknown_dofs), return_inverse=True)
        corners = local[space.cell_dofs]
        keys = corners[:, :, None] * len(numbers) + corners[:, None, :]
        pairs, places = np.unique(keys.ravel(), return_inverse=True)
        self._places = places.astype(np.int32)
        rows, columns = np.divmod(pairs, max(len(numbers), 1))
        # Fixed nodes have the number −1, which PETSc ignores.
        self._rows = numbers.astype(PETSc.IntType)
        self._columns = self._rows[columns]
        self._starts = np.searchsorted(rows, np.arange(len(numbers) + 1)).astype(PETSc.IntType)

    def __call__(self, values: Array) -> PETSc.Mat:
        """The matrix for these cell values. The next call overwrites it."""
        if len(values) not in self._maps:
            self._maps[len(values)] = [self._map(part) for part in self._elements(len(values))]
        values = np.broadcast_to(values, (len(values), len(self._space.cell_dofs)))
        entries = sum(part @ row for part, row in zip(self._maps[len(values)], values, strict=True))
        self._matrix.zeroEntries()
        self._matrix.setValuesIJV(
            self._starts, self._columns, entries, PETSc.InsertMode.ADD_VALUES, rowmap=self._rows
        )
        self._matrix.assemble()
        return self._matrix

    def _map(self, elements: Array) -> scipy.sparse.csc_array:
        starts = np.arange(len(elements) + 1, dtype=np.int32) * (self._space.dimension + 1) ** 2
        shape = (len(self._columns), len(elements))
        return scipy.sparse.csc_array((elements.ravel(), self._places, starts), shape=shape)

    def _elements(self, components: int) -> list[Array]:
        """The element matrices, of shape (cells, d + 1, d + 1), for each component."""
        dimension = self._space.dimension
        volumes = self._space.cell_volumes()[:, None, None]
        if self._kind == "mass":
            return [volumes * (1 + np.eye(dimension + 1)) / ((dimension + 1) * (dimension + 2))]
        slopes = self._space.slopes()
        if components == 1:
            return [volumes * np.einsum("cai,cbi->cab", slopes, slopes)]
        elements = []
        for i, j in index_pairs(dimension):
            outer = volumes * slopes[:, :, None, i] * slopes[:, None, :, j]
            elements.append(outer if i == j else outer + outer.transpose(0, 2, 1))
        return elements
