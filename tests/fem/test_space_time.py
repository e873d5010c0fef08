"""The limit of media that are periodic in time."""

import numpy as np
import pytest
from case_files import DEMOS, case_text

import metaid_fem as mf
from metaid_fem.fem.homogenization import solve_cell


def sine(phase):
    return np.sin(2 * np.pi * phase)


def square(phase, first, second, fraction=0.5):
    return np.where(phase % 1 < fraction, first, second)


def speeds(limit):
    mu, drift = limit.mu[0, 0], limit.drift[0]
    return np.sqrt(drift**2 + mu) + np.array([drift, -drift])


def travelling_limit(mu, rho, c):
    """μ and the drift for profiles that travel at c, from the means in their own frame."""
    A, B, C, E = (np.mean(f / (mu - rho * c**2)) for f in (1, rho, rho * mu, mu))
    inertia = C - c**2 * B**2 / A
    return (E**2 / A - c**2 * C) / inertia, c * (C - B * E / A) / inertia


@pytest.mark.parametrize(
    ("mu", "density", "period", "exact"),
    [
        (mf.media.ex1d_strong(1), 1, None, 0.5),
        (1, lambda x, t: 2 + sine(t), 1, 3**-0.25),
        (mf.media.travelling(2, 1, 1, 0.4), 1, None, 1.30558),
        (
            mf.media.travelling(2, 1, 1, 0.4),
            mf.media.travelling(1.5, 0.5, 1, 0.4),
            None,
            (1.09950, 1.01837),
        ),
        (lambda x, t: 2 + sine(x[0]) * sine(t / 2.5), 1, 2.5, 1.36230),
        (lambda x, t: 2 + sine(x[0]) * sine(t / 0.4), 1, 0.4, 1.43462),
    ],
)
def test_known_limits(mu, density, period, exact):
    limit = solve_cell(mf.Space.box(128), mu, density, period)
    assert speeds(limit) == pytest.approx(exact, rel=1e-4)
    assert not limit.notices


@pytest.mark.parametrize(
    ("profile", "c", "widest"),
    [
        (sine, 0.5, 0.003),
        (sine, -3.0, 0.003),
        pytest.param(lambda z: square(z, 1, -1, 0.3), 0.3, 0.05, marks=pytest.mark.slow),
    ],
)
def test_the_range_holds_the_closed_form_of_a_travelling_pattern(profile, c, widest):
    def mu(x, t):
        return 2 + profile(x[0] - c * t)

    def rho(x, t):
        return 1.5 + 0.4 * profile(x[0] - c * t)

    x = (np.arange(1000)[None] + 0.5) / 1000
    exact_mu, exact_drift = travelling_limit(mu(x, 0), rho(x, 0), c)
    limit = solve_cell(mf.Space.box(60), mu, rho, 1 / abs(c))
    assert abs(limit.mu - exact_mu) < limit.mu_range < widest
    assert abs(limit.drift - exact_drift) < limit.drift_range < widest


@pytest.mark.slow
def test_the_range_holds_a_jump_between_the_instants():
    limit = solve_cell(mf.Space.box(4), 1, lambda x, t: square(t, 1, 4, 0.29), 1)
    assert abs(limit.mu - (0.29 + 0.71 / 4)) < limit.mu_range < 0.02


@pytest.mark.slow
@pytest.mark.on_ranks
def test_a_tilted_modulation_in_other_units():
    metre, second, normal = 1e-6, 1e-12, np.array([1, -1])
    mu = mf.media.travelling(2e12, 1e12, metre, 0.5 * metre / second, normal)
    rho = mf.media.travelling(1.5, 0.4, metre, 0.5 * metre / second, normal)
    limit = solve_cell(mf.Space.box([24, 24], upper=metre), mu, rho)
    wave, unit = sine(np.arange(64) / 64), normal / 2**0.5
    across, drift = travelling_limit(2 + wave, 1.5 + 0.4 * wave, 0.5 / 2**0.5)
    assert unit @ limit.mu @ unit == pytest.approx(1e12 * across, rel=1e-3)
    assert limit.drift == pytest.approx(1e6 * drift * unit, rel=0.01)


@pytest.mark.slow
def test_the_papers_medium_tends_to_its_limit():
    def error(kappa):
        return mf.homogenize(mf.Space.box(128, upper=1 / kappa), mf.media.ex1d(kappa)) - 3**0.5

    assert 1.9 < np.log2(error(16) / error(32)) < 2.1
    assert abs(error(32)) < 1e-3


@pytest.mark.parametrize(
    ("mu", "period", "cause"),
    [
        ("2 + sin(2*pi*(x - 1.3*t))", "1/1.3", "travels at 1.3"),
        ("where(mod(x + 1.5*t, 1) < 0.5, 1, 4)", "1/1.5", "travels at 1.5"),
        ("2 + 0.3 * sin(2*pi*x) * sin(2*pi*sqrt(2)*t)", "1/sqrt(2)", "resonance of the cell"),
        ("2 + 0.05 * sin(2*pi*x) * sin(2*pi*sqrt(2)*t)", "1/sqrt(2)", "resonance of the cell"),
        ("2 + sin(2*pi*t)", "1.001", "does not repeat"),
        ("2 + sin(2*pi*t)", "0.5", "does not repeat"),
        ("2 + sin(2*pi*t) * (t < 50)", "1", "does not repeat"),
        ("2 + (abs(x - 0.7) < 0.01) * sin(2*pi*t)", "0.9", "does not repeat"),
        ("2 + sin(2*pi*t)", "100", "too high to resolve"),
    ],
)
def test_no_number_is_given_where_there_is_no_limit(metaid, read, mu, period, cause):
    case = read(case_text(f"'{mu}'\ntime_period = '{period}'", "cells = 64"))
    assert cause in metaid("homogenize", case.path, "--json", status=2)


@pytest.mark.slow
def test_a_modulation_near_a_resonance_has_a_warning():
    limit = solve_cell(mf.Space.box(128), mf.media.travelling(2, 1, 1, 0.95), 1)
    assert [notice.code for notice in limit.notices] == ["near-resonance"]
    assert (
        abs(limit.mu - travelling_limit(2 + sine(np.arange(512) / 512), 1, 0.95)[0])
        < limit.mu_range
    )


def test_a_weak_modulation_of_layers_may_have_the_speed_of_one_of_them():
    def mu(x, t):
        return square(x[0], 1, 4) * (1 + 0.01 * sine(x[0] - 1.05 * t))

    assert mf.homogenize(mf.Space.box(32), mu, time_period=1 / 1.05) == pytest.approx(1.6, rel=1e-3)


def test_media_of_different_periods_share_a_multiple():
    mu, rho = (mf.Separable((1, 2), (lambda t, T=T: sine(t / T), 1), time_period=T) for T in (2, 3))
    assert mf.homogenize(mf.Space.box(4), mu, density=rho) == pytest.approx(2 / 3**0.5, rel=1e-4)


@pytest.mark.slow
def test_the_drift_is_in_the_json_and_a_warning_in_python(metaid):
    limit = metaid("homogenize", DEMOS / "density.toml", "--json")
    assert abs(limit["drift"][0] - (1.09950 - 1.01837) / 2) < limit["drift_range"][0] < 1e-3
    assert "drift     0.040" in metaid("homogenize", DEMOS / "density.toml")
    mu, rho = mf.media.travelling(2, 1, 1, 0.4), mf.media.travelling(1.5, 0.5, 1, 0.4)
    with pytest.warns(mf.MetaidWarning, match="non-reciprocal"):
        assert mf.homogenize(mf.Space.box(32), mu, density=rho).shape == (1, 1)
