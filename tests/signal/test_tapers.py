"""Tapers against SciPy's windows and against integration by parts."""

import numpy as np
import pytest
from scipy.signal import windows

from metaid_fem.signal.tapers import FlatTop, beside_mask, tukey


def test_tukey_is_the_product_of_scipys_windows():
    expected = np.outer(windows.tukey(41, 0.5), windows.hann(11))
    assert np.allclose(tukey((41, 11), (10, 5), inset=0), expected)


def test_the_ramp_beside_a_mask_counts_lengths_and_always_reaches_one():
    inside = np.arange(12) > 1
    assert np.allclose(beside_mask(inside, 2.0, [0.5])[[0, 1, 3, 5, 11]], [0, 0, 0.5, 1, 1])
    assert beside_mask(inside, 100.0).max() == 1 and beside_mask(inside | True, 3.0).all()


@pytest.mark.parametrize("count", [12, 25, 200])
@pytest.mark.parametrize("smoothness", [0, 0.5, 1])
def test_sums_against_a_spline_taper_integrate_by_parts(count, smoothness):
    taper, k = FlatTop(smoothness=smoothness), 0.3
    chi = taper.derivatives(count, 3)
    sums = chi @ np.exp(1j * k * np.arange(count))
    assert chi[0] @ chi[0] == pytest.approx(1)
    assert np.allclose(sums, (-1j * k) ** np.arange(3) * sums[0], 0, taper.quadrature_error)
