"""The level of white noise under waves: from high differences, or from the floor of a spectrum."""

import math

import numpy as np
from scipy import special

from ..core.arrays import Array

# Differences of this order leave the noise and next to nothing of well sampled waves.
DIFFERENCE_ORDER = 6


def difference_variance(order: int) -> int:
    """That of the differences of this order of white noise with the variance 1."""
    return math.comb(2 * order, order)


def noise_samples(values: Array, order: int = DIFFERENCE_ORDER) -> Array:
    """Differences along the first axis, scaled so that white noise keeps its variance.

    This is the difference-based estimator of the variance. The axis loses `order` samples, and a
    wave of φ radians a sample keeps (2 sin(φ/2))^(2 order) / `difference_variance` of its power.
    """
    return np.diff(np.asarray(values, float), order, axis=0) / math.sqrt(difference_variance(order))


def spectral_floor(power: Array, averaged: int = 1) -> float:
    """The mean power of the noise in a bin, if waves fill few bins of the spectrum `power`.

    A mean over `averaged` periodograms of Gaussian noise has a gamma distribution, whose median
    gives its mean.
    """
    return float(np.median(power) * averaged / special.gammaincinv(averaged, 0.5))
