"""What a law predicts for plane waves exp(i (k·x − ω t)): their frequencies and their speeds."""

import numpy as np

from .arrays import Array
from .law import TIME, Law, symbol, term_of


def frequencies(law: Law, theta: Array, k: Array) -> Array:
    """Both complex ω for wave vectors of shape (d, ...), with shape (2, ...).

    No term has more than one derivative in time, so the law gives ω² − 2 h ω − q = 0.
    """

    sums = np.zeros((2, *k.shape[1:]), complex)
    for value, operator in zip(theta, law.operators, strict=True):
        sums[operator[0][1].count(TIME)] -= value * symbol(operator, [-1j, *(1j * k)])
    q, h = sums[0], sums[1] / 2
    return h + np.multiply.outer([1, -1], np.sqrt(h**2 + q))


def speed_terms(law: Law) -> list[str]:
    """The terms of second order. With μ they alone give a speed that holds at every wavelength."""
    return [name for name in law.terms if sum(term_of(name).orders) == 2]


def speeds_along(law: Law, theta: Array, directions: Array) -> tuple[Array, Array]:
    """The speeds along and against unit vectors of shape (d, ...)."""
    kept = np.zeros(law.size)
    for name in ("mu", *speed_terms(law)):
        kept[law.slices[name]] = theta[law.slices[name]]
    forward, backward = frequencies(law, kept, directions).real
    return forward, 0.0 - backward
