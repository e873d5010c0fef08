"""Initial data u = v₀, u_t = v₁."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from ..core.arrays import Array
from ..core.checks import point, whole
from ..core.errors import InitialDataError

Shape: TypeAlias = float | Callable[[Array], Any]


@dataclass(frozen=True)
class InitialData:
    """Each part is a number, or a function that takes points of shape (d, N) to N values."""

    displacement: Shape
    velocity: Shape = 0.0


class Domain(Protocol):
    lower: Array
    upper: Array
    boundary: str


def rich_initial_data(space: Domain, mode: int = 1) -> InitialData:
    """Long waves at rest whose wave vectors k have k kᵀ that span the symmetric matrices.

    They run along every axis and face diagonal of the space's bounding box, `mode` wavelengths
    to a side, and meet its boundary condition.
    """
    whole("mode", mode)
    lower, size, boundary = (
        space.lower[:, None],
        (space.upper - space.lower)[:, None],
        space.boundary,
    )
    axes = np.eye(len(lower))
    pairs = itertools.combinations(axes, 2)
    vectors = [*axes, *(a + sign * b for a, b in pairs for sign in (1, -1))]

    def displacement(x: Array) -> Array:
        y = (x - lower) / size
        waves = np.sum([np.cos(2 * np.pi * mode * (k @ y) + n) for n, k in enumerate(vectors)], 0)
        return waves if boundary == "periodic" else waves * np.prod(np.sin(np.pi * y) ** 2, axis=0)

    return InitialData(displacement)


def nodal_values(name: str, shape: Shape, x: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            raw = np.asarray(shape(x) if callable(shape) else shape)
        if raw.ndim and not callable(shape):
            raise TypeError("an array has no place on the mesh")
        values = np.broadcast_to(raw.astype(float, casting="same_kind"), (1, x.shape[1]))[0].copy()
    except Exception as error:
        raise InitialDataError(
            f"The initial {name} could not be evaluated: {error!r}. Give a number, or a function "
            f"that takes points of shape ({len(x)}, N) to N real values."
        ) from error
    if not np.isfinite(values).all():
        where = point(x[:, np.isfinite(values).argmin()])
        raise InitialDataError(
            f"The initial {name} is not finite at x = {where}. Correct it there."
        )
    return values
