"""The method weak against exact solutions: its error, its error bars and its invariances."""

import numpy as np
import pytest
from exact_waves import (
    MU,
    codes,
    identify_fields,
    noisy,
    plane_pulse,
    plane_waves,
    random_field,
    relative_error,
    released_pulse,
    two_layers,
    unevenly_noisy,
)
from scipy import linalg, ndimage, signal

from metaid_fem import identify_grid
from metaid_fem.data.field import Grid, Times, Wavefield
from metaid_fem.estimators.weak import spectrum
from metaid_fem.workflows.identify_grid import fit_fields


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_exact_windows_give_the_matrix(field, dimension):
    result = identify_grid(field(dimension), 1, 1)
    assert relative_error(result.mu, MU[dimension]) < 1e-4
    assert result.misfit < 1e-3
    assert (result.rank, codes(result)) == (dimension * (dimension + 1) // 2, [])


@pytest.mark.parametrize("level", [0.2, 1.0])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_noise_is_measured_and_causes_no_bias(field, dimension, level):
    result = identify_grid(noisy(field(dimension), level), 1, 1)
    assert result.mu_stderr.max() < 0.015 * level
    assert np.all(np.abs(result.mu - MU[dimension]) < 4 * result.mu_stderr)
    assert result.noise == pytest.approx(level, rel=0.1)
    assert not result.warnings


@pytest.mark.parametrize(("shape", "level"), [((80, 96), 1.0), ((32, 24, 24), 0.2)])
@pytest.mark.slow
def test_the_intervals_hold_the_truth_95_times_in_100(shape, level):
    mu = MU[len(shape) - 1]
    u = released_pulse(shape, mu, 2.0)
    results = [identify_grid(noisy(u, level, seed), 1, 1) for seed in range(200)]
    shares = np.mean([np.abs(r.mu - mu) <= 1.96 * r.mu_stderr for r in results], axis=0)
    assert np.all((shares >= 0.9) & (shares <= 0.99)), shares
    assert not any(result.warnings for result in results)


def test_units_and_offsets_change_only_the_units(field):
    u = noisy(field(2), 0.2)
    terms = "damping,drift,mass,dispersion"
    dt, dx = 2e-6, np.array([3e-3, 5e-2])
    plain = identify_grid(u, 1, 1)
    scaled = identify_grid(1e-9 * u + 4e-6, dt, dx)
    unit = np.outer(dx, dx) / dt**2
    assert scaled.mu / unit == pytest.approx(plain.mu, rel=1e-6)
    assert scaled.mu_stderr / unit == pytest.approx(plain.mu_stderr, rel=1e-4)
    assert (scaled.misfit, scaled.noise) == pytest.approx((plain.misfit, plain.noise), abs=1e-6)
    plain, scaled = (identify_grid(u, *steps, terms=terms) for steps in ((1, 1), (dt, 3e-3)))
    units = {"damping": 1 / dt, "drift": 3e-3 / dt, "mass": dt**-2, "dispersion": 3e-3**4 / dt**2}
    for name, size in units.items():
        assert scaled.terms[name] / size == pytest.approx(plain.terms[name], rel=1e-5)


def test_permuting_and_mirroring_axes_turn_the_matrix(field):
    u = noisy(field(2), 0.2)
    mu = identify_grid(u, 1, (1, 2)).mu
    assert identify_grid(u.transpose(2, 0, 1), 1, (1, 2), axes="ytx").mu == pytest.approx(mu)
    assert identify_grid(u.transpose(0, 2, 1), 1, (2, 1)).mu == pytest.approx(mu[::-1, ::-1])
    assert identify_grid(u[:, ::-1], 1, (1, 2)).mu == pytest.approx(mu * [[1, -1], [-1, 1]])
    assert identify_grid(u[::-1], 1, (1, 2)).mu == pytest.approx(mu)


def test_a_static_background_and_a_trend_do_no_harm(field):
    u = noisy(field(1), 0.05)
    background = 100 * np.random.default_rng(1).normal(size=u.shape[1])
    assert identify_grid(u + background, 1, 1).mu == pytest.approx(identify_grid(u, 1, 1).mu)
    trend = np.linspace(0, 5, len(u))[:, None]
    assert identify_grid(u + trend, 1, 1).mu == pytest.approx(MU[1], rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "gain", "offset"), [("uint16", 1e3, 3e4), ("int8", 25, 0), ("float32", 1e-30, 0)]
)
def test_narrow_types_give_what_their_values_give(field, kind, gain, offset):
    u = (gain * field(1) + offset).astype(kind)
    assert identify_grid(u, 1, 1).mu == pytest.approx(identify_grid(u.astype(float), 1, 1).mu)
    assert identify_grid(u, 1, 1).mu == pytest.approx(MU[1], rel=3e-3)


def test_single_precision_is_enough_for_large_fields(field, monkeypatch):
    monkeypatch.setattr(spectrum, "SMALL", 0)
    result = identify_grid(field(2).astype(np.float32), 1, 1)
    assert relative_error(result.mu, MU[2]) < 1e-5
    assert not result.warnings


def test_half_a_wavelength_of_a_standing_wave_is_enough():
    t, x = np.ix_(np.arange(100), np.linspace(0, np.pi, 64))
    result = identify_grid(np.sin(x) * np.cos(0.035 * t), 0.05, np.pi / 63, boundary="dirichlet")
    assert result.mu == pytest.approx(MU[1], rel=1e-6)


