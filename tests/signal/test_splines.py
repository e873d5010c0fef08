"""B-splines against what they must reproduce."""

import numpy as np
import pytest

from metaid_fem.signal.splines import spline_basis, spline_kernel


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_basis_reproduces_a_straight_line_up_to_its_last_knot(degree):
    places = np.r_[np.random.default_rng(0).uniform(0, 5, 20), 0, 5]
    for order, expected in enumerate([places, 1]):
        first, values = spline_basis(places, 5, degree, order)
        greville = first[:, None] + np.arange(degree + 1) - (degree - 1) / 2
        assert np.allclose((values * greville).sum(axis=1), expected)
        assert first.max() == 4


@pytest.mark.parametrize(("degree", "width"), [(8, 1), (7, 2), (9, 3)])
@pytest.mark.parametrize("order", range(4))
def test_a_kernel_differentiates_the_smoothed_wave(degree, width, order):
    kernel, k = spline_kernel(degree, width, order), 0.4
    offsets = np.arange(len(kernel)) - (len(kernel) - 1) / 2
    smoothing = np.sinc(k * width / (2 * np.pi)) ** (degree + 1)
    expected = (1j * k) ** order * smoothing
    assert kernel @ np.exp(1j * k * offsets) == pytest.approx(expected, rel=1e-5)
