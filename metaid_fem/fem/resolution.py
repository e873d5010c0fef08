"""Whether the mesh and the step resolve a medium.

The coefficient is compared at two random places in one cell, and at two random times in one step.
Their mean squared difference over twice the variance is 0 for layers that follow the mesh, 0.19
for a sine with four samples a period, and 1 for one that is aliased.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array
from ..core.errors import Notice
from ..core.symmetric import index_pairs
from ..media.coefficient import (
    Coefficient,
    as_entries,
    eigenvalue_range,
    require_positive,
    values_at,
    varies,
)
from .parallel import reduced, together
from .space import Space

ROUGH = 0.19
# A variance below this fraction of the mean square is none.
ROUNDING = 1e-8
CELLS, INSTANTS, TIMES, POINTS = 8_000, 3, 128, 64


def unresolved(
    space: Space, media: Mapping[str, Coefficient], dt: float, steps: int
) -> list[Notice]:
    d = space.dimension
    # The variance of x over a simplex, relative to that over an interval.
    spread = 12 * d / ((d + 1) ** 2 * (d + 2))
    notices = []
    for name, coefficient in media.items():
        if isinstance(coefficient, int | float):
            continue
        with together(space.comm):
            across, along = _RandomPairs(space, name, coefficient, dt, steps).moments()
        # Each rank counts by its cells, so that the verdict does not depend on the partition.
        weight = len(space.cell_dofs) / space.comm.allreduce(len(space.cell_dofs))
        in_space = _roughness(*reduced(space.comm, weight * across))
        in_time = _roughness(*reduced(space.comm, weight * along))
        if in_space > ROUGH * spread:
            notices.append(_notice("space", name, "mesh", "cells", "Refine the mesh"))
        if in_time > ROUGH:
            notices.append(_notice("time", name, "time step", "steps", "Shorten dt"))
    return notices


def long_step(space: Space, mu: Coefficient, density: Coefficient, dt: float) -> list[Notice]:
    """If a wave crosses half the mesh in a step, even the longest has under two steps a period.

    The speed is a geometric mean, which nearly rigid or empty inclusions cannot rule.
    """
    with together(space.comm):
        stiff, heavy = (
            eigenvalue_range(
                values_at(name, medium, space.centroids, dt / 2, space.cell_tags), space.dimension
            )[1]
            for name, medium in (("mu", mu), ("The density", density))
        )
    logs = reduced(space.comm, np.sum(np.log(stiff / heavy) * space.cell_volumes()))
    crossings = np.exp(logs / space.volume / 2) * dt / np.max(space.upper - space.lower)
    if crossings <= 0.5:
        return []
    message = (
        f"The wave crosses the whole mesh about {crossings:.2g} times in one step of {dt:g}, so "
        "the steps cannot follow it. Check that dt, the mesh and mu are in the same units, or "
        "shorten dt."
    )
    return [Notice("long-step", message, {"crossings": float(crossings)})]


class _RandomPairs:
    def __init__(
        self, space: Space, name: str, coefficient: Coefficient, dt: float, steps: int
    ) -> None:
        self._space, self._name, self._coefficient = space, name, coefficient
        self._dt, self._steps = dt, steps
        self._random = np.random.default_rng(0)

    def moments(self) -> tuple[Array, Array]:
        if not len(self._space.cell_dofs):
            return np.zeros((3, INSTANTS, len(index_pairs(self._space.dimension)))), np.zeros(3)
        return self._in_space(), self._in_time() if varies(self._coefficient) else np.zeros(3)

    def _in_space(self) -> Array:
        space, moments = self._space, []
        for t in self._random.uniform(0, self._steps * self._dt, INSTANTS):
            cells = self._random.integers(len(space.cell_dofs), size=CELLS)
            corners = space.dof_points[space.cell_dofs[cells]]
            weights = self._random.dirichlet(np.ones(space.dimension + 1), (2, CELLS))
            pair = [self._values(x, t, cells) for x in np.einsum("pca,cai->pic", weights, corners)]
            moments.append(_moments(*pair))
        return np.stack(moments, axis=1)

    def _in_time(self) -> Array:
        cells = self._random.integers(len(self._space.cell_dofs), size=POINTS)
        x, pairs = self._space.centroids[:, cells], []
        for step in np.sort(self._random.integers(self._steps, size=TIMES)):
            # An error now is better than the same error hours into the run.
            middle = (step + 0.5) * self._dt
            require_positive(self._name, self._values(x, middle, cells), x, middle)
            pairs.append(
                [self._values(x, t, cells) for t in (step + self._random.random(2)) * self._dt]
            )
        rough, mean, square = _moments(*np.moveaxis(np.array(pairs), 0, -1))
        # Each place has a mean of its own.
        return np.array([rough.mean(), 0.0, (square - mean**2).mean() + ROUNDING * square.mean()])

    def _values(self, x: Array, t: float, cells: Array) -> Array:
        tags = None if self._space.cell_tags is None else self._space.cell_tags[cells]
        values = as_entries(values_at(self._name, self._coefficient, x, float(t), tags), len(x))
        return np.broadcast_to(values, (len(values), len(cells)))


def _moments(first: Array, second: Array) -> Array:
    """Half the mean squared difference, the mean and the mean square, along the last axis."""
    return np.mean([(first - second) ** 2 / 2, first, first**2], axis=-1)


def _roughness(rough: Array, mean: Array, square: Array) -> float:
    variance = np.sum(square - mean**2 + ROUNDING * square)
    return float(np.sum(rough) / variance) if variance else 0.0


def _notice(axis: str, name: str, what: str, samples: str, remedy: str) -> Notice:
    return Notice(
        f"unresolved-in-{axis}",
        f"{name} varies in {axis} faster than the {what} resolves (fewer than about 4 {samples} "
        f"to a period), so the simulated medium is not the one given. {remedy}.",
    )
