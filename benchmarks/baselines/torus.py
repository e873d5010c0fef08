"""The periodic P1 space and the forms that both DOLFINx baselines need."""

import dolfinx_mpc
import numpy as np
import problem
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

domain = mesh.create_unit_square(MPI.COMM_WORLD, problem.N, problem.N)
V = fem.functionspace(domain, ("Lagrange", 1))
mpc = dolfinx_mpc.MultiPointConstraint(V)
mpc.create_periodic_constraint_geometrical(
    V,
    lambda x: np.isclose(x[0], 1) | np.isclose(x[1], 1),
    lambda x: np.where(np.isclose(x, 1), 0.0, x),
    [],
)
mpc.finalize()
trial, test = ufl.TrialFunction(V), ufl.TestFunction(V)

cells = fem.functionspace(domain, ("DG", 0))
mu_11, mu_22 = fem.Function(cells), fem.Function(cells)
mu_11.x.array[:], mu_22.x.array[:] = problem.static_diagonal(cells.tabulate_dof_coordinates().T)


def stiffness(a, b, c, u=trial):
    """∫ [[a, b], [b, c]] ∇u · ∇φ."""
    return ufl.dot(ufl.as_matrix([[a, b], [b, c]]) * ufl.grad(u), ufl.grad(test)) * ufl.dx


def constants(*values):
    return [fem.Constant(domain, float(value)) for value in values]


def interpolated(shape):
    function = fem.Function(mpc.function_space)
    function.x.array[:] = shape(mpc.function_space.tabulate_dof_coordinates().T)
    return function
