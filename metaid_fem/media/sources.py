"""The force f in (ρ u_t)_t + damping · ρ u_t = div(μ ∇u) + f."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.errors import InputError
from .coefficient import Coefficient, Factor

# A longer run is looked at in every second step, or third, and so on.
MOST_INSTANTS = 10_000


@dataclass(frozen=True, eq=False)
class Source:
    """A term of the force f in (ρ u_t)_t + damping · ρ u_t = div(μ ∇u) + f.

    Give `force` alone, or both `at` and `signal` for the point force δ(x − at) · signal(t).

    Parameters
    ----------
    force : callable, Separable or any other form of a scalar medium, optional
        The force per volume, in the units of ρ u_tt. A function takes points of shape (d, N) and t.
    at : array_like, shape (d,), optional
        The point, in the mesh's unit of length. It need not be a node.
    signal : callable, optional
        The whole force at that point, as a function of t.

    Examples
    --------
    A steady unit force in the middle of a string lifts it at the rate 1 / (2 √(ρμ)).

    >>> import metaid_fem as mf
    >>> push = mf.Source(at=0.5, signal=lambda t: 1.0)
    >>> *_, (t, u) = mf.simulate(mf.Space.box(100), 1.0, sources=[push], duration=0.4, dt=0.01)
    >>> round(float(u.max() / t), 1)
    0.5
    """

    force: Coefficient | None = None
    at: ArrayLike | None = None
    signal: Factor | None = None

    def __post_init__(self) -> None:
        is_point = self.force is None
        if (self.at is not None, self.signal is not None) != (is_point, is_point):
            raise InputError(
                "A source is a force, or a point with a signal. Give force alone, or both at and "
                "signal."
            )


def as_sources(sources: Any) -> list[Source]:
    listed = list(sources) if isinstance(sources, Iterable) else [sources]
    if not all(isinstance(source, Source) for source in listed):
        raise InputError(
            "sources is not a list of Source. Give one such as [Source(at=[0.5, 0.5], "
            "signal=media.ricker(10))] or [Source(force=lambda x, t: ...)]."
        )
    return listed


def instants(dt: float, steps: int, most: int = MOST_INSTANTS) -> list[float]:
    """The middles of the steps."""
    return ((np.arange(0, steps, -(-steps // most)) + 0.5) * dt).tolist()


def frequency_of(sums: Array, dt: float) -> float | None:
    """From `rate_and_size`. None for a signal that is always zero."""
    return float(np.sqrt(sums[0] / sums[1]) / (2 * np.pi * dt)) if sums[1] else None


def rate_and_size(values_at: Callable[[float], Array], dt: float, steps: int) -> Array:
    """The sums of (dt · s′)² and of s² over the run.

    Their ratio is (ω dt)² for the root-mean-square frequency. Differences over a small part of a
    step tell it even where the steps alias it.
    """
    part, sums = 1 / 64, np.zeros(2)
    for t in instants(dt, steps, MOST_INSTANTS // 4):
        now, later = values_at(t), values_at(t + part * dt)
        sums += np.sum(((later - now) / part) ** 2), np.sum(now**2)
    return sums
