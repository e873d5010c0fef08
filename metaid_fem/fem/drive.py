"""Dirichlet walls that move: u = g(x, t) on their nodes.

With the rise r = (g⁺ − g)/2 and the mean m = (g + g⁺)/2 of a step, the rows of the unknowns gain

    the load −K m − 2/dt · C r,      and the momentum 2/dt · M r.

Only the cells at the wall take part, so these products are formed there, cell by cell.
"""

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.symmetric import to_matrix
from ..media.coefficient import as_entries, require_scalar, values_at
from ..media.sources import frequency_of, rate_and_size
from .cell_media import sampler
from .loss import LOSS, Medium
from .parallel import reduced, together
from .space import Space

NAME = "The driven boundary"


class Drive:
    """`nodes` marks the nodes that it moves, at most by `amplitude`."""

    def __init__(self, space: Space, dt: float, steps: int) -> None:
        self._space = space
        walls = [wall for wall in space.walls if wall.condition.drive is not None]
        self._drives = [(np.flatnonzero(space.nodes_on([w])), w.condition.drive) for w in walls]
        self.nodes = space.nodes_on(walls)
        moved = space.nodes_to_dofs(self.nodes.astype(float)) > 0
        self._cells = cells = np.flatnonzero(moved[space.cell_dofs].any(axis=1))
        self._dofs, self._slopes = space.cell_dofs[cells], space.slopes(cells)
        self._volumes = space.cell_volumes(cells)[:, None]
        self.frequency, self.amplitude = self._survey(dt, steps)

    def couple(self, medium: Medium) -> None:
        """Call this before the first step. The medium's layers depend on the drive's frequency."""
        space, cells = self._space, self._cells
        with together(space.comm):
            self._mu = sampler(space, "mu", medium.mu, cells)
            self._density = sampler(space, "The density", medium.density, cells)
            self._loss = sampler(space, LOSS, 0.0 if medium.loss is None else medium.loss, cells)

    def at(self, t: float) -> Array:
        """g on the nodes, and zero off the driven walls."""
        values = np.zeros(len(self.nodes))
        with together(self._space.comm):
            for nodes, drive in self._drives:
                values[nodes] = self._values(nodes, drive, t)
        return values

    def push(self, t: float, dt: float) -> tuple[Array, Array]:
        """The load and M r on the unknowns, for the step whose middle is t."""
        space, d = self._space, self._space.dimension
        before, after = self.at(t - dt / 2), self.at(t + dt / 2)
        mean, rise = self._at_corners((before + after) / 2), self._at_corners((after - before) / 2)
        with together(space.comm):
            mu, density, loss = self._mu(t), self._density(t), self._loss(t)
        mu = np.broadcast_to(to_matrix(as_entries(mu, d), d), (d, d, len(mean)))
        flux = np.einsum("ijc,cj->ci", mu, np.einsum("ca,caj->cj", mean, self._slopes))
        stiffness = self._volumes * np.einsum("cai,ci->ca", self._slopes, flux)
        load = -stiffness - 2 / dt * self._weighted(loss, rise)
        return self._on_unknowns(load), self._on_unknowns(self._weighted(density, rise))

    def momentum(self, velocity: Array) -> Array:
        """The walls' part of M v at t = 0, on the unknowns."""
        with together(self._space.comm):
            density = self._density(0.0)
        return self._on_unknowns(self._weighted(density, self._at_corners(velocity * self.nodes)))

    def _survey(self, dt: float, steps: int) -> tuple[float | None, float]:
        comm, peaks = self._space.comm, [0.0]

        def everywhere(t: float) -> Array:
            values = np.concatenate([self._values(*pair, t) for pair in self._drives])
            peaks.append(np.abs(values).max(initial=0.0))
            return values

        with together(comm):
            sums = rate_and_size(everywhere, dt, steps)
        return frequency_of(reduced(comm, sums), dt), float(reduced(comm, max(peaks), MPI.MAX))

    def _values(self, nodes: Array, drive: object, t: float) -> Array:
        values = values_at(NAME, drive, self._space.points[:, nodes], t, None)
        return np.broadcast_to(require_scalar(NAME, values)[0], len(nodes))

    def _at_corners(self, values: Array) -> Array:
        return self._space.nodes_to_dofs(values)[self._dofs]

    def _weighted(self, weight: Array, values: Array) -> Array:
        """∫ weight · u φ over each cell, for u at its corners."""
        corners = values.shape[1]
        sums = values + values.sum(axis=1, keepdims=True)
        return weight.T * self._volumes * sums / (corners * (corners + 1))

    def _on_unknowns(self, contributions: Array) -> Array:
        return self._space.to_unknowns(self._space.summed(self._dofs, contributions))
