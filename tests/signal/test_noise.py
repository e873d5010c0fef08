"""The level of known noise under a much stronger wave."""

import numpy as np
import pytest

from metaid_fem.signal.noise import noise_samples, spectral_floor


def record(shape):
    wave = 20 * np.cos(2 * np.pi * np.arange(shape[0]) / 16)[:, None]
    return wave + 0.3 * np.random.default_rng(0).normal(size=shape)


def test_high_differences_leave_the_noise():
    assert noise_samples(record((400, 50))).std() == pytest.approx(0.3, rel=0.02)


def test_differences_of_whole_numbers_do_not_overflow():
    values = np.resize(np.array([0, 255], np.uint8), 20)
    assert np.allclose(abs(noise_samples(values, 2)), 510 / 6**0.5)


@pytest.mark.parametrize("averaged", [1, 3, 30])
def test_the_floor_of_a_spectrum_is_the_variance(averaged):
    power = np.mean(abs(np.fft.rfft(record((16000, averaged)), axis=0, norm="ortho")) ** 2, axis=1)
    assert spectral_floor(power, averaged) == pytest.approx(0.09, rel=0.05)
