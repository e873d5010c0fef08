"""Ready-made signals: functions of time that start from rest at t = 0 and peak near 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import positive


def ricker(frequency: float) -> Callable[[Any], Array]:
    """(1 − 2a²) exp(−a²) with a = π (frequency · t − 3/2). Its spectrum peaks at `frequency`."""
    positive("frequency", frequency)
    return lambda t: ricker_at(t, frequency)


def tone_burst(frequency: float, cycles: float) -> Callable[[Any], Array]:
    """This many cycles of sin(2π frequency · t) under a Hann window, and zero afterwards."""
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
