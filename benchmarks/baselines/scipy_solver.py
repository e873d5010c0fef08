"""The paper's experiments in serial SciPy, with sparse direct solves and nothing of metaid_fem.

The mesh is the unit torus with n cells a side, each cut into simplices along its main diagonal.
The medium is μ(x, t) = static(x) + modulation(t) I, taken at the centroids and at half steps.
"""

import itertools
import math

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu


class Torus:
    def __init__(self, n, dimension):
        self.n, self.dimension, self.shape = n, dimension, (n,) * dimension
        self.nodes = np.indices(self.shape).reshape(dimension, -1)
        corners = dimension + 1
        self.mass = self.assemble(
            lambda *_: (1 + np.eye(corners))[..., None] / (corners * (corners + 1))
        )

    def assemble(self, element):
        """`element(slopes, centroids)` gives the matrices of one kind of simplex, per volume."""
        n, d = self.n, self.dimension
        matrix = scipy.sparse.csc_array((n**d, n**d))
        for path in itertools.permutations(np.eye(d, dtype=int)):
            corners = np.cumsum([[0] * d, *path], axis=0)
            slopes = np.linalg.inv(np.column_stack([np.ones(d + 1), corners / n]))[1:]
            places = (self.nodes + corner[:, None] for corner in corners)
            dofs = np.array([np.ravel_multi_index(at, self.shape, "wrap") for at in places])
            values = element(slopes, (self.nodes + corners.mean(axis=0)[:, None]) / n)
            parts = [a.ravel() for a in np.broadcast_arrays(values, dofs[:, None], dofs[None])]
            matrix = matrix + scipy.sparse.csc_array((parts[0], parts[1:]), shape=matrix.shape)
        return matrix / (math.factorial(d) * n**d)

    def stiffness(self, mu):
        """`mu` is a matrix, or a function of the centroids with the shape (d, d, N)."""

        def element(slopes, x):
            values = mu(x) if callable(mu) else np.asarray(mu, dtype=float)[..., None]
            return np.einsum("ia,ijc,jb->abc", slopes, values, slopes)

        return self.assemble(element)


def solve(torus, dt, static, modulation, start, mu_hom, max_mode=None):
    """One row of a demo, for the initial values and velocities `start`, up to t = ½."""
    d, M, steps = torus.dimension, torus.mass, round(0.5 / dt)
    pairs = np.triu_indices(d)
    units = [np.outer(*np.eye(d)[[i, j]]) for i, j in zip(*pairs, strict=True)]
    K = [torus.stiffness(np.maximum(unit, unit.T)) for unit in units]
    K_static, laplacian = torus.stiffness(static), torus.stiffness(np.eye(d))
    weights = np.append(np.full(steps - 1, dt), dt / 2)

    def factored(matrix):
        return splu(M + dt**2 / 4 * matrix, "MMD_AT_PLUS_A", options={"SymmetricMode": True})

    def advance(lu, u, v, load=0):
        m = lu.solve(M @ (u + dt / 2 * v) + dt**2 / 4 * load)
        return 2 * m - u, 4 * (m - u) / dt - v

    def limited(u):
        return u if max_mode is None else np.fft.irfft(np.fft.rfft(u)[: max_mode + 1], len(u))

    # w = □⁻¹ of the loads: the α_ij, and last z.
    (u, v), box = start, factored(laplacian)
    w = w_t = np.zeros((len(u), len(K) + 1))
    gram, history = 0, []
    for step, weight in enumerate(weights):
        lu = factored(K_static + modulation((step + 0.5) * dt) * laplacian)
        u_next, v_next = map(limited, advance(lu, u, v))
        loads = [-(matrix @ (u + u_next)) / 2 for matrix in K] + [M @ (v_next - v) / dt]
        w, w_t = advance(box, w, w_t, np.column_stack(loads))
        gram += weight * w.T @ (M @ w)
        u, v = u_next, v_next
        history.append(u)

    def cost(entries):
        return float(np.append(entries, -1) @ gram @ np.append(entries, -1))

    def error(entries):
        (u, v), lu = start, factored(sum(a * part for a, part in zip(entries, K, strict=True)))
        total = 0.0
        for weight, data in zip(weights, history, strict=True):
            u, v = advance(lu, u, v)
            total += weight * (u - data) @ (M @ (u - data))
        return math.sqrt(total)

    best, limit = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]), np.asarray(mu_hom)[pairs]
    mu = np.zeros((d, d))
    mu[pairs] = mu.T[pairs] = best
    costs = {"cost": cost(best), "cost_hom": cost(limit)}
    return {"mu": mu.tolist(), **costs, "error": error(best), "error_hom": error(limit)}
