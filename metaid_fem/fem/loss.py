"""What takes energy from the wave: damping, absorbing layers and absorbing walls.

    C = ∫ (damping · ρ + layers) u φ + ∮ Z u φ,      Z = √(ρ n·μn).

Z is the impedance of a wave along the wall's normal n. On a composite it is that of `impedance.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..core.errors import InputError
from ..data.regions import Region, Slab
from ..media.boundary import Side
from ..media.catalogue import NUDGE
from ..media.coefficient import (
    Coefficient,
    Factor,
    Separable,
    as_separable,
    require_not_negative,
    require_scalar,
    varies,
)
from .assembly import vector
from .cell_media import ByCell, VaryingByCell, medium_sampler, on_space, profiles_on_cells, sampler
from .covering import cover
from .facets import Wall
from .impedance import local_impedance, lumped, normals, wall_impedance
from .parallel import reduced, together
from .space import Space

LOSS = "The damping"
# A wave that crosses a layer along its normal and returns falls by exp(−DEPTH). Less lets more
# return from the wall behind, more from the layer itself: this is best for two wavelengths.
DEPTH = 4.0


@dataclass(frozen=True, eq=False)
class Layer:
    """Its damping in each cell, its nodes, the regions that hold it, and the time to cross it."""

    wall: Wall
    strength: Array
    nodes: Array
    regions: list[Region]
    crossing_time: float


@dataclass(frozen=True)
class Medium:
    """In plain forms. `loss` is damping · ρ with the `layers`."""

    mu: Coefficient
    density: Coefficient
    damping: Coefficient | None = None
    loss: Coefficient | None = None
    layers: tuple[Layer, ...] = ()

    @classmethod
    def on(cls, space: Space, mu: Any, density: Any, damping: Any) -> "Medium":
        mu, density = on_space(space, "mu", mu), on_space(space, "The density", density)
        damping = _unless_zero(space, on_space(space, LOSS, damping))
        walls = [wall for wall in space.walls if wall.condition.width is not None]
        if damping is None and not walls:
            return cls(mu, density)
        layers = tuple(_layer(space, wall, mu, density) for wall in walls)
        strength = sum((layer.strength for layer in layers), np.zeros(len(space.cell_dofs)))
        if not reduced(space.comm, np.count_nonzero(strength == 0)):
            raise InputError(
                "The absorbing layers fill the mesh. They lie inside it, so enlarge the mesh or "
                "give a smaller width."
            )
        with together(space.comm):
            loss = _loss(space, damping, density, strength)
        return cls(mu, density, damping, loss, layers)

    @property
    def layer_regions(self) -> tuple[Region, ...]:
        return tuple(region for layer in self.layers for region in layer.regions)


class Impedance:
    """The walls' part of C, lumped at the nodes. It follows a medium that changes in time."""

    def __init__(self, space: Space, mu: Coefficient, density: Coefficient) -> None:
        self._space, walls = space, [w for w in space.walls if w.condition.kind == "absorbing"]
        self.varies = varies(mu) or varies(density)
        self._walls = [(w, wall_impedance(space, mu, density, w)) for w in walls]
        self._matrix = space.assembler.mass.duplicate()
        self._filled = False

    def at(self, t: float) -> list[tuple[float, PETSc.Mat]]:
        if self.varies or not self._filled:
            space, self._filled = self._space, True
            parts = (lumped(space, wall, wall.scale * Z(t)) for wall, Z in self._walls)
            diagonal = vector(space.to_unknowns(sum(parts, np.zeros(1))), space.comm)
            self._matrix.setDiagonal(diagonal)
            diagonal.destroy()
        return [(1.0, self._matrix)]


