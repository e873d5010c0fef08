"""Serial SciPy with sparse direct solves: constant matrices are factored once."""

import numpy as np
import problem
import scipy.sparse
from problem import DT, STEPS, N
from scipy.sparse.linalg import splu

nodes = np.indices((N, N)).reshape(2, -1)
TRIANGLES = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]])


def assemble(element):
    """`element(slopes, centroids)` gives the 3 × 3 matrices of one kind of triangle."""
    matrix = scipy.sparse.csc_array((N * N, N * N))
    for corners in TRIANGLES:
        slopes = np.linalg.inv(np.column_stack([np.ones(3), corners / N]))[1:]
        dofs = np.array([np.ravel_multi_index(nodes + c[:, None], (N, N), "wrap") for c in corners])
        values = element(slopes, (nodes + corners.mean(axis=0)[:, None]) / N) / (2 * N * N)
        parts = [a.ravel() for a in np.broadcast_arrays(values, dofs[:, None], dofs[None])]
        matrix = matrix + scipy.sparse.csc_array((parts[0], parts[1:]), shape=matrix.shape)
    return matrix


def stiffness(slopes, a, b, c):
    x, y = slopes
    parts = np.outer(x, x), np.outer(x, y) + np.outer(y, x), np.outer(y, y)
    return sum(part[..., None] * weight for part, weight in zip(parts, (a, b, c), strict=True))


def heterogeneous(slopes, x):
    a, c = problem.static_diagonal(x)
    return stiffness(slopes, a, 0, c)


M = assemble(lambda *_: (1 + np.eye(3))[..., None] / 12)
K = [assemble(lambda slopes, _, unit=unit: stiffness(slopes, *unit)) for unit in np.eye(3)]
K_static, laplacian = assemble(heterogeneous), K[0] + K[2]


def factored(matrix):
    return splu(M + DT**2 / 4 * matrix, "MMD_AT_PLUS_A", options={"SymmetricMode": True})


def advance(lu, u, v, load=0):
    m = lu.solve(M @ (u + DT / 2 * v) + DT**2 / 4 * load)
    return 2 * m - u, 4 * (m - u) / DT - v


start = problem.displacement(nodes / N), problem.velocity(nodes / N)
(u, v), box = start, factored(laplacian)
w = w_t = np.zeros((N * N, 4))
gram, history = np.zeros((4, 4)), []
for step in range(STEPS):
    lu = factored(K_static + problem.modulation((step + 0.5) * DT) * laplacian)
    u_next, v_next = advance(lu, u, v)
    loads = [-(matrix @ (u + u_next)) / 2 for matrix in K] + [M @ (v_next - v) / DT]
    w, w_t = advance(box, w, w_t, np.column_stack(loads))
    gram += problem.weight(step) * w.T @ (M @ w)
    u, v = u_next, v_next
    history.append(u)

mu = np.linalg.solve(gram[:3, :3], gram[:3, 3])
errors = np.zeros(2)
for p, entries in enumerate((mu, problem.MU_HOM)):
    (u, v), lu = start, factored(sum(a * matrix for a, matrix in zip(entries, K, strict=True)))
    for step in range(STEPS):
        u, v = advance(lu, u, v)
        errors[p] += problem.weight(step) * (u - history[step]) @ (M @ (u - history[step]))
problem.report(mu, gram, errors)
