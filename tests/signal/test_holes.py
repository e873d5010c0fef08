"""Interpolation into holes: exact for polynomials, and of sixth order for waves."""

import numpy as np
import pytest

from metaid_fem.signal.holes import interpolator


def misses(values):
    holes = np.zeros((15, 15), bool)
    holes[7, 6:9] = holes[4, 4] = True
    estimates = interpolator(np.ones_like(holes), holes)(np.where(holes, 0, values)[None])
    return np.abs(estimates - values[holes]).max()


def test_a_polynomial_of_degree_five_is_exact():
    x, y = np.indices((15, 15)) / 7 - 1
    assert misses(x**5 - 3 * x**2 * y**3 + y**4 + 1) < 1e-8


def test_a_complex_wave_is_met_to_sixth_order():
    x, y = np.indices((15, 15))
    coarse, fine = (misses(np.exp(1j * k * (0.6 * x + 0.8 * y))) for k in (0.4, 0.2))
    assert np.log2(coarse / fine) == pytest.approx(6, abs=0.2)


def test_values_outside_take_no_part():
    inside, holes = np.arange(12) < 8, np.arange(12) == 6
    values = np.where(inside, 2.0 * ~holes, 1e6)
    assert interpolator(inside, holes)(values[None]) == pytest.approx(2)
