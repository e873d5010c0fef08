"""Ready-made media: the paper's experiments, with ε = 1/κ, and common microstructures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import per_axis, positive, whole
from ..core.errors import MediumError
from .coefficient import Separable

# A centroid on an interface must fall to the same side in every period, whatever the rounding of
# its coordinates. So media with jumps are sampled this fraction of their scale further on.
NUDGE = np.array([[1.0e-9], [2.3e-9], [4.7e-9]])


def ex1d(kappa: float) -> Separable:
    """The paper's 1D medium, μ = 2 + sin 2πκx + ε sin 2πκt, with the limit √3.

    Parameters
    ----------
    kappa : float
        κ = 1/ε, the number of periods to a unit of length and of time.

    Returns
    -------
    Separable
        It knows its period in time.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.media.ex1d(kappa=50).time_period
    0.02
    """
    wave = _sine(kappa)
    return Separable((1.0, lambda x: 2 + wave(x[0])), (wave, 1 / kappa), time_period=1 / kappa)


def ex2d(kappa: float) -> Separable:
    """The paper's 2D medium, with the limit ¼ diag(√3, ½).

    μ = ¼ diag(2 + sin 2πκx, 1/(2 + sin 2πκy)) + ¼ ε sin 2πκt I

    Parameters
    ----------
    kappa : float
        κ = 1/ε, the number of periods to a unit of length and of time.

    Returns
    -------
    Separable
        It knows its period in time.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.media.ex2d(kappa=20).time_period
    0.05
    """
    wave = _sine(kappa)
    return Separable(
        (0.25, lambda x: [[2 + wave(x[0]), 0], [0, 1 / (2 + wave(x[1]))]]),
        (wave, 0.25 / kappa),
        time_period=1 / kappa,
    )


def ex3d(kappa: float) -> Separable:
    """A laminate tilted against all three axes, μ = ¼ (2 + sin 2πκ(x − y + z) + ε sin 2πκt).

    Parameters
    ----------
    kappa : float
        κ = 1/ε, the number of periods to a unit of length and of time.

    Returns
    -------
    Separable
        It knows its period in time.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.media.ex3d(kappa=4).time_period
    0.25
    """
    wave = _sine(kappa)
    return Separable(
        (0.25, lambda x: 2 + wave(x[0] - x[1] + x[2])), (wave, 0.25 / kappa), time_period=1 / kappa
    )


def ex1d_strong(kappa: float) -> Separable:
    """The paper's strong modulation, μ = 0.25 + 0.24 sin 2πκt, with the formal limit 0.25.

    Parameters
    ----------
    kappa : float
        κ, the number of periods to a unit of time.

    Returns
    -------
    Separable
        It knows its period in time.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.homogenize(mf.Space.box(8), mf.media.ex1d_strong(kappa=10)).round(4)
    array([[0.25]])
    """
    return Separable((1.0, 0.25), (_sine(kappa), 0.24), time_period=1 / kappa)


def random_in_time(
    interval: float, low: float = 0.1, high: float = 1.0, seed: int = 0
) -> Separable:
    """A medium that is uniform in space, and takes a new random value after each interval.

    Parameters
    ----------
    interval : float
        How long each value lasts.
    low, high : float
        The values are uniform between these.
    seed : int
        The same seed gives the same values.

    Returns
    -------
    Separable
        It has no period, so `homogenize` and `bands` refuse it.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> factor, _ = mf.media.random_in_time(0.1, seed=3).terms[0]
    >>> factor(0.01) == factor(0.09) != factor(0.11)
    True
    """
    positive("interval", interval)
    whole("seed", seed, least=0)
    if positive("low", low) > positive("high", high):
        raise MediumError(f"low = {low} is above high = {high}. Swap them.")

    def draw(t: float) -> float:
        # Jumping ahead in the stream makes the value a function of t alone, as resuming needs.
        stream = np.random.PCG64(seed).advance(int(t / interval))
        return float(np.random.Generator(stream).uniform(low, high))

    return Separable((draw, 1.0))


def laminate(
    values: Sequence[ArrayLike],
    period: float,
    fraction: float = 0.5,
    normal: ArrayLike | None = None,
) -> Separable:
    """Layers: values[0] where (normal · x / period) mod 1 < fraction, else values[1].

    Parameters
    ----------
    values : two numbers or d × d matrices
        The medium in the two phases.
    period : float
        The length after which the layers repeat.
    fraction : float
        The part of a period that the first phase takes.
    normal : array of shape (d,), optional
        By default the x axis. It is not normalised, so whole numbers keep the layers periodic on a
        box of whole periods.

    Returns
    -------
    Separable

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.homogenize(mf.Space.box([4, 4]), mf.media.laminate([1, 4], period=1)).diagonal()
    array([1.6, 2.5])
    """
    if not positive("fraction", fraction) < 1:
        raise MediumError(f"fraction is {fraction}. Give a number between 0 and 1.")
    _require_direction(normal)
    return _two_phases(values, period, lambda y: _along(normal, y) % 1 < fraction)


def checkerboard(values: Sequence[ArrayLike], period: float) -> Separable:
    """Squares or cubes, of which the one at the origin has values[0].

    Parameters
    ----------
    values : two numbers or d × d matrices
        The medium in the two phases.
    period : float
        Twice the side of a square.

    Returns
    -------
    Separable

    Examples
    --------
    >>> import metaid_fem as mf
    >>> squares = mf.media.checkerboard([1, 4], period=1)
    >>> mf.homogenize(mf.Space.box([32, 32]), squares).diagonal().round(1)
    array([2., 2.])
    """
    return _two_phases(values, period, lambda y: np.floor(2 * y).sum(axis=0) % 2 == 0)


def inclusions(values: Sequence[ArrayLike], period: float, radius: float) -> Separable:
    """values[0] in a disc or ball at the centre of each period, and values[1] around it.

    Parameters
    ----------
    values : two numbers or d × d matrices
        The medium in the two phases.
    period : float
        The side of the lattice's cell.
    radius : float
        In periods.

    Returns
    -------
    Separable

    Examples
    --------
    >>> import metaid_fem as mf
    >>> rods = mf.media.inclusions([2, 1], period=1, radius=0.3)
    >>> mf.homogenize(mf.Space.box([48, 48]), rods).diagonal().round(1)
    array([1.2, 1.2])
    """
    require_room_around(positive("radius", radius), 3)

    def inside(y: Array) -> Array:
        require_room_around(radius, len(y))
        return ((y % 1 - 0.5) ** 2).sum(axis=0) < radius**2

    return _two_phases(values, period, inside)


def require_room_around(radius: float, dimension: int) -> None:
    if radius >= dimension**0.5 / 2:
        raise MediumError(f"radius = {radius} fills the cell. Give it in periods, such as 0.3.")


def travelling(
    mean: float, amplitude: float, period: float, speed: float, normal: ArrayLike | None = None
) -> Separable:
    """A modulation that travels: mean + amplitude · sin(2π (normal · x − speed · t)/period).

    Parameters
    ----------
    mean, amplitude : float
        The amplitude must stay below the mean.
    period : float
        The wavelength of the modulation.
    speed : float
        In length per time. It may be negative, or zero for a medium at rest.
    normal : array of shape (d,), optional
        By default the x axis. It is not normalised.

    Returns
    -------
    Separable
        It knows its period in time.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.media.travelling(2, 1, period=1, speed=0.4).time_period
    2.5
    """
    k = 2 * np.pi / positive("period", period)
    if abs(amplitude) >= positive("mean", mean):
        raise MediumError(f"amplitude = {amplitude} reaches mean = {mean}. Keep it below the mean.")
    _require_direction(normal)
    if speed == 0 or amplitude == 0:
        return Separable((1.0, lambda x: mean + amplitude * np.sin(k * _along(normal, x))))
    return Separable(
        (1.0, mean),
        (lambda t: amplitude * np.cos(k * speed * t), lambda x: np.sin(k * _along(normal, x))),
        (lambda t: -amplitude * np.sin(k * speed * t), lambda x: np.cos(k * _along(normal, x))),
        time_period=period / abs(speed),
    )


def _sine(kappa: float) -> Callable[[Any], Any]:
    positive("kappa", kappa)
    return lambda s: np.sin(2 * np.pi * kappa * s)


def _require_direction(normal: ArrayLike | None) -> None:
    if normal is not None and not np.any(normal):
        raise MediumError("normal is zero. Give a direction, such as [1, 0] or [1, -1].")


def _along(normal: ArrayLike | None, x: Array) -> Array:
    return x[0] if normal is None else per_axis("normal", normal, len(x)) @ x


def _two_phases(
    values: Sequence[ArrayLike], period: float, in_first: Callable[[Array], Array]
) -> Separable:
    positive("period", period)
    try:
        first, second = (np.asarray(value, dtype=float) for value in values)
    except (TypeError, ValueError):
        raise MediumError(f"values is {values!r}. Give two numbers or matrices.") from None

    def profile(x: Array) -> Array:
        phases = [first, second]
        if first.ndim or second.ndim:
            phases = [(v if v.ndim else v * np.eye(len(x)))[..., None] for v in phases]
        return np.where(in_first(x / period + NUDGE[: len(x)]), *phases)

    return Separable((1.0, profile))
