"""The filter of wavelengths, up to the edges of a window that is not periodic."""

import numpy as np
import pytest

from metaid_fem.signal.bandpass import band_passed


@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_a_wave_is_freed_of_stronger_ones_up_to_the_edges_and_a_hole(part):
    x, y = np.indices((48, 60)) * np.array([1.0, 0.8])[:, None, None]
    wave = part(np.exp(1j * (0.5 * x + 0.4 * y)))
    others = part(3 * np.exp(0.05j * x) + np.exp(1j * (1.2 * x - 1.1 * y)))
    inside = np.hypot(x - 20, y - 20) > 5
    (kept,) = band_passed(((wave + others) * inside)[None], inside, np.array([1, 0.8]), (6, 20), 0)
    assert np.sqrt(np.mean(abs(kept - wave)[inside] ** 2)) < 0.05


def test_noise_stays_white_and_where_it_is():
    levels = np.where(np.arange(64) < 32, 1.0, 0.2)
    noise = levels * np.random.default_rng(0).normal(size=(8, 40, 64))
    kept = band_passed(noise, np.ones((40, 64), bool), np.ones(2), (6, 16), 0)
    assert kept[..., :26].std() == pytest.approx(1, rel=0.1)
    assert kept[..., 40:].std() == pytest.approx(0.2, rel=0.15)
    assert abs(np.mean(kept[:, 1:] * kept[:, :-1])) < 0.05 * kept.var()
