"""Symmetric d × d matrices as vectors of their d* = d (d + 1)/2 entries μ_ij, i ≤ j."""

import numpy as np

from .arrays import Array


def index_pairs(dimension: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(dimension) for j in range(i, dimension)]


def to_entries(matrix: Array) -> Array:
    """The entries of matrices of shape (d, d, ...), with shape (d*, ...)."""
    return matrix[np.triu_indices(len(matrix))]


def to_matrix(entries: Array, dimension: int) -> Array:
    matrix = np.empty((dimension, dimension, *np.shape(entries)[1:]))
    rows, columns = np.triu_indices(dimension)
    matrix[rows, columns] = matrix[columns, rows] = entries
    return matrix


def multiplicity(dimension: int) -> Array:
    """How often each entry stands in the matrix. Its root makes the basis orthonormal."""
    return to_entries(2.0 - np.eye(dimension))


def along(direction: Array) -> Array:
    """The weights w with n·μn = w · entries(μ), for directions n of shape (d, ...)."""
    pairs = index_pairs(len(direction))
    return np.array([(1 if i == j else 2) * direction[i] * direction[j] for i, j in pairs])