def test_a_pulse_at_the_start_of_a_long_record_is_seen():
    result = identify_grid(noisy(plane_pulse((1000, 64), MU[1], [1], 3, -5), 1.0), 1, 1)
    assert (result.mu, codes(result)) == (pytest.approx(MU[1], rel=0.01), [])


def test_faults_at_the_edges_of_a_slow_record_are_kept_out():
    t, x = np.ix_(np.linspace(0, 1, 81), np.linspace(0, 1, 81))
    u = sum(np.sin(n * np.pi * x) * np.cos(0.2 * n * np.pi * t) / n**2 for n in (1, 3, 5))
    u[:, [1, -2]] += 1e-3 * np.sin(8 * t)
    assert identify_grid(u, 1, 1).mu == pytest.approx(0.04, rel=1e-3)


@pytest.mark.parametrize("step", [1, 3, 7])
def test_the_harmonics_of_a_resolved_microstructure_do_not_move_mu(step):
    t, x = np.arange(200) / 2, np.arange(1, 1280, step) / 8
    u = two_layers(t, x, np.linspace(0.1, 0.5, 8) * np.resize([1, -1], 8))
    assert identify_grid(u, 0.5, step / 8).mu == pytest.approx(1 / (0.3 + 0.7 / 4), rel=4e-3)


@pytest.mark.parametrize(
    "colour",
    [
        lambda white: signal.lfilter([1], [1, -0.9], white, axis=0),
        lambda white: ndimage.gaussian_filter1d(white, 2, axis=1),
    ],
)
@pytest.mark.slow
def test_coloured_noise_widens_the_error_bars_as_it_should(field, colour):
    u, scores = field(1), []
    for seed in range(20):
        noise = colour(np.random.default_rng(seed).normal(size=u.shape))
        result = identify_grid(u + 0.5 * noise / noise.std(), 1, 1)
        scores.append((result.mu - MU[1]) / result.mu_stderr)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert codes(result) == ["coloured-noise"]


def test_fields_that_each_fix_one_speed_add_up_to_the_matrix():
    fields = [
        Wavefield(
            noisy(gain * plane_waves((40, n, 24), MU[2], [k]), 0.1, n), Times(1.0), Grid((1.0, 1.0))
        )
        for gain, n, k in [(1, 24, (0.6, 0)), (1e6, 28, (0, 0.7)), (1e-6, 32, (0.5, 0.5))]
    ]
    assert [identify_fields(fields[:n]).rank for n in (1, 2, 3)] == [1, 2, 3]
    result = identify_fields(fields)
    assert np.all(np.abs(result.mu - MU[2]) < 3.5 * result.mu_stderr)
    assert result.mu_stderr.max() < 1e-3


def test_a_band_and_a_crop_choose_between_two_media():
    slow, fast = plane_waves((200, 64), MU[1], [[0.4]]), plane_waves((200, 64), 4 * MU[1], [[0.8]])
    assert identify_grid(slow + fast, 0.1, 0.1, band=(None, 1)).mu == pytest.approx(0.49, 1e-3)
    assert identify_grid(slow + fast, 0.1, 0.1, band=(1, None)).mu == pytest.approx(1.96, 1e-3)
    joined = np.hstack([slow, fast])
    assert identify_grid(joined, 1, 1, crop="x=:64,t=::2").mu == pytest.approx(0.49)
    assert identify_grid(joined, 1, 1, crop={"x": slice(64, None)}).mu == pytest.approx(1.96)


def test_the_residual_map_points_at_a_source():
    u = random_field((120, 100), MU[1], 3)
    t, x = np.ix_(np.arange(120), np.arange(100))
    source = Wavefield(
        u + 3 * np.exp(-((t - 40) ** 2 + (x - 65) ** 2) / 18), Times(1.0), Grid((1.0,))
    )
    envelope = fit_fields([source]).residual()
    assert ndimage.center_of_mass(envelope**2) == pytest.approx((40, 65), abs=5)


@pytest.mark.slow
def test_the_covariance_is_that_of_the_estimates():
    # Waves in a narrow fan of directions tie the entries together.
    u = plane_waves((32, 24, 24), MU[2], [(0.7, 0.1), (0.6, 0.5), (-0.3, -0.7)])
    results = [identify_grid(noisy(u, 0.1, seed), 1, 1) for seed in range(60)]
    found = np.cov([result.mu[np.triu_indices(2)] for result in results], rowvar=False)
    ratios = linalg.eigvalsh(found, results[0].covariance)
    assert np.all((ratios > 0.5) & (ratios < 1.7)), ratios
    assert results[0].covariance[0, 1] < -0.5 * np.prod(results[0].mu_stderr[0])


@pytest.mark.parametrize("count", [100, 400, 1000])
@pytest.mark.slow
def test_the_error_bar_of_a_shot_grows_with_the_noise(count):
    u = plane_pulse((count, 64), MU[1], [1], 3, -5)
    levels = [1e-4, 5e-4, 0.002, 0.004, 0.008, 0.012, 0.02, 0.029, 0.04, 0.1, 0.5]
    errors = [identify_grid(noisy(u, level), 1, 1).mu_stderr.item() for level in levels]
    assert np.all(np.diff(errors) > 0), errors


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["signal", "channel", "time"])
def test_error_bars_hold_under_uneven_noise(kind):
    u = plane_pulse((64, 96), MU[1], [1], 2.5, 25)
    results = [identify_grid(unevenly_noisy(u, kind, 0.2, seed), 1, 1) for seed in range(50)]
    scores = [((result.mu - MU[1]) / result.mu_stderr).item() for result in results]
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.3
