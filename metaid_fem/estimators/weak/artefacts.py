"""Errors that follow the wave: of the sums, of rounding, and of aliasing.

Unlike noise they do not average out. In a clean field with too few waves they would pass for faint
waves in further directions, and set entries of μ that the data leave undetermined.
"""

import numpy as np
from scipy import fft, linalg

from ...core.arrays import Array
from .bins import Bins

# On longer axes the sums err by less than `FlatTop.quadrature_error`.
SHORT = 64
# Short waves slip by this much more than the constant that `WeakAxis.slip` is judged by.
SHORT_WAVES = 25.0
# Power beyond this fraction of the Nyquist wavenumber goes on beyond it, and folds back.
EDGE = 0.85
# Above this fraction of the peak a bin is no faint alias.
TAIL = 3e-3


def artefacts(bins: Bins, order: int) -> Array:
    """For each bin, the power of noise that would do as much to derivatives up to `order`."""
    return _sums(bins, order) + _rounding(bins) + _aliases(bins)


def _sums(bins: Bins, order: int) -> Array:
    """The error along an axis spreads each wave over its line of bins."""
    axes, index = bins.transform.axes, bins.index
    total = bins.transform.taper.quadrature_error**2 * bins.power
    lengths = [axis.length for axis in axes]
    for a, (axis, places) in enumerate(zip(axes, index, strict=True)):
        if axis.taper and axis.count <= SHORT:
            across = np.ravel_multi_index((*index[:a], 0, *index[a + 1 :]), lengths)
            _, line = np.unique(across, return_inverse=True)
            lines = np.zeros((line.max(initial=0) + 1, axis.length))
            lines[line, places] = bins.power
            total += SHORT_WAVES * (lines @ linalg.circulant(axis.slip(order)))[line, places]
    return total


def _rounding(bins: Bins) -> Array:
    """Its variance step²/12 gathers in harmonics of the wave, unless noise blurs the steps."""
    survey = bins.transform.survey
    return 24 * np.maximum((survey.step / survey.amplitude) ** 2 / 6 - bins.noise, 0.0)


def _aliases(bins: Bins) -> Array:
    """A bin no stronger than those at the Nyquist limit may hold nothing but an alias."""
    power = bins.gain * bins.power
    level, peak = 0.0, power.max(initial=0.0)
    for axis, places in zip(bins.transform.axes, bins.index, strict=True):
        turns = np.abs(axis.wavenumbers) / np.pi
        # On a short axis the taper alone carries a resolved wave that far.
        lobes = np.abs(fft.fft(axis.chi[0], axis.length)) ** 2
        leakage = peak * lobes[turns >= 0.4].max() / lobes[0]
        level = max(level, power[turns[places] > EDGE].max(initial=0.0) - leakage)
    return np.minimum(power, min(level, TAIL * peak))
