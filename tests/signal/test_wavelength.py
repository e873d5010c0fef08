"""Three measures of the wavelength, on waves of a known length."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from metaid_fem.signal.wavelength import (
    Periodogram,
    coherence_length,
    wavenumber_at_points,
    weighted_quantile,
)


def waves(points, k, frames=8):
    """Each frame is a plane wave in another direction."""
    angles = np.pi * np.arange(frames) / frames
    return np.cos(np.moveaxis(points @ (k * np.array([np.cos(angles), np.sin(angles)])), -1, 0))


@pytest.mark.parametrize("unit", [1.0, 1e-6])
@pytest.mark.parametrize("masked", [False, True])
def test_the_spectrum_gives_the_wavenumber_and_the_noise(unit, masked):
    points = np.moveaxis(np.indices((64, 48)), 0, -1) * [1.0, 1.5]
    inside = np.linalg.norm(points - 30, axis=-1) > (9 if masked else -1)
    frames = 5 + waves(points, 0.6) + 0.5 * np.random.default_rng(0).normal(size=(8, 64, 48))
    spectrum = Periodogram.of(np.where(inside, frames, 1e3), inside, (unit, 1.5 * unit))
    assert spectrum.wavenumber * unit == pytest.approx(0.6, rel=0.05)
    assert spectrum.floor == pytest.approx(0.25, rel=0.15)


def test_noise_has_no_wavenumber():
    noise = np.random.default_rng(0).normal(size=(4, 40, 40))
    assert np.isnan(Periodogram.of(noise, np.ones((40, 40), bool), (1, 1)).wavenumber)


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_the_coherence_length_ignores_white_noise(noise):
    rng = np.random.default_rng(0)
    values = np.cos(0.1 * np.arange(300)[:, None] + rng.uniform(0, 7, 200))
    # cos(k lag) = 0.7 at the lag 7.95.
    assert coherence_length(values + noise * rng.normal(size=values.shape), 0, 50) in (7, 8)


def test_near_pairs_of_scattered_points_give_the_wavenumber():
    points = np.random.default_rng(0).uniform(0, 30, (3000, 2))
    pairs = KDTree(points).query_pairs(0.8, output_type="ndarray")
    assert wavenumber_at_points(waves(points, 0.6), points, pairs) == pytest.approx(0.6, rel=0.05)


def test_a_weighted_quantile_is_that_of_repeated_values():
    values, counts = np.array([5.0, 1.0, 3.0]), np.array([2, 1, 7])
    assert [weighted_quantile(values, counts, q) for q in (0.1, 0.5, 0.81)] == [1, 3, 5]
    assert weighted_quantile(values, 0 * counts, 0.5) == np.inf
