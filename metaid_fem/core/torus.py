"""P1 elements on a uniform torus, where every matrix is a symbol in Fourier space."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from .arrays import Array
from .symmetric import index_pairs, multiplicity


def simplices(dimension: int) -> Array:
    """The corners, shape (d!, d + 1, d), of the simplices around the unit cube's main diagonal."""
    axes = np.eye(dimension, dtype=int)
    return np.array(
        [np.cumsum([0 * axes[0], *path], axis=0) for path in itertools.permutations(axes)]
    )


class Symbols:
    """The symbols at a range of modes, numbered as in the flattened output of `rfftn`.

    `mass` belongs to ∫ u φ, `stiffness[p]` to K_[ij] and i · `gradient[i]` to ∫ ∂_i u φ.
    The L² product of two fields is Σ `weight` · Re(û conj(ŵ)).
    """

    def __init__(
        self, shape: Sequence[int], spacing: Sequence[float], modes: Array | None = None
    ) -> None:
        dimension = len(shape)
        half = (*shape[:-1], shape[-1] // 2 + 1)
        index = np.array(
            np.unravel_index(np.arange(math.prod(half)) if modes is None else modes, half)
        )
        sizes = np.array(shape)[:, None]
        self.wavenumbers = np.where(2 * index > sizes, index - sizes, index)
        phases = 2 * np.pi * self.wavenumbers / sizes
        self.mass = np.full(index.shape[1], float(math.prod(spacing)))
        self.stiffness = np.zeros((len(index_pairs(dimension)), index.shape[1]))
        self.gradient = np.zeros(index.shape)
        for offset, (mass, *rest) in _stencils(np.array(spacing)).items():
            angle = np.array(offset) @ phases
            # 2 cos θ − 2 for a pair of opposite neighbours, without cancellation at small θ.
            dip = -4 * np.sin(angle / 2) ** 2
            self.mass += mass * dip
            self.stiffness += np.outer(rest[:-dimension], dip)
            self.gradient += np.outer(rest[-dimension:], 2 * np.sin(angle))
        self.laplacian = self.stiffness[multiplicity(dimension) == 1].sum(axis=0)
        self_conjugate = 2 * index[-1] % shape[-1] == 0
        self.weight = np.where(self_conjugate, 1, 2) * self.mass / math.prod(shape)

    def of(self, axes: tuple[int, ...]) -> Array:
        """The mass for no axis, the gradient for one and the stiffness for two."""
        if len(axes) == 2:
            return self.stiffness[index_pairs(len(self.gradient)).index((axes[0], axes[1]))]
        return self.gradient[axes[0]] if axes else self.mass


def _stencils(spacing: Array) -> dict[tuple[int, ...], Array]:
    """For each neighbour ahead of a node, its mass, stiffness and gradient entries."""
    dimension = len(spacing)
    volume = spacing.prod() / math.factorial(dimension)
    stencils: dict[tuple[int, ...], Array] = defaultdict(lambda: np.zeros(1))
    for corners in simplices(dimension):
        slopes = np.linalg.inv(np.column_stack([np.ones(dimension + 1), corners * spacing]))[1:].T
        for test, trial in itertools.combinations(range(dimension + 1), 2):
            outer = np.outer(slopes[test], slopes[trial])
            stiffness = [
                (outer + outer.T)[i, j] / (1 + (i == j)) for i, j in index_pairs(dimension)
            ]
            mass = 1 / ((dimension + 1) * (dimension + 2))
            entries = np.array([mass, *stiffness, *slopes[trial] / (dimension + 1)])
            offset = tuple((corners[trial] - corners[test]).tolist())
            stencils[offset] = stencils[offset] + volume * entries
    return stencils


def midpoint_modes(
    symbols: Symbols, entries: Array, dt: float, first: Array, velocity: Array
) -> Iterator[Array]:
    """The spectra u₀, u₁, ... of the midpoint rule for the constant matrix with these entries."""
    # M (u⁺ − 2u + u⁻) + dt²/4 K (u⁺ + 2u + u⁻) = 0, written for the increment u⁺ − u.
    stiffness = dt**2 / 4 * (entries @ symbols.stiffness)
    pull = -4 * stiffness / (symbols.mass + stiffness)
    pull = pull.astype(complex)
    u = first
    increment = dt * velocity * (1 + pull / 4) + pull / 2 * u
    while True:
        yield u
        u = u + increment
        increment += pull * u


def rate_between(symbols: Symbols, entries: Array, dt: float, first: Array, second: Array) -> Array:
    """The initial velocity v with which the midpoint rule leads from `first` to `second`."""
    # M (u⁺ − u)/2 + dt²/4 K (u⁺ + u)/2 = dt/2 M v
    pull = dt / 4 * (entries @ symbols.stiffness) / symbols.mass
    return (second - first) / dt + pull * (second + first)
