"""Uniform B-splines, as a basis of functions and as a kernel that differentiates."""

from functools import cache

import numpy as np
from scipy.interpolate import BSpline

from ..core.arrays import Array


def spline_basis(places: Array, cells: int, degree: int, order: int = 0) -> tuple[Array, Array]:
    """The `cells` + `degree` B-splines with knots at the whole numbers from 0 to `cells`.

    Returns
    -------
    first : array of the shape of `places`
        The number of the first spline that is not zero at each place.
    values : array with one more axis, of the length `degree` + 1
        The derivative of this `order` of that spline and of the following ones.
    """
    first = np.minimum(places.astype(int), cells - 1)
    return first, _in_one_cell(degree)(places - first, order)


@cache
def _in_one_cell(degree: int) -> BSpline:
    return BSpline(np.arange(-degree, degree + 2), np.eye(degree + 1), degree)


def spline_kernel(degree: int, width: int = 1, order: int = 0) -> Array:
    """Weights w for which Σ w_n u_n is a derivative, by samples, of u smoothed by a B-spline.

    The spline has its knots `width` samples apart, so there are (`degree` + 1) `width` − 1 weights.
    Kernels of all orders give the derivatives of one and the same smoothed field (mollification).
    """
    spline = BSpline.basis_element(width * np.arange(degree + 2))
    return (-1) ** order * spline(np.arange(1, (degree + 1) * width), order) / width
