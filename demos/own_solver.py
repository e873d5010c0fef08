"""Identify μ from a DOLFINx solver of your own: here leapfrog with a lumped mass.

    u⁺ = 2u − u⁻ − dt² M⁻¹ K u      on the unit square with free edges

The solver uses nothing of metaid-fem. It hands each step to `BoxEstimator`, and also writes it
with XDMFFile, for `metaid identify own_solver.xdmf`.

    python demos/own_solver.py [--n CELLS] [--out FILE.xdmf]
"""

import argparse

import numpy as np
import ufl
from dolfinx import fem, io, la, mesh
from mpi4py import MPI

import metaid_fem as mf

MU = np.array([[1.0, 0.3], [0.3, 0.6]])

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--n", type=int, default=64, help="cells along each side")
parser.add_argument("--out", default="own_solver.xdmf")
args = parser.parse_args()
dt, steps = 0.4 / args.n, 2 * args.n

square = mesh.create_unit_square(MPI.COMM_WORLD, args.n, args.n)
V = fem.functionspace(square, ("Lagrange", 1))
u, phi = fem.Function(V, name="u"), ufl.TestFunction(V)
u.interpolate(lambda x: np.exp(-40 * ((x[0] - 0.45) ** 2 + (x[1] - 0.55) ** 2)))


def assembled(form):
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    vector.scatter_forward()
    return vector.array.copy()


stiffness = fem.form(ufl.inner(fem.Constant(square, MU) * ufl.grad(u), ufl.grad(phi)) * ufl.dx)
lumped_mass = assembled(fem.form(phi * ufl.dx))
# From rest, the level before the first equals the one after it.
before = u.x.array - dt**2 / 2 * assembled(stiffness) / lumped_mass

estimator = mf.BoxEstimator(V, dt=dt, speed=1.0)
with io.XDMFFile(square.comm, args.out, "w") as file:
    file.write_mesh(square)
    for step in range(steps + 1):
        file.write_function(u, step * dt)
        estimator.add(u)
        after = 2 * u.x.array - before - dt**2 * assembled(stiffness) / lumped_mass
        before[:], u.x.array[:] = u.x.array, after

result = estimator.result()
if square.comm.rank == 0:
    print(f"mu =\n{result.mu}")
    print(f"relative error {np.linalg.norm(result.mu - MU) / np.linalg.norm(MU):.2e}")
