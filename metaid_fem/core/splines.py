"""Uniform B-splines. SciPy takes half a second to import them, so that waits for the first use."""

from functools import cache
from typing import Any

import numpy as np


def b_spline(knots: Any, coefficients: Any, degree: int) -> Any:
    from scipy.interpolate import BSpline

    return BSpline(knots, coefficients, degree)


@cache
def bell(reach: int) -> Any:
    """The B-spline on the whole numbers from −reach to reach."""
    from scipy.interpolate import BSpline

    return BSpline.basis_element(np.arange(-reach, reach + 1))
