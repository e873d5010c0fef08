"""Ready-made signals: functions of time that start from rest at t = 0 and peak near 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import positive


def ricker(frequency: float) -> Callable[[Any], Array]:
    """The Ricker wavelet (1 − 2a²) exp(−a²), with a = π (frequency · t − 3/2).

    Parameters
    ----------
    frequency : float
        The peak of its spectrum, in cycles per time.

    Returns
    -------
    callable
        A function of t, which may be an array. It peaks at t = 1.5 / frequency, with the value 1.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> float(mf.media.ricker(10)(0.15))
    1.0
    """
    positive("frequency", frequency)
    return lambda t: ricker_at(t, frequency)


def tone_burst(frequency: float, cycles: float) -> Callable[[Any], Array]:
    """A few cycles of sin(2π frequency · t) under a Hann window.

    Parameters
    ----------
    frequency : float
        In cycles per time.
    cycles : float
        The length of the window, in periods.

    Returns
    -------
    callable
        A function of t, which may be an array. It is zero outside 0 < t < cycles / frequency.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> mf.media.tone_burst(1, 2.5)([0, 1.25, 3.25]).tolist()
    [0.0, 1.0, 0.0]
    """
    positive("frequency", frequency)
    positive("cycles", cycles)
    return lambda t: tone_burst_at(t, frequency, cycles)


def ricker_at(t: Any, frequency: Any) -> Array:
    squared = (np.pi * (frequency * np.asarray(t) - 1.5)) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def tone_burst_at(t: Any, frequency: Any, cycles: Any) -> Array:
    elapsed = frequency * np.asarray(t)
    window = np.sin(np.pi * elapsed / cycles) ** 2 * ((elapsed > 0) & (elapsed < cycles))
    return window * np.sin(2 * np.pi * elapsed)
