"""`identify_curve` on exact fields."""

import numpy as np
import pytest
from curve_fields import (
    bloch_speed,
    bloch_wave,
    diffuse,
    first_gap,
    grid,
    pulse,
    radiated,
    ringing,
    scattered,
    speed_of,
    with_noise,
)
from exact_waves import MU, relative_error

import metaid_fem as mf

FREQUENCY = 0.05


def at_one_frequency(u, points, **options):
    where = {"points": points} if points.ndim == u.ndim + 1 == 2 else {"dx": 1}
    return mf.identify_curve(u, frequency=FREQUENCY, **where, **options)


def codes(curve):
    return [notice.code for notice in curve.warnings]


def speeds(curve, branch=0):
    own = [p for p in curve.points if p.branch == branch and np.isfinite(p.speed)]
    return np.array([(p.frequency, p.speed) for p in own]).reshape(-1, 2).T


@pytest.mark.parametrize(
    ("points", "target"),
    [
        (grid(64, 64), 5e-3),
        (scattered(300, 64), 1.5e-2),
        (grid(200), 5e-3),
        (scattered(60, 100, 1), 1e-2),
        pytest.param(grid(32, 32, 32), 1.5e-2, marks=pytest.mark.slow),
    ],
    ids=["grid", "scattered", "1D", "uneven-1D", "3D"],
)
def test_one_frequency(points, target):
    mu = MU[points.shape[-1]]
    (point,) = at_one_frequency(with_noise(diffuse(points, mu, FREQUENCY), 0.2), points).points
    assert relative_error(point.mu, mu) < target
    assert point.speed == pytest.approx(speed_of(mu), rel=target)
    assert point.explained == pytest.approx(1 / (1 + 0.2**2), abs=0.03)


def test_loss_is_found_with_either_sign_of_time():
    u = with_noise(diffuse(grid(64, 64), MU[2] * (1 - 0.1j), FREQUENCY), 0.2)
    k = 2 * np.pi * FREQUENCY / speed_of(MU[2]) / np.sqrt(1 - 0.1j)
    for field, convention in (u, "exp(-iwt)"), (u.conj(), "exp(+iwt)"):
        curve = at_one_frequency(field, grid(64, 64))
        assert curve.time_convention == convention
        assert relative_error(curve.points[0].mu_imag, -0.1 * MU[2]) < 0.2
        assert curve.points[0].attenuation == pytest.approx(k.imag, rel=0.2)


def test_a_mask_and_a_source_in_view():
    u = with_noise(radiated(grid(64, 64), MU[2], FREQUENCY, np.array([30.3, 33.6])), 0.05)
    u[np.random.default_rng(0).random(u.shape) < 0.05] = np.nan
    (point,) = at_one_frequency(u, grid(64, 64), exclude="x=30,y=34,r=3").points
    assert relative_error(point.mu, MU[2]) < 0.01


def test_directions_are_open_until_further_shots_cover_them():
    def plane(*ray):
        k = 2 * np.pi * FREQUENCY * np.array(ray) / np.sqrt(ray @ MU[2] @ ray)
        return with_noise(np.exp(1j * grid(48, 48) @ k), 0.02, sum(ray))

    (alone,) = at_one_frequency(plane(1, 0), grid(48, 48)).points
    assert np.isnan(alone.mu[1]).all() and alone.reason == "directions"
    (two,) = at_one_frequency(plane(1, 0), grid(48, 48), shots=[plane(0, 1)]).points
    assert np.isnan(two.mu[0, 1]) and np.diag(two.mu) == pytest.approx(np.diag(MU[2]), rel=5e-3)
    (all_,) = at_one_frequency(plane(1, 0), grid(48, 48), shots=[plane(0, 1), plane(1, 1)]).points
    assert relative_error(all_.mu, MU[2]) < 5e-3


@pytest.mark.parametrize("level", [1e-3, 1])
@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_waves_along_the_axes_do_not_tell_the_tilt(dimension, level):
    points, mu = grid(*[{2: 48, 3: 20}[dimension]] * dimension), MU[dimension]
    u = np.exp(2j * np.pi * 0.07 * points / np.sqrt(np.diag(mu))).sum(axis=-1)
    (point,) = mf.identify_curve(with_noise(u, level), dx=1, frequency=0.07).points
    assert np.isnan(point.mu[np.triu_indices(dimension, 1)]).all()


