"""The loads ∫ f φ of sources, and the places where they act."""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.checks import per_axis, point
from ..core.errors import InputError
from ..core.location import ON_THE_EDGE, barycentric
from ..data.regions import Region, covered
from ..media.coefficient import Coefficient, Separable, as_separable, factors_at
from ..media.sources import Source, frequency_of, instants, rate_and_size
from .cell_media import on_space, profiles_on_cells, scalar_sampler
from .covering import cover
from .parallel import reduced, together
from .space import Space

# Where a force stays below this fraction of its peak, the law holds well enough.
NEGLIGIBLE = 1e-4
# Regions that hold more of the nodes than this leave nothing to identify from.
EVERYWHERE = 0.9


class Forces:
    """`regions` cover the sources, and are None if those act nearly everywhere.

    `frequencies` holds each source's root-mean-square frequency, or None for one that never acts.
    `strengths` holds its largest size at each node.
    """

    def __init__(self, space: Space, sources: Sequence[Source], dt: float, steps: int) -> None:
        self._space = space
        names = (
            ["The source"]
            if len(sources) == 1
            else [f"Source {n + 1}" for n in range(len(sources))]
        )
        self._parts = [_part(space, *pair) for pair in zip(names, sources, strict=True)]
        surveys = [part.survey(dt, steps) for part in self._parts]
        self.frequencies = {name: f for name, (_, f) in zip(names, surveys, strict=True)}
        self.strengths = {name: at for name, (at, _) in zip(names, surveys, strict=True)}
        regions = cover(space, np.any([_significant(space, at) for at, _ in surveys], axis=0))
        taken = covered(regions, space.points.T)
        fraction = np.divide(*reduced(space.comm, [taken.sum(), len(taken)]))
        self.regions: list[Region] | None = regions if fraction <= EVERYWHERE else None

    def add_to(self, load: Array, t: float) -> None:
        """`load` lives on the unknowns."""
        for part in self._parts:
            part.add_to(load, t)


class _SeparableForce:
    """Σ θ_q(t) b_q, with each load b_q on the nodes and assembled once."""

    def __init__(self, space: Space, name: str, force: Separable, loads: list[Array]) -> None:
        self._space, self._name, self._force, self._loads = space, name, force, np.array(loads)
        on_unknowns = np.array([space.to_unknowns(load) for load in loads])
        self._rows = np.flatnonzero(on_unknowns.any(axis=0))
        self._entries = on_unknowns[:, self._rows]

    def add_to(self, load: Array, t: float) -> None:
        with together(self._space.comm):
            load[self._rows] += factors_at(self._name, self._force, t) @ self._entries

    def survey(self, dt: float, steps: int) -> tuple[Array, float | None]:
        """Its largest size at each node, and its frequency."""
        space = self._space
        strengths = np.abs(self._loads) / _node_volumes(space)
        sizes = reduced(space.comm, np.abs(self._entries).max(axis=1, initial=0.0), MPI.MAX)
        with together(space.comm):
            factors = [factors_at(self._name, self._force, t) for t in instants(dt, steps)]
            sums = rate_and_size(
                lambda t: sizes * factors_at(self._name, self._force, t), dt, steps
            )
        peaks = np.abs(factors).max(axis=0)
        # A pulse may have fallen between the instants of a very long run.
        weights = peaks if peaks.any() else np.ones(len(peaks))
        return weights @ strengths, frequency_of(sums, dt)


class _GeneralForce:
    """Sampled at the centroids in every step."""

    def __init__(self, space: Space, name: str, force: Coefficient) -> None:
        self._space, self._name, self._force = space, name, force
        self._at = scalar_sampler(space, name, force)
        self._volumes = space.cell_volumes()

    def add_to(self, load: Array, t: float) -> None:
        with together(self._space.comm):
            values = self._at(t)
        load += self._space.to_unknowns(_spread(self._space, values * self._volumes))

    def survey(self, dt: float, steps: int) -> tuple[Array, float | None]:
        space, peaks = self._space, np.zeros(len(self._volumes))
        with together(space.comm):
            for t in instants(dt, steps):
                np.maximum(peaks, np.abs(self._at(t)), out=peaks)
        strong = np.flatnonzero(peaks > 0.5 * reduced(space.comm, peaks.max(initial=0.0), MPI.MAX))
        with together(space.comm):
            sums = rate_and_size(scalar_sampler(space, self._name, self._force, strong), dt, steps)
        strengths = _spread(space, peaks * self._volumes) / _node_volumes(space)
        return strengths, frequency_of(reduced(space.comm, sums), dt)


def _part(space: Space, name: str, source: Source) -> _SeparableForce | _GeneralForce:
    if source.signal is not None:
        load = _point_load(space, name, per_axis("at", source.at, space.dimension))
        return _SeparableForce(space, name, Separable((source.signal, 1.0)), [load])
    force = on_space(space, name, source.force)
    if (separable := as_separable(force)) is None:
        return _GeneralForce(space, name, force)
    with together(space.comm):
        values = profiles_on_cells(space, name, separable)
    volumes = space.cell_volumes()
    return _SeparableForce(space, name, separable, [_spread(space, v * volumes) for v in values])


def _point_load(space: Space, name: str, at: Array) -> Array:
    """φ_i(at), from the one rank whose cell holds the point best."""
    near = np.ones(len(space.cell_dofs), dtype=bool)
    for coordinates, x in zip(space.dof_points.T, at, strict=True):
        gaps = (coordinates - x)[space.cell_dofs] / space.spacing
        near &= (gaps.min(axis=1) <= -ON_THE_EDGE) & (gaps.max(axis=1) >= ON_THE_EDGE)
    dofs = space.cell_dofs[near]
    weights = barycentric(space.dof_points[dofs], at)
    depths = weights.min(axis=1)
    deepest = space.comm.allgather(depths.max(initial=-np.inf))
    if max(deepest) < ON_THE_EDGE:
        raise InputError(
            f"{name} lies at {point(at)}, where the mesh has no cell. Put it between "
            f"{point(space.lower)} and {point(space.upper)}, and in no hole or void."
        )
    chosen = [depths.argmax()] if space.comm.rank == np.argmax(deepest) else []
    return space.summed(dofs[chosen], np.where(np.abs(weights) < 1e-12, 0.0, weights)[chosen])


def _spread(space: Space, integrals: Array) -> Array:
    """Each cell's integral, shared out among its corners."""
    corners = space.dimension + 1
    return space.summed(space.cell_dofs, np.repeat(integrals / corners, corners))


def _node_volumes(space: Space) -> Array:
    return _spread(space, space.cell_volumes())


def _significant(space: Space, strengths: Array) -> Array:
    return strengths > NEGLIGIBLE * reduced(space.comm, strengths.max(initial=0.0), MPI.MAX)
