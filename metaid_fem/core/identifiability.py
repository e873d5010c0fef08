"""Which combinations of parameters the data determine.

One plane wave fixes k·μk and nothing else. Noise and microstructure make A regular without adding
information, so each eigenvector of A is held against a floor that the estimator supplies.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .form import QuadraticForm, law_of
from .symmetric import along, multiplicity

WORST_CONDITION = 1e10
LOOSEST_ANGLE = 0.02


@dataclass(frozen=True, eq=False)
class Identifiability:
    """The eigenvectors of A in the coordinates `scale` · θ, where μ's basis is orthonormal."""

    scale: Array
    values: Array
    vectors: Array
    floors: Array

    @classmethod
    def of(cls, form: QuadraticForm, floor: Array) -> "Identifiability":
        """A direction v counts as known if vᵀ A v exceeds vᵀ floor v."""
        scale = np.ones(len(form.b))
        for name, part in law_of(form).slices.items():
            root = np.sqrt(multiplicity(form.dimension)) if name == "mu" else scale[part]
            largest = np.linalg.eigvalsh(form.A[part, part] / np.outer(root, root))[-1]
            scale[part] = root * (np.sqrt(largest) if largest > 0 else 1.0)
        scales = np.outer(scale, scale)
        values, vectors = np.linalg.eigh(form.A / scales)
        return cls(scale, values, vectors, np.diag(vectors.T @ (floor / scales) @ vectors))

    @property
    def known(self) -> Array:
        return self.values > np.maximum(self.floors, 1 / WORST_CONDITION)

    @property
    def inverse(self) -> Array:
        """The inverse of A on the known directions, and zero on the others."""
        vectors = self.vectors[:, self.known] / self.scale[:, None]
        return vectors / self.values[self.known] @ vectors.T

    def leak(self, weights: Array) -> Array:
        """The sine of the angle between functionals weights · θ (columns) and the known ones."""
        scaled = (weights.T / self.scale).T
        unknown = self.vectors[:, ~self.known].T @ scaled
        return np.linalg.norm(unknown, axis=0) / np.linalg.norm(scaled, axis=0)

    def determines(self, weights: Array) -> Array:
        """Whether the leak is no more than what blurs the eigenvectors themselves."""
        return self.leak(weights) <= self._blur

    @property
    def _blur(self) -> float:
        weakest = self.values[self.known].min(initial=np.inf)
        unknown = np.maximum(np.abs(self.values), self.floors)[~self.known].max(initial=0.0)
        return float(np.clip(3 * np.sqrt(unknown / weakest), 1e-5, LOOSEST_ANGLE))

    def rank(self, part: slice) -> int:
        """How many combinations of the parameters θ[part] alone are known."""
        unknown = self.vectors[part][:, ~self.known]
        return len(unknown) - int(np.sum(np.linalg.svd(unknown, compute_uv=False) > self._blur))

    def determined_directions(self, dimension: int) -> list[Array]:
        """Unit vectors n, with independent n nᵀ, for which n·μn is known."""
        from scipy.optimize import least_squares

        def weights(direction: Array) -> Array:
            entries = along(direction / np.linalg.norm(direction))
            return np.pad(entries, (0, len(self.scale) - len(entries)))

        def unknown_part(direction: Array) -> Array:
            scaled = weights(direction) / self.scale
            return self.vectors[:, ~self.known].T @ scaled / np.linalg.norm(scaled)

        directions: list[Array] = []
        for start in [*np.eye(dimension), *np.random.default_rng(0).normal(size=(24, dimension))]:
            direction = least_squares(unknown_part, start, gtol=1e-14).x
            direction /= np.linalg.norm(direction)
            rank = np.linalg.matrix_rank(along(np.array([*directions, direction]).T), tol=0.1)
            if rank > len(directions) and self.determines(weights(direction)):
                directions.append(direction)
            if len(directions) == self.rank(slice(len(along(direction)))):
                break
        return directions
