"""Damping, drift, mass and dispersion, planted in exact solutions."""

import numpy as np
import pytest
from exact_waves import MU, codes, noisy, plane_waves, random_field, relative_error, two_layers

from metaid_fem import identify_grid

SHAPES = {1: (150, 128), 2: (48, 32, 32)}
NAMES = ["damping", "drift", "mass", "dispersion"]


def planted(dimension, names):
    drift = np.array([0.08, -0.05])[:dimension]
    values = {"damping": 0.02, "drift": drift, "mass": 0.02, "dispersion": 0.06}
    terms = {name: values[name] for name in names}
    return random_field(SHAPES[dimension], MU[dimension], 2.5, **terms), terms


@pytest.mark.parametrize("names", [*([name] for name in NAMES), NAMES], ids=",".join)
@pytest.mark.parametrize("dimension", [1, 2])
def test_planted_terms_are_recovered(dimension, names):
    u, terms = planted(dimension, names)
    exact, rough = (identify_grid(noisy(u, level), 1, 1, terms=names) for level in (0, 0.2))
    assert relative_error(exact.mu, MU[dimension]) < 1e-4
    assert codes(exact) == codes(rough) == []
    for name, value in terms.items():
        assert exact.terms[name] == pytest.approx(value, rel=1e-3)
        assert np.all(np.abs(rough.terms[name] - value) < 3 * rough.terms_stderr[name])
        assert np.all(rough.terms_stderr[name] < 0.15 * np.abs(value))


@pytest.mark.parametrize("level", [0, 0.2])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_term_that_is_left_out_is_the_one_suggested(dimension, name, level):
    result = identify_grid(noisy(planted(dimension, [name])[0], level), 1, 1)
    assert result.missing_term.name == name
    assert result.missing_term.explained > 0.9
    assert "missing-term" in codes(result)


def test_drift_makes_waves_faster_forward_than_backward():
    t, x = np.ix_(np.arange(100), np.arange(100))
    u = np.sin(0.5 * (x - 0.9 * t)) + np.sin(0.4 * (x + 0.6 * t))
    result = identify_grid(u, 1, 1, terms=["drift"])
    assert (result.speeds[0].forward, result.speeds[0].backward) == pytest.approx((0.9, 0.6))
    assert result.terms["drift"] == pytest.approx([0.15])


@pytest.mark.parametrize("level", [0, 0.2])
@pytest.mark.parametrize(
    ("name", "wavenumbers"),
    [("mass", [0.5, -0.5]), ("dispersion", [0.5, -0.5]), ("drift", [0.5, 0.9])],
)
def test_terms_that_cannot_be_told_from_mu_are_not_fitted(name, wavenumbers, level):
    u = plane_waves((100, 100), MU[1], np.array(wavenumbers)[:, None])
    result = identify_grid(noisy(u, level), 1, 1, terms=[name])
    assert codes(result) == ["not-identifiable"]
    assert f"cannot tell mu and {name} apart" in result.warnings[0].message
    assert np.isnan(result.mu).all()
    assert np.isnan(result.terms[name]).all()


@pytest.mark.parametrize("per_period", [1, 8])
@pytest.mark.parametrize(("shortest", "band"), [(1.0, None), (2.5, (0, 0.23))])
def test_two_layers_give_their_dispersion_for_long_waves(shortest, band, per_period):
    t, x = np.arange(200) / 2, np.arange(160 * per_period) / per_period + 1 / 16
    u = two_layers(t, x, np.linspace(0.1, shortest, 8) * np.resize([1, -1], 8))
    result = identify_grid(u, 0.5, 1 / per_period, terms=["dispersion"], band=band)
    assert result.mu == pytest.approx(2.105263, rel=1e-3)
    assert result.terms["dispersion"] == pytest.approx(2.105263 * 0.00916205, rel=0.12)