@pytest.mark.parametrize("count", [None, 100], ids=["complex", "five-periods"])
@pytest.mark.slow
def test_the_intervals_hold(count):
    def holds(seed):
        if count is None:
            u = with_noise(diffuse(grid(64), MU[1], FREQUENCY, seed), 0.2, seed)
        else:
            u = with_noise(ringing(grid(64), lambda _: MU[1], (0.03, 0.07), count, seed), 0.2, seed)
        (point,) = mf.identify_curve(u, count and 1, 1, frequency=FREQUENCY).points
        return abs(point.mu - MU[1]).item() / point.mu_stderr.item()

    scores = np.array([holds(seed) for seed in range(60 if count else 200)])
    assert np.isfinite(scores).mean() > 0.8
    # Half of all draws lie within 0.674 errors. The benchmark counts the tails on more draws.
    assert 0.45 < np.nanmedian(scores) < 0.9 and np.mean(scores > 1.96) < 0.12


@pytest.mark.slow
def test_bloch_waves_follow_the_exact_curve_and_leave_the_gap_open():
    (edge, top), x = first_gap(), (np.arange(320) + 0.5) / 8
    frequencies = np.linspace(0.04, top, 40)
    u = with_noise(np.array([bloch_wave(x, f) for f in frequencies]), 0.01)
    curve = mf.identify_curve(u, dx=1 / 8, frequency=frequencies)
    below = [p for p in curve.points if p.frequency <= 0.8 * edge]
    assert [p.speed for p in below] == pytest.approx(
        [bloch_speed(p.frequency) for p in below], rel=5e-3
    )
    inside = [p for p in curve.points if p.frequency > edge]
    assert len(inside) > 5 and all(np.isnan(p.speed) for p in inside)
    assert curve.long_wave.mu.item() == pytest.approx(1 / (0.3 / 1 + 0.7 / 4), rel=5e-3)


@pytest.mark.slow
def test_two_branches_of_a_shot_keep_apart():
    x = np.arange(64.0) + 10

    def slow(frequency):
        return 0.6 - frequency

    def field(f):
        return np.exp(2j * np.pi * f * x / slow(f)) + 0.4 * np.exp(2j * np.pi * f * x / 1.5)

    u = with_noise(pulse(field, 0.06, 300), 0.05)
    curve = mf.identify_curve(u, 1, 1, band=(0.04, 0.09), branches=2)
    (f, first), (_, second) = speeds(curve), speeds(curve, 1)
    assert len(first) > 12 and len(second) > 10
    assert first == pytest.approx(slow(f), rel=5e-3) and second == pytest.approx(1.5, rel=0.03)


def test_a_branch_does_not_jump_to_its_alias():
    frequencies = np.linspace(0.05, 0.45, 41)
    u = with_noise(np.exp(2j * np.pi * np.outer(frequencies, np.arange(48)) / 0.6), 0.05)
    curve = mf.identify_curve(u, dx=1, frequency=frequencies)
    _, found = speeds(curve)
    assert len(found) > 20 and found == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize("shape", [(200, 48), (64, 24, 24)])
def test_noise_gives_no_curve(shape, seed=0):
    curve = mf.identify_curve(np.random.default_rng(seed).normal(size=shape), 1, 1)
    assert not speeds(curve).size and curve.long_wave is None and codes(curve) == ["no-curve"]


@pytest.mark.parametrize("count", [4, 12])
def test_too_few_sensors_give_a_verdict(count):
    points = scattered(count, 64)
    curve = at_one_frequency(with_noise(diffuse(points, MU[2], FREQUENCY), 0.05), points)
    assert not speeds(curve).size and "sensors" in curve.warnings[0].message


def test_units_only_scale_the_curve():
    u = with_noise(diffuse(grid(40, 40), MU[2], FREQUENCY), 0.1)
    (plain,) = at_one_frequency(u, grid(40, 40)).points
    (scaled,) = mf.identify_curve(1e-20 * u, dx=1e-3, frequency=1e9 * FREQUENCY).points
    assert scaled.mu == pytest.approx(1e12 * plain.mu, rel=1e-4)
