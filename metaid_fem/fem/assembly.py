"""The matrices of a space, assembled by DOLFINx and dolfinx_mpc and cut down to its unknowns."""

import itertools
from functools import cached_property
from typing import Any

import dolfinx
import dolfinx.fem.petsc
import numpy as np
import ufl
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.symmetric import index_pairs, to_matrix
from ..media.coefficient import as_entries
from .jit import compile_form

SAME_PATTERN = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
ONE = np.ones((1, 1))


class Assembler:
    """Coefficients are cellwise constant Functions, so that three forms serve every medium.

    Matrices act on the unknowns: see `space.py` for dofs, nodes and unknowns. `constraint` is the
    periodic one of dolfinx_mpc, or None.
    """

    def __init__(self, V: Any, node_dofs: Array, unknown_dofs: Array, constraint: Any) -> None:
        self._V, self._constraint, self._dimension = V, constraint, V.mesh.topology.dim
        self._all_free = not V.mesh.comm.allreduce(len(node_dofs) - len(unknown_dofs))
        self._forms: dict[str, tuple[Any, Any]] = {}
        self._loads: dict[tuple[int, ...], PETSc.Mat] = {}
        self._uncut: Any = None
        first = V.dofmap.index_map.local_range[0]
        self._nodes, self._unknowns = (
            PETSc.IS().createGeneral((first + dofs).astype(PETSc.IntType), comm=V.mesh.comm)
            for dofs in (node_dofs, unknown_dofs)
        )

    def weighted(self, kind: str, values: Array) -> PETSc.Mat:
        """∫ ρ u φ for the kind "mass", ∫ μ ∇u · ∇φ for "stiffness"."""
        return self._assemble(kind, values, self._unknowns, self._unknowns)

    @cached_property
    def mass(self) -> PETSc.Mat:
        return self.weighted("mass", ONE)

    @cached_property
    def node_mass(self) -> PETSc.Mat:
        if self._all_free:
            return self.mass
        return self._assemble("mass", ONE, self._nodes, self._nodes)

    def load(self, axes: tuple[int, ...]) -> PETSc.Mat:
        """∫ u φ for no axis, ∫ ∂_i u φ for one, and K_[ij] for two.

        K_[ij] is ∫ ∂_i u ∂_j φ + ∂_j u ∂_i φ, halved for i = j. These matrices take all nodes to
        the unknowns, so that the data's own boundary values enter.
        """
        if self._all_free and not axes:
            return self.mass
        if axes not in self._loads:
            every = itertools.combinations_with_replacement(range(self._dimension), len(axes))
            unit = np.array([[float(candidate == axes)] for candidate in every])
            kind = ("mass", "gradient", "stiffness")[len(axes)]
            self._loads[axes] = self._assemble(kind, unit, self._unknowns, self._nodes)
        return self._loads[axes]

    def _assemble(self, kind: str, values: Array, rows: PETSc.IS, columns: PETSc.IS) -> PETSc.Mat:
        if kind not in self._forms:
            self._forms[kind] = self._compile(kind)
        form, coefficient = self._forms[kind]
        if kind == "stiffness":
            values = as_entries(values, self._dimension)
        owned = self._V.mesh.topology.index_map(self._dimension).size_local
        cells = coefficient.function_space.dofmap.list[:owned, 0]
        coefficient.x.array.reshape(-1, len(values))[cells] = values.T
        if self._constraint is not None:
            import dolfinx_mpc

            self._uncut = dolfinx_mpc.assemble_matrix(form, self._constraint, A=self._uncut)
        else:
            if self._uncut is None:
                self._uncut = dolfinx.fem.petsc.create_matrix(form)
            self._uncut.zeroEntries()
            dolfinx.fem.petsc.assemble_matrix(self._uncut, form)
            self._uncut.assemble()
        return self._uncut.createSubMatrix(rows, columns)

    def _compile(self, kind: str) -> tuple[Any, Any]:
        V, dimension = self._V, self._dimension
        count = len(index_pairs(dimension))
        size = {"mass": 1, "stiffness": count, "gradient": dimension}[kind]
        element = ("DG", 0, (size,)) if size > 1 else ("DG", 0)
        coefficient = dolfinx.fem.Function(dolfinx.fem.functionspace(V.mesh, element))
        parts = [coefficient[p] for p in range(size)] if size > 1 else [coefficient]
        u, phi = ufl.TrialFunction(V), ufl.TestFunction(V)
        if kind == "mass":
            integrand = coefficient * u * phi
        elif kind == "gradient":
            integrand = ufl.dot(ufl.as_vector(parts), ufl.grad(u)) * phi
        else:
            places = to_matrix(np.arange(count), dimension).astype(int)
            mu = ufl.as_matrix([[parts[p] for p in row] for row in places])
            integrand = ufl.dot(mu * ufl.grad(u), ufl.grad(phi))
        return compile_form(integrand * ufl.dx, V.mesh.comm), coefficient


def vector(values: Array, comm: Any) -> PETSc.Vec:
    """A distributed vector that holds a copy of each rank's values."""
    result = PETSc.Vec().createMPI((len(values), None), comm=comm)
    result.array[:] = values
    return result
