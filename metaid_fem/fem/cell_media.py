"""Where a coefficient meets a space: pictures, names of groups, DG0 Functions, values on cells."""

from collections.abc import Callable, Mapping
from typing import Any

import dolfinx
import numpy as np

from ..core.arrays import Array
from ..core.errors import MediumError
from ..core.location import locate
from ..media.coefficient import (
    Coefficient,
    Separable,
    as_separable,
    combine,
    factors_at,
    profile_values,
    require_positive,
    require_scalar,
    values_at,
)
from ..media.pictures import Picture
from .parallel import together
from .space import ALL, Space


def on_space(space: Space, name: str, coefficient: Any) -> Coefficient:
    """The same coefficient in the plain forms of `media.coefficient`."""
    with together(space.comm):
        if isinstance(coefficient, Picture):
            _require_voids_cut(space, name, coefficient)
            return coefficient.over(space.lower, space.upper)
        if isinstance(coefficient, Separable):
            return Separable(*((f, _profile(space, name, p)) for f, p in coefficient.terms))
        if isinstance(coefficient, Mapping | dolfinx.fem.Function):
            return Separable((1.0, _profile(space, name, coefficient)))
        return coefficient


def sampler(
    space: Space, name: str, coefficient: Coefficient, cells: Any = ALL
) -> Callable[[float], Array]:
    """The function from t to the values at these cells' centroids. Neither is collective."""
    if isinstance(coefficient, VaryingByCell):
        return coefficient.on_cells(cells)
    x, separable = space.centroids[:, cells], as_separable(coefficient)
    if separable is None:
        return lambda t: values_at(name, coefficient, x, t, None)
    tags = None if space.cell_tags is None else space.cell_tags[cells]
    profiles = [
        p.values[None, cells]
        if isinstance(p, ByCell) and p.values.ndim == 1
        else profile_values(name, p, x, tags)
        for _, p in separable.terms
    ]
    return lambda t: combine(factors_at(name, separable, t), profiles, len(x))


def scalar_sampler(
    space: Space, name: str, coefficient: Coefficient, cells: Any = ALL
) -> Callable[[float], Array]:
    """The same for a coefficient that is no matrix, with one value for each cell."""
    at, count = sampler(space, name, coefficient, cells), len(space.cell_dofs[cells])
    return lambda t: np.broadcast_to(require_scalar(name, at(t))[0], count)


def medium_sampler(
    space: Space, mu: Coefficient, density: Coefficient, cells: Any = ALL
) -> Callable[[float], tuple[Array, Array]]:
    """The same for μ and the density together, checked to be positive. Collective."""
    x = space.centroids[:, cells]
    with together(space.comm):
        mu_at = sampler(space, "mu", mu, cells)
        rho_at = sampler(space, "The density", density, cells)

    def at(t: float) -> tuple[Array, Array]:
        with together(space.comm):
            stiffness, rho = mu_at(t), require_scalar("The density", rho_at(t))
            require_positive("mu", stiffness, x, t)
            require_positive("The density", rho, x, t)
        return stiffness, rho

    return at


def profiles_on_cells(space: Space, name: str, separable: Separable) -> list[Array]:
    """The values of each term's scalar profile. Not collective."""
    return [scalar_sampler(space, name, Separable((1.0, p)))(0.0) for _, p in separable.terms]


class ByCell:
    """A profile from one value (N,) or matrix (N, d, d) for each of this rank's cells."""

    def __init__(self, space: Space, values: Array) -> None:
        self._space, self.values = space, values

    def __call__(self, x: Array) -> Array:
        space, values = self._space, self.values
        if x is not space.centroids and x.size:
            wrapped = space.lower + (x.T - space.lower) % (space.upper - space.lower)
            values = values[locate(space.dof_points, space.cell_dofs, wrapped)[0]]
        return np.moveaxis(values[: x.shape[1]], 0, -1)


class VaryingByCell:
    """A function of (x, t) for the centroids alone. `on_cells` gives its `sampler`."""

    def __init__(self, on_cells: Callable[[Any], Callable[[float], Array]]) -> None:
        self.on_cells, self._everywhere = on_cells, on_cells(ALL)

    def __call__(self, x: Array, t: float) -> Array:
        return self._everywhere(t)


def _profile(space: Space, name: str, profile: Any) -> Any:
    if isinstance(profile, Picture):
        _require_voids_cut(space, name, profile)
        return profile.over(space.lower, space.upper).terms[0][1]
    if isinstance(profile, dolfinx.fem.Function):
        return ByCell(space, _cell_values(space, name, profile))
    return _by_number(space, name, profile) if isinstance(profile, Mapping) else profile


def _by_number(space: Space, name: str, table: Mapping[Any, Any]) -> dict[int, Any]:
    names = {group: tag for (d, group), tag in space.groups.items() if d == space.dimension}
    numbered: dict[int, Any] = {}
    for key, value in table.items():
        if isinstance(key, str) and key not in names:
            known = f"Choose from {', '.join(names)}" if names else "Give the tags by number"
            raise MediumError(f"{name}: the mesh has no group of cells named {key!r}. {known}.")
        if (tag := names.get(key, key)) in numbered:
            raise MediumError(f"{name} gives the cell tag {tag} twice. Remove one.")
        numbered[tag] = value
    return numbered


def _cell_values(space: Space, name: str, function: Any) -> Array:
    V, d = function.function_space, space.dimension
    if V.mesh is not space.mesh or V.dofmap.list.shape[1] != 1 or V.dofmap.bs not in (1, d * d):
        raise MediumError(
            f"{name} is a Function, but not one number or full matrix on each cell of this mesh. "
            'Interpolate it into functionspace(space.mesh, ("DG", 0)).'
        )
    cells = V.dofmap.list[: len(space.cell_dofs), 0]
    values = function.x.array.reshape(-1, V.dofmap.bs)[cells]
    return values[:, 0] if V.dofmap.bs == 1 else values.reshape(-1, d, d)


def _require_voids_cut(space: Space, name: str, picture: Picture) -> None:
    if picture.has_voids and picture.is_void(space.centroids, space.lower, space.upper).any():
        raise MediumError(
            f"{name} has voids where the mesh has cells. Voids are cut from a box: in a case file "
            "those of mu, and in Python with Space.box(..., voids=picture)."
        )
