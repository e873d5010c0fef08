"""`identify_map` on waves from an independent spectral solver, in media that are known."""

import functools
import json

import map_waves as waves
import numpy as np
import pytest
from curve_fields import diffuse, grid, with_noise
from exact_waves import MU, plane_waves

import metaid_fem as mf

pytestmark = pytest.mark.filterwarnings("error::metaid_fem.MetaidWarning")
SHAPE = (200, 72, 72)


@functools.cache
def solved(mu, shape=SHAPE, **options):
    return waves.solve(mu, shape, **options)


def codes(found):
    return [notice["code"] for notice in json.loads(found.warnings)]


def known(found):
    return float(np.isfinite(found.mu).mean())


@pytest.mark.slow
@pytest.mark.parametrize(("level", "target"), [(0.2, 0.01), (1.0, 0.02)])
def test_a_smooth_lens(level, target):
    found = mf.identify_map(waves.noisy(solved(waves.lens), level), 1, 1, over="space")
    assert waves.error(waves.lens, found) < target and known(found) > 0.7
    assert found.noise == pytest.approx(level, rel=0.1)
    assert found.mu.dims == ("x", "y") and "div" in found.equation


@pytest.mark.slow
def test_a_sharp_disc_gets_finer_knots_at_its_edge():
    u = waves.noisy(solved(waves.disc, fine=2, substeps=2), 0.2)
    found = mf.identify_map(u, 1, 1, over="space")
    edge, far = (found.resolution.sel(x=x, y=34, method="nearest") for x in (48, 10))
    assert waves.error(waves.disc, found) < 0.04 and edge < far
    with pytest.warns(mf.MetaidWarning, match="stiffness equation fits"):
        mf.identify_map(u, 1, 1, over="space", equation="density")


@pytest.mark.slow
def test_a_jump_in_time():
    u = solved(waves.jump, varies_in_time=True)
    maps = [mf.identify_map(waves.noisy(u, 0.2, seed), 1, 1, over="time") for seed in range(4)]
    assert np.mean([waves.error(waves.jump, found) for found in maps]) < 0.015
    assert min(map(known, maps)) > 0.8


@pytest.mark.slow
def test_principal_axes_that_turn():
    u = waves.noisy(solved(waves.turning), 0.2)
    found = mf.identify_map(u, 1, 1, over="space", anisotropic=True)
    assert waves.error(waves.turning, found) < 0.05 and known(found) > 0.7
    assert found.mu.dims == ("x", "y", "i", "j")


@pytest.mark.slow
def test_a_travelling_modulation():
    u = waves.noisy(solved(waves.travelling, (300, 240), varies_in_time=True), 0.2)
    found = mf.identify_map(u, 1, 1, over="space-time")
    assert waves.error(waves.travelling, found) < 0.03 and known(found) > 0.7


@pytest.mark.slow
def test_a_gradient_in_3d():
    def mu(t, x, y, z):
        return waves.MU * (1 + 0.2 * np.sin(2 * np.pi * z / 36))

    u = waves.noisy(waves.solve(mu, (60, 24, 24, 27), wavelength=8, substeps=2), 0.2)
    found = mf.identify_map(u, 1, 1, over="space")
    assert waves.error(mu, found) < 0.02 and known(found) > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("over", ["space", "time"])
def test_the_intervals_of_a_uniform_medium_hold(over):
    u = solved(waves.uniform, (200, 160))
    maps = (mf.identify_map(waves.noisy(u, 0.5, seed), 1, 1, over=over) for seed in range(30))
    assert 0.9 <= np.mean([waves.held(waves.uniform, found) for found in maps]) <= 0.99


@pytest.mark.slow
def test_what_a_beam_leaves_dark_is_nan():
    # Plane waves whose sum is a Gaussian beam along x, with its waist in the middle, at y = 18.
    t, x, y = np.ogrid[:120, -36:36, :104]
    u = sum(
        np.exp(-((9 * q) ** 2) / 4 + 1j * (k * x + q * (y - 18)))
        * np.exp(-1j * np.hypot(k, q) * 0.45**0.5 * t)
        for k in (0.9, 1.1)
        for q in np.linspace(-0.6, 0.6, 31)
    ).real
    found = mf.identify_map(waves.noisy(u, 0.1), 1, 1, over="space")
    dark = u.std(axis=0) < 0.01 * u.std(axis=0).max()
    assert dark.mean() > 0.45 and np.isnan(found.mu.values[dark]).all()
    assert np.nanmax(abs(found.mu / 0.45 - 1)) < 0.05
    assert np.allclose(found.mu.sel(x=slice(12, 60), y=slice(12, 24)), 0.45, rtol=0.02)