def _layer(space: Space, wall: Wall, mu: Coefficient, density: Coefficient) -> Layer:
    """3 DEPTH · Z s² / width on each cell, for the medium at t = 0. s rises to 1 at the wall."""
    width, d = wall.condition.width, space.dimension
    assert width is not None
    if isinstance(side := wall.part, Side):
        face = (space.lower, space.upper)[side.end][side.axis]
        distances = np.abs(space.centroids[side.axis] - face)
        units = np.broadcast_to(np.eye(d)[side.axis], (len(distances), d))
    else:
        distances, units = _distances(space, wall, width)
    cells, strength = np.flatnonzero(distances < width), np.zeros(len(distances))
    if not reduced(space.comm, len(cells)):
        raise InputError(f"A layer of width {width:.6g} holds no cell. Give it two wavelengths.")
    local = local_impedance(space, mu, density, cells, units[cells])(0.0)
    impedance = local if wall.impedance is None else np.full(len(cells), wall.impedance)
    strength[cells] = 3 * DEPTH * impedance * (1 - distances[cells] / width) ** 2 / width
    rho, volumes = medium_sampler(space, mu, density, cells)(0.0)[1], space.cell_volumes(cells)
    slowness = np.divide(*reduced(space.comm, [np.sum(rho * volumes), impedance @ volumes]))
    nodes = space.summed(space.cell_dofs[cells], np.ones((len(cells), d + 1))) > 0
    if isinstance(side, Side):
        # The cells that the layer's edge cuts may belong to it.
        reach = width + reduced(space.comm, _height(space, cells, side.axis), MPI.MAX)
        edge = tuple(face + (reach, -reach)[side.end] if a == side.axis else None for a in range(d))
        regions: list[Region] = [Slab(edge, (None,) * d) if side.end else Slab((None,) * d, edge)]
    else:
        regions = cover(space, nodes)
    return Layer(wall, strength, nodes, regions, width * slowness)


def _height(space: Space, cells: Array, axis: int) -> float:
    return float(np.ptp(space.dof_points[space.cell_dofs[cells], axis], axis=1).max(initial=0.0))


def _distances(space: Space, wall: Wall, width: float) -> tuple[Array, Array]:
    """From each centroid to the nearest facet, taken for a disc, and the unit normal there."""
    local = space.dof_points[wall.dofs], normals(space, wall)
    corners, areas = (np.concatenate(space.comm.allgather(part)) for part in local)
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    # Ties between facets must fall alike on any number of ranks.
    x = space.centroids.T + 1e3 * space.spacing * NUDGE[: space.dimension].T
    nearest = KDTree(centres).query(x, distance_upper_bound=width + radii.max())[1]
    # Beyond that bound, any facet will do.
    nearest = nearest.clip(max=len(centres) - 1)
    units = (areas / np.linalg.norm(areas, axis=1, keepdims=True))[nearest]
    gaps = space.centroids.T - centres[nearest]
    depths = (gaps * units).sum(axis=1)
    aside = np.linalg.norm(gaps - depths[:, None] * units, axis=1) - radii[nearest]
    return np.hypot(depths, aside.clip(0)), units


def _unless_zero(space: Space, damping: Coefficient) -> Coefficient | None:
    with together(space.comm):
        values = require_scalar(LOSS, sampler(space, LOSS, damping)(0.0))
        require_not_negative(LOSS, values, space.centroids, 0.0)
    return damping if varies(damping) or reduced(space.comm, values.any()) else None


def _loss(
    space: Space, damping: Coefficient | None, density: Coefficient, layers: Array
) -> Coefficient:
    """damping · ρ + layers: separable if both are, so that the time loop assembles nothing."""
    if damping is None:
        return Separable((1.0, ByCell(space, layers)))
    pair = as_separable(damping), as_separable(density)
    if pair[0] is None or pair[1] is None:

        def on_cells(cells: Any) -> Callable[[float], Array]:
            gamma_at = sampler(space, LOSS, damping, cells)
            rho_at = sampler(space, "The density", density, cells)
            return lambda t: gamma_at(t) * rho_at(t) + layers[cells]

        return VaryingByCell(on_cells)
    terms = [(1.0, ByCell(space, layers))] if any(w.condition.width for w in space.walls) else []
    rates = profiles_on_cells(space, LOSS, pair[0])
    densities = profiles_on_cells(space, "The density", pair[1])
    products = [
        (_times(f, g), ByCell(space, rate * rho))
        for (f, _), rate in zip(pair[0].terms, rates, strict=True)
        for (g, _), rho in zip(pair[1].terms, densities, strict=True)
    ]
    return Separable(*terms, *products)


def _times(f: Factor, g: Factor) -> Factor:
    if not (callable(f) or callable(g)):
        return f * g
    return lambda t: (f(t) if callable(f) else f) * (g(t) if callable(g) else g)
