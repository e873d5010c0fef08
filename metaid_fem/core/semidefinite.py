"""Minimise mᵀ A m − 2 bᵀ m over the entries m of positive semidefinite matrices."""

import numpy as np

from .arrays import Array
from .symmetric import multiplicity, to_entries, to_matrix

ROUNDING = 1e-13


def minimise_semidefinite(A: Array, b: Array, dimension: int) -> Array:
    """The minimiser in the metric of A, which clipping the eigenvalues of A⁻¹b is not.

    Where A is singular the minimiser is not unique, and one of small norm is returned.
    """
    root = np.sqrt(multiplicity(dimension))
    A, b = A / np.outer(root, root), b / root
    free = np.linalg.pinv(A, ROUNDING, hermitian=True) @ b
    if np.linalg.eigvalsh(to_matrix(free / root, dimension))[0] >= 0:
        return free / root
    stiffest = np.linalg.eigvalsh(A)[-1]
    size = np.linalg.norm(b) / stiffest
    basis = np.moveaxis(to_matrix(np.diag(1 / root), dimension), -1, 0)
    scaled = _follow_central_path(A / stiffest, b / (stiffest * size), basis)
    values, vectors = np.linalg.eigh(to_matrix(scaled / root, dimension))
    values[values < 1e-10] = 0.0
    return size * to_entries((vectors * values) @ vectors.T)


def _follow_central_path(A: Array, b: Array, basis: Array) -> Array:
    """Minimise ½ mᵀAm − bᵀm + τ (tr μ − log det μ) by damped Newton steps as τ → 0."""
    trace = np.einsum("kii->k", basis)
    m = trace.copy()
    for tau in np.logspace(0, -14, 29):
        for _ in range(100):
            # In the basis whitened by μ the barrier's Hessian is the identity, however close
            # μ is to the edge.
            values, vectors = np.linalg.eigh(np.tensordot(m, basis, 1))
            factor = vectors * np.sqrt(np.maximum(values, 1e-16 * values[-1]))
            whiten = np.einsum("kij,lij->kl", basis, factor @ basis @ factor.T)
            gradient = whiten.T @ ((A @ m - b) / tau + trace) - trace
            step = -np.linalg.solve(whiten.T @ A @ whiten / tau + np.eye(len(m)), gradient)
            decrement = np.sqrt(abs(gradient @ step))
            m = m + whiten @ step / (1 + decrement)
            if decrement < 1e-2:
                break
    return m
