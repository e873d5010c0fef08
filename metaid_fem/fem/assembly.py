"""The matrices of a space, assembled by DOLFINx and dolfinx_mpc and cut down to its unknowns."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import dolfinx
import dolfinx.fem.petsc
import numpy as np
import ufl
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.coefficient import as_entries
from ..core.symmetric import index_pairs, to_matrix
from .jit import compile_form

if TYPE_CHECKING:
    from .space import Space

SAME_PATTERN = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
ONE = np.ones((1, 1))


class Assembler:
    """Coefficients are cellwise constant Functions, so that three forms serve every medium.

    Matrices act on the unknowns. The `load_` ones take all nodes to the unknowns, so that the
    data's own boundary values enter.
    """

    def __init__(self, space: "Space") -> None:
        self._space = space
        self._forms: dict[str, tuple[Any, Any]] = {}
        self._uncut: Any = None
        first = space.function_space.dofmap.index_map.local_range[0]
        self._nodes, self._unknowns = (
            PETSc.IS().createGeneral((first + dofs).astype(PETSc.IntType), comm=space.comm)
            for dofs in (space.node_dofs, space.unknown_dofs)
        )

    def weighted(self, kind: str, values: Array) -> PETSc.Mat:
        """∫ ρ u φ for the kind "mass", ∫ μ ∇u · ∇φ for "stiffness"."""
        return self._assemble(kind, values, self._unknowns, self._unknowns)

    @cached_property
    def mass(self) -> PETSc.Mat:
        return self.weighted("mass", ONE)

    @cached_property
    def node_mass(self) -> PETSc.Mat:
        if not self._space.has_fixed_nodes:
            return self.mass
        return self._assemble("mass", ONE, self._nodes, self._nodes)

    @cached_property
    def load_mass(self) -> PETSc.Mat:
        return self._load("mass", ONE) if self._space.has_fixed_nodes else self.mass

    @cached_property
    def load_stiffnesses(self) -> list[PETSc.Mat]:
        """K_[ij]: ∫ ∂_i u ∂_j φ + ∂_j u ∂_i φ, halved for i = j."""
        units = np.eye(len(index_pairs(self._space.dimension)))
        return [self._load("stiffness", unit[:, None]) for unit in units]

    @cached_property
    def load_gradients(self) -> list[PETSc.Mat]:
        """∫ ∂_i u φ."""
        return [self._load("gradient", unit[:, None]) for unit in np.eye(self._space.dimension)]

    def _load(self, kind: str, values: Array) -> PETSc.Mat:
        return self._assemble(kind, values, self._unknowns, self._nodes)

    def _assemble(self, kind: str, values: Array, rows: PETSc.IS, columns: PETSc.IS) -> PETSc.Mat:
        space = self._space
        if kind not in self._forms:
            self._forms[kind] = self._compile(kind)
        form, coefficient = self._forms[kind]
        if kind == "stiffness":
            values = as_entries(values, space.dimension)
        cells = coefficient.function_space.dofmap.list[: len(space.cell_dofs), 0]
        coefficient.x.array.reshape(-1, len(values))[cells] = values.T
        if space.seam is not None:
            import dolfinx_mpc

            self._uncut = dolfinx_mpc.assemble_matrix(form, space.seam.constraint, A=self._uncut)
        else:
            if self._uncut is None:
                self._uncut = dolfinx.fem.petsc.create_matrix(form)
            self._uncut.zeroEntries()
            dolfinx.fem.petsc.assemble_matrix(self._uncut, form)
            self._uncut.assemble()
        return self._uncut.createSubMatrix(rows, columns)

    def _compile(self, kind: str) -> tuple[Any, Any]:
        V, dimension = self._space.function_space, self._space.dimension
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
