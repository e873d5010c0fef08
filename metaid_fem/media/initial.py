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
    """The displacement u and the velocity u_t at t = 0.

    Parameters
    ----------
    displacement, velocity : float or callable
        A number, or a function that takes points of shape (d, N) to N values. The velocity is in
        units of u per time.

    Examples
    --------
    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> start = mf.InitialData(lambda x: np.cos(2 * np.pi * x[0]))
    >>> t, u = next(iter(mf.simulate(mf.Space.box(16), 1.0, start, duration=1, dt=0.05)))
    >>> t, float(u.max())
    (0.0, 1.0)
    """

    displacement: Shape
    velocity: Shape = 0.0


class Domain(Protocol):
    lower: Array
    upper: Array
    boundary: str


def rich_initial_data(space: Domain, mode: int = 1) -> InitialData:
    """Long waves at rest, in enough directions to determine every entry of μ.

    They run along every axis and face diagonal of the bounding box, so that the products k kᵀ of
    their wave vectors span the symmetric matrices.

    Parameters
    ----------
    space : Space
        Unless it is periodic, the waves are tapered to zero at the sides of its box.
    mode : int
        The wavelengths to a side of the box.

    Returns
    -------
    InitialData
        A sum of cosines of amplitude 1, with no velocity.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> space = mf.Space.box((8, 8))
    >>> mf.rich_initial_data(space, mode=2).displacement(space.points).shape
    (64,)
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