@pytest.mark.slow
def test_one_direction_leaves_the_other_entries_undetermined():
    u = plane_waves((120, 48, 48), MU[2], [(0.5, 0.0), (-0.6, 0.0)])
    with pytest.warns(mf.MetaidWarning, match="mu_yy"):
        found = mf.identify_map(waves.noisy(u, 0.05), 1, 1, over="space", anisotropic=True)
    assert found.mu.sel(i="y").isnull().all()
    assert np.nanmedian(found.mu.sel(i="x", j="x")) == pytest.approx(MU[2][0, 0], rel=0.01)


def test_noise_alone_gives_no_value():
    with pytest.warns(mf.MetaidWarning):
        found = mf.identify_map(
            np.random.default_rng(0).normal(size=(80, 40, 40)), 1, 1, over="space"
        )
    assert known(found) == 0 and "not-identifiable" in codes(found)


@pytest.mark.slow
def test_a_change_along_the_other_axis_is_a_poor_fit():
    with pytest.warns(mf.MetaidWarning, match="vary in time"):
        mf.identify_map(solved(waves.jump, varies_in_time=True), 1, 1, over="space")


@pytest.mark.slow
def test_masked_points_are_nan_and_do_not_spoil_the_rest():
    u = waves.noisy(solved(waves.lens), 0.2)
    u[:, np.random.default_rng(1).random((72, 72)) < 0.05] = np.nan
    found = mf.identify_map(u, 1, 1, over="space", exclude="x=15,y=55,r=6")
    assert found.mu.sel(x=15, y=55, method="nearest").isnull()
    assert waves.error(waves.lens, found) < 0.015 and known(found) > 0.5


@pytest.mark.slow
def test_two_records_have_smaller_errors_than_one():
    first, second = (waves.noisy(solved(waves.lens), 1.0, seed) for seed in (0, 1))
    options = {"over": "space", "resolution": 12}
    one, two = (mf.identify_map(u, 1, 1, **options) for u in (first, (first, second)))
    assert float((two.mu_stderr / one.mu_stderr).median()) == pytest.approx(0.5**0.5, rel=0.15)
    assert float(two.resolution.median()) == pytest.approx(12, rel=0.15)


@pytest.mark.slow
def test_complex_fields_at_several_frequencies():
    frequencies = [0.05, 0.06, 0.07]
    u = np.array([diffuse(grid(64, 64), 0.45 * np.eye(2), f, n) for n, f in enumerate(frequencies)])
    found = mf.identify_map(with_noise(u, 0.1), dx=1, frequency=frequencies, over="space")
    assert waves.error(waves.uniform, found) < 0.02 and known(found) > 0.6
    with pytest.raises(mf.InputError, match="cannot be mapped over time"):
        mf.identify_map(u, dx=1, frequency=frequencies, over="time")


@pytest.mark.slow
def test_units_only_scale_the_map():
    u = waves.noisy(solved(waves.travelling, (300, 240), varies_in_time=True), 0.2)
    u = u[:120, :100]
    plain = mf.identify_map(u, 1, 1, over="space-time")
    scaled = mf.identify_map(1e-12 * u, 1e-9, 1e-3, over="space-time")
    assert np.allclose(scaled.x, 1e-3 * plain.x) and np.allclose(1e9 * scaled.t, plain.t)
    assert np.nanmax(abs(scaled.mu.values / 1e12 / plain.mu.values - 1)) < 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "place"}, "space"),
        ({"over": "time", "resolution": -1}, "resolution"),
        ({"over": "space", "equation": "rho"}, "stiffness, density"),
        ({"over": "space", "equation": "density", "anisotropic": True}, "no direction"),
        ({"over": "space", "terms": "drift"}, "Choose from damping"),
        ({"over": "space", "wavelengths": (9, 3)}, "lowest < highest"),
        ({"over": "space", "wavelengths": (0.005, 0.016)}, "wavelengths from 2 to 20"),
        ({"over": "space", "wavelengths": (8, 8.5)}, "spans a factor"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.identify_map(np.ones((20, 20)), 1, 1, **options)


def test_a_field_too_large_is_refused_before_it_is_read():
    with pytest.raises(mf.TooLargeError, match="A map of"):
        mf.identify_map(np.broadcast_to(np.float32(0), (10**6, 1000, 1000)), 1, 1, over="time")
