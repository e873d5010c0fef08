"""Banded filters against dense products and against SciPy's own filters."""

import numpy as np
import pytest
from scipy import ndimage

from metaid_fem.signal.filters import (
    Banded,
    Derivatives,
    centred,
    from_band,
    gaussian,
    gaussian_means,
)


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_banded_matrix_is_a_correlation(axis, periodic):
    rng = np.random.default_rng(0)
    values, kernel = rng.normal(size=(70, 40, 9)), rng.normal(size=5)
    count = values.shape[axis]
    matrix = Banded(from_band(np.arange(count) - 2, kernel, count, periodic))
    expected = ndimage.correlate1d(values, kernel, axis, mode="wrap" if periodic else "constant")
    assert np.allclose(matrix(values, axis), expected)
    assert matrix(values.astype(np.float32), axis).dtype == np.float32


def test_a_gaussian_has_its_moments():
    weights = gaussian(2.5, np.array([0.0, 0.3]))
    places = np.arange(weights.shape[1]) - weights.shape[1] // 2
    assert np.allclose(weights @ places, [0.0, 0.3], atol=1e-3)
    assert weights[0] @ places**2 == pytest.approx(2.5**2, rel=0.01)


def test_gaussian_means_between_the_samples_keep_a_straight_line():
    sources, targets = 3 + 0.5 * np.arange(60), np.array([12.1, 15.0, 20.37])
    means = gaussian_means(targets, sources, 1.0)(2 * sources, 0)
    assert np.allclose(means, 2 * targets, atol=2e-3)


def test_mixed_derivatives_share_their_leading_axes():
    x, y = np.indices((8, 8), dtype=float)
    filters = [centred(np.array(row), 8) for row in ([0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1])]
    derivatives = Derivatives(x**2 * y**2, [filters, filters])
    assert np.allclose(derivatives[1, 2][1:-1, 1:-1], 4 * x[1:-1, 1:-1])
    assert np.allclose(derivatives[1, 1][1:-1, 1:-1], 4 * (x * y)[1:-1, 1:-1])
    assert set(derivatives) == {(), (1,), (1, 2), (1, 1)}
