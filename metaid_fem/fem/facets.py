"""The facets on the boundary of a mesh, and the conditions that hold on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dolfinx
import numpy as np

from ..core.arrays import Array
from ..core.checks import point
from ..core.errors import InputError
from ..media.boundary import Boundary, FacetGroup, Part, Side
from .parallel import together

_NATURAL = ("periodic", "neumann")


@dataclass(frozen=True)
class Wall:
    """This rank's facets of one part of the boundary.

    Each facet lies in one of `cells`, across from the corner `opposite`, and has the `dofs` (F, d).
    On a composite, `impedance` is the effective one, and `scale` its ratio to each facet's.
    """

    part: Part
    condition: Boundary
    cells: Array
    opposite: Array
    dofs: Array
    scale: Array | float = 1.0
    impedance: float | None = None


class Surface:
    """The facets that have one cell. `groups` holds each group's facets as input numbers (F, d)."""

    def __init__(
        self,
        V: Any,
        dof_points: Array,
        input_ids: Array,
        corners: tuple[Array, Array],
        groups: Mapping[int, Array],
    ) -> None:
        self._V, self._comm, self._x, self._ids = V, V.mesh.comm, dof_points, input_ids
        self._corners, self._groups = corners, groups

    def periodic_axes(self, parts: Mapping[Part, Boundary]) -> tuple[int, ...]:
        axes: set[int] = set()
        for part in (part for part, condition in parts.items() if condition.kind == "periodic"):
            if isinstance(part, FacetGroup):
                axes |= self._axes_of(part)
            else:
                axes |= set(range(self._x.shape[1])) if part is None else {part.axis}
        return tuple(sorted(axes))

    def walls(self, parts: Mapping[Part, Boundary], periodic: tuple[int, ...]) -> list[Wall]:
        """Those that are neither periodic nor free."""
        parts = {
            p: c for p, c in parts.items() if isinstance(p, FacetGroup) or c.kind not in _NATURAL
        }
        if not parts:
            return []
        chosen = {part: self._select(part) for part in parts}
        for part, facets in chosen.items():
            if part is not None and not self._comm.allreduce(int(facets.sum())):
                raise InputError(
                    f"boundary: {part} is to be {parts[part]}, and has no facet on the boundary of "
                    "the mesh. Choose a part that the mesh reaches: a flat side, or a group on it."
                )
        seams = [(Side(axis, end), Boundary("periodic")) for axis in periodic for end in (0, 1)]
        taken: list[tuple[Part, Boundary, Array]] = [
            (part, condition, self._on(part)) for part, condition in seams
        ]
        with together(self._comm):
            for part, condition in parts.items():
                for other, its_condition, facets in taken:
                    if its_condition != condition and (facets & chosen[part]).any():
                        raise InputError(
                            f"boundary: {part} is {condition}, and shares facets with {other}, "
                            f"which is {its_condition}. Give each facet one condition."
                        )
                for _, _, facets in taken:
                    chosen[part] = chosen[part] & ~facets
                taken.append((part, condition, chosen[part]))
        cells, opposite, dofs = self._facets
        return [
            Wall(part, condition, cells[chosen[part]], opposite[chosen[part]], dofs[chosen[part]])
            for part, condition in parts.items()
            if condition.kind not in _NATURAL
        ]

    @cached_property
    def _facets(self) -> tuple[Array, Array, Array]:
        topology = self._V.mesh.topology
        dimension = topology.dim
        cell_dofs = self._V.dofmap.list[: topology.index_map(dimension).size_local]
        if dimension == 1:
            # DOLFINx 0.9 takes the vertices between ranks for ends too. An end has one cell.
            count = dolfinx.fem.Function(self._V).x
            np.add.at(count.array, cell_dofs, 1)
            count.scatter_reverse(dolfinx.la.InsertMode.add)
            count.scatter_forward()
            cells, opposite = np.nonzero(count.array[cell_dofs[:, ::-1]] == 1)
        else:
            topology.create_connectivity(dimension - 1, dimension)
            exterior = dolfinx.mesh.exterior_facet_indices(topology)
            # The i-th facet of a triangle or tetrahedron lies across from its i-th corner.
            facets = topology.connectivity(dimension, dimension - 1).array
            cells, opposite = np.nonzero(np.isin(facets, exterior).reshape(-1, dimension + 1))
        others = np.arange(dimension + 1) != opposite[:, None]
        return cells, opposite, cell_dofs[cells][others].reshape(-1, dimension)

    def _select(self, part: Part) -> Array:
        dofs = self._facets[2]
        if isinstance(part, FacetGroup):
            members = set(map(tuple, np.sort(self._groups[part.tag], axis=1).tolist()))
            local = np.sort(self._ids[dofs], axis=1).tolist()
            return np.array([tuple(facet) in members for facet in local], dtype=bool)
        return np.ones(len(dofs), dtype=bool) if part is None else self._on(part)

    def _on(self, side: Side) -> Array:
        lower, upper = (corner[side.axis] for corner in self._corners)
        gaps = np.abs(self._x[self._facets[2], side.axis] - (lower, upper)[side.end])
        return (gaps <= 1e-7 * (upper - lower)).all(axis=1)

    def _axes_of(self, group: FacetGroup) -> set[int]:
        chosen = self._select(group)
        across = [self._on(Side(a, 0)) | self._on(Side(a, 1)) for a in range(self._x.shape[1])]
        with together(self._comm):
            if len(stray := np.flatnonzero(chosen & ~np.any(across, axis=0))):
                where = point(self._x[self._facets[2][stray[0]]].mean(axis=0))
                raise InputError(
                    f"boundary: {group} is to be periodic, and its facet at {where} lies on no "
                    "side of the mesh's bounding box. Only such sides can be periodic."
                )
        local = {axis for axis, on in enumerate(across) if (on & chosen).any()}
        return set().union(*self._comm.allgather(local))


def facet_groups(mesh: Any, tags: Any) -> Mapping[int, Array]:
    """From DOLFINx MeshTags of facets, to the input numbers of their corners on all ranks."""
    if tags is None or isinstance(tags, Mapping):
        return tags or {}
    dimension = mesh.topology.dim
    if tags.dim != dimension - 1:
        raise InputError(f"facet_tags mark {tags.dim}D entities. Give MeshTags of the facets.")
    mesh.topology.create_connectivity(dimension - 1, dimension)
    vertices = dolfinx.mesh.entities_to_geometry(mesh, dimension - 1, tags.indices)
    local = np.asarray(mesh.geometry.input_global_indices)[vertices].reshape(-1, dimension)
    corners, values = (np.concatenate(mesh.comm.allgather(a)) for a in (local, tags.values))
    return {int(tag): corners[values == tag] for tag in np.unique(values)}
