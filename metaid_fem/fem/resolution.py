"""Whether the mesh and the step resolve a medium.

The coefficient is compared at two random places in one cell, and at two random times in one step.
Their mean squared difference over twice the variance is 0 for layers that follow the mesh, 0.19
for a sine with four samples a period, and 1 for one that is aliased.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array
from ..core.coefficient import Coefficient, as_entries, as_separable, require_positive, values_at
from ..core.errors import Notice
from .parallel import reduced, together
from .space import Space

ROUGH = 0.19
CELLS, TIMES, POINTS = 8_000, 128, 64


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
            sums = _Probe(space, name, coefficient, dt, steps).sums()
        in_space, in_time = (
            rough / variance if variance > 1e-8 * square else 0.0
            for rough, variance, square in reduced(space.comm, sums)
        )
        if in_space > ROUGH * spread:
            notices.append(_notice("space", name, "mesh", "cells", "Refine the mesh"))
        if in_time > ROUGH:
            notices.append(_notice("time", name, "time step", "steps", "Shorten dt"))
    return notices


class _Probe:
    def __init__(
        self, space: Space, name: str, coefficient: Coefficient, dt: float, steps: int
    ) -> None:
        self._space, self._name, self._coefficient = space, name, coefficient
        self._dt, self._steps = dt, steps
        self._random = np.random.default_rng(0)

    def sums(self) -> Array:
        separable = as_separable(self._coefficient)
        static = separable is not None and not any(callable(f) for f, _ in separable.terms)
        if not len(self._space.cell_dofs):
            return np.zeros((2, 3))
        return np.array([self._in_space(), np.zeros(3) if static else self._in_time()])

    def _in_space(self) -> Array:
        space, total = self._space, np.zeros(3)
        for t in self._random.uniform(0, self._steps * self._dt, 3):
            cells = self._random.integers(len(space.cell_dofs), size=CELLS)
            corners = space.dof_points[space.cell_dofs[cells]]
            weights = self._random.dirichlet(np.ones(space.dimension + 1), (2, CELLS))
            pair = [self._values(x, t, cells) for x in np.einsum("pca,cai->pic", weights, corners)]
            total += _sums(np.array(pair))
        return total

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
        return _sums(np.moveaxis(np.array(pairs), 0, -1))

    def _values(self, x: Array, t: float, cells: Array) -> Array:
        tags = None if self._space.cell_tags is None else self._space.cell_tags[cells]
        values = as_entries(values_at(self._name, self._coefficient, x, float(t), tags), len(x))
        return np.broadcast_to(values, (len(values), len(cells)))


def _sums(pair: Array) -> Array:
    """Half the mean squared difference, the variance and the mean square, along the last axis."""
    parts = ((pair[0] - pair[1]) ** 2 / 2, pair[0].var(axis=-1), pair[0] ** 2)
    return np.array([part.mean() for part in parts])


def _notice(axis: str, name: str, what: str, samples: str, remedy: str) -> Notice:
    return Notice(
        f"unresolved-in-{axis}",
        f"{name} varies in {axis} faster than the {what} resolves (fewer than about 4 {samples} "
        f"to a period), so the simulated medium is not the one given. {remedy}.",
    )
