"""Data that cannot give the matrix, or would give a wrong one, say so."""

import numpy as np
import pytest
from exact_waves import MU, codes, noisy, plane_pulse, plane_waves, random_field
from scipy import ndimage

from metaid_fem import identify_grid


def assert_one_speed(result, direction, tolerance):
    (speed,) = result.speeds
    assert result.rank == 1
    assert speed.forward == pytest.approx(np.sqrt(direction @ MU[2] @ direction), rel=tolerance)


@pytest.mark.parametrize("level", [0, 0.2, 1])
@pytest.mark.parametrize("kind", ["wave", "pulse"])
def test_one_plane_wave_gives_its_speed_and_no_matrix(kind, level):
    shape, n = (48, 32, 32), np.array([0.8, 0.6])
    u = plane_waves(shape, MU[2], [n / 2]) if kind == "wave" else plane_pulse(shape, MU[2], n, 2, 5)
    result = identify_grid(noisy(u, level), 1, 1)
    (speed,) = result.speeds
    assert (codes(result), result.rank) == (["not-identifiable"], 1)
    assert np.isnan(result.mu).all()
    assert speed.direction == pytest.approx(n, abs=1e-4 + 0.01 * level)
    assert speed.forward == pytest.approx(np.sqrt(n @ MU[2] @ n), rel=1e-4 + 0.015 * level)


def test_a_direction_below_the_error_of_the_quadrature_is_not_determined():
    shape, vectors = (40, 32, 32), [(0.5, 0.3), (-0.3, 0.6)]
    u = plane_waves(shape, MU[2], vectors) + 1e-5 * plane_waves(shape, MU[2], [(0.5, 0.31)])
    assert identify_grid(u, 1, 1).rank == 2


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.slow
def test_short_axes_add_no_directions_to_a_few_clean_waves(dimension):
    rng = np.random.default_rng(dimension)
    for _ in range(8):
        shape = (30, *rng.integers(12, 22, dimension))
        count = rng.integers(1, dimension + 1)
        turn = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
        vectors = turn[:count] * rng.uniform(0.3, 0.7, (count, 1))
        assert identify_grid(plane_waves(shape, MU[dimension], vectors), 1, 1).rank == count


@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.slow
def test_rounding_adds_no_directions_to_a_clean_front(unit):
    for angle in np.linspace(0.1, 3, 12):
        n = np.array([np.cos(angle), np.sin(angle)])
        front = plane_pulse((100, 30, 40), MU[2], n, 10, -30)
        assert_one_speed(identify_grid(unit * np.round(100 * front / front.max()), 1, 1), n, 0.02)


def test_faint_aliases_add_no_directions_to_a_sharp_front():
    for angle in np.linspace(0.1, 0.6, 8):
        n = np.array([np.cos(angle), np.sin(angle)])
        assert_one_speed(
            identify_grid(plane_pulse((80, 32, 26), MU[2], n, 1.05, -10), 1, 1), n, 1e-3
        )


def test_what_is_no_wave_adds_no_directions():
    t, x, y = np.ix_(np.arange(48), np.arange(40), np.arange(40))
    blob = np.exp(-((t - 20) ** 2 + (x - 22) ** 2 + (y - 17) ** 2) / 12)
    u = plane_waves(blob.shape, MU[2], [(0.4, 0.3)]) + 0.3 * blob
    assert_one_speed(identify_grid(u, 1, 1), np.array([0.8, 0.6]), 0.005)


def test_a_wave_along_x_gives_one_entry():
    mu = identify_grid(noisy(plane_waves((48, 32, 32), MU[2], [(0.5, 0)]), 0.2), 1, 1).mu
    assert mu[0, 0] == pytest.approx(0.5, rel=5e-3)
    assert np.isnan(mu.ravel()[1:]).all()


@pytest.mark.parametrize("boundary", ["window", "periodic"])
@pytest.mark.parametrize("shape", [(8, 8), (100, 64), (24, 16, 16), (12, 10, 10, 10)])
def test_pure_noise_gives_no_matrix(shape, boundary):
    for seed in range(8):
        result = identify_grid(
            np.random.default_rng(seed).normal(size=shape), 1, 1, boundary=boundary
        )
        assert np.isnan(result.mu).all()
        assert (result.rank, result.speeds, codes(result)) == (0, (), ["not-identifiable"])


@pytest.mark.parametrize("shape", [(16, 16), (100, 64), (24, 16, 16)])
@pytest.mark.slow
def test_smooth_noise_never_passes_for_a_wave(shape):
    for seed in range(8):
        u = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2)
        assert identify_grid(u, 1, 1).warnings


def test_two_speeds_at_once_are_a_poor_fit_that_no_term_explains(field):
    result = identify_grid(
        noisy(field(1) + random_field(field(1).shape, 4 * MU[1], 3, 1), 0.2), 1, 1
    )
    assert codes(result) == ["loosely-determined", "poor-fit", "several-waves"]
    assert result.missing_term is None


def test_a_line_through_a_2d_field_is_a_poor_fit(field):
    assert "poor-fit" in codes(identify_grid(field(2)[:, :, 10], 1, 1))


def test_a_source_inside_the_window_is_a_poor_fit():
    t, x = np.ix_(np.arange(150), np.arange(100))
    u = np.sin(0.3 * (t - np.abs(x - 45) / 0.7))
    assert {"poor-fit", "source-inside"} <= set(codes(identify_grid(u, 1, 1, keep_sources=True)))


def test_an_evanescent_field_ends_on_the_edge():
    t, x = np.ix_(np.arange(100), np.arange(64))
    assert "on-edge" in codes(identify_grid(np.exp(-x / 10) * np.cos(0.3 * t), 1, 1))


@pytest.mark.parametrize(
    ("mu", "k", "name"), [(0.09, 2.6, "wavelength along x"), (9.0, 0.9, "period")]
)
def test_coarse_sampling_is_named(mu, k, name):
    result = identify_grid(plane_waves((64, 64), np.array([[mu]]), [[k]]), 1, 1)
    assert codes(result)[-1] == "undersampled"
    assert f"per {name}, so" in result.warnings[-1].message


@pytest.mark.parametrize(("axes", "where"), [("tx", "in space"), ("xt", "in time")])
def test_a_medium_that_changes_is_named(axes, where):
    # The slowness rises by a tenth across the record, so μ changes by a fifth.
    t, x = np.ix_(np.arange(150), np.arange(150))
    delay = x + 0.05 * x**2 / 150
    u = sum(np.sin(omega * (t + sign * delay)) for omega, sign in [(0.3, 1), (0.5, -1), (0.7, 1)])
    result = identify_grid(noisy(u, 0.1), 1, 1, axes=axes)
    assert codes(result) == ["not-uniform"]
    assert where in result.warnings[0].message


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_dropped_frame_does_not_pass_in_silence(field, dimension):
    u = field(dimension)
    assert identify_grid(np.delete(u, len(u) // 2, axis=0), 1, 1).warnings


@pytest.mark.parametrize(("count", "widest"), [(8, 0.15), (12, 0.04), (20, 0.007)])
def test_a_short_record_is_right_within_its_error_bars(field, count, widest):
    for seed in range(5):
        result = identify_grid(noisy(field(1)[:count], 0.1, seed), 1, 1)
        assert np.abs(result.mu - MU[1]) < 4 * result.mu_stderr < 4 * widest
        assert not result.warnings
