"""Outlines, dead channels and transducers, with no flags."""

import numpy as np
import pytest
from causes import solve
from exact_waves import MU, codes, noisy, random_field, relative_error

from metaid_fem import DataError, identify_grid

SHAPES = {1: (400, 256), 2: (80, 56, 56), 3: (32, 26, 26, 26)}
DIMENSIONS = [1, 2, pytest.param(3, marks=pytest.mark.slow)]


def distances(shape, share=0.5):
    return np.linalg.norm(np.indices(shape).T - share * (np.array(shape) - 1), axis=-1).T


@pytest.mark.parametrize("dimension", DIMENSIONS)
@pytest.mark.parametrize("kind", ["outline", "dead", "masked array"])
def test_what_is_missing_is_left_out(kind, dimension):
    u = noisy(random_field(SHAPES[dimension], MU[dimension], 2.2), 0.2)
    outside = distances(u.shape[1:]) > 0.5 * u.shape[1] - 4 * (dimension == 1)
    if kind == "outline":
        u[:, outside] = np.nan
    elif kind == "dead":
        u[:, np.random.default_rng(1).random(u.shape[1:]) < 0.05] = 0
    else:
        u = np.ma.masked_array(np.where(outside, 1e9, u), np.broadcast_to(outside, u.shape))
    result = identify_grid(u, 1, 1)
    assert relative_error(result.mu, MU[dimension]) < (2e-3 if dimension < 3 else 6e-3)
    assert np.all(np.abs(result.mu - MU[dimension]) < 4 * result.mu_stderr)
    assert result.noise == pytest.approx(0.2, rel=0.1)
    assert codes(result) == []


@pytest.mark.parametrize("terms", ["", "dispersion"])
def test_masked_values_have_no_effect(terms):
    u = random_field((48, 40, 40), MU[2], 2.2)
    hole = distances(u.shape[1:], 0.4) < 5
    clean = identify_grid(u, 1, 1, mask=hole, terms=terms)
    assert relative_error(clean.mu, MU[2]) < 1e-4
    u[:, hole] = np.random.default_rng(0).normal(0, 1e3, (48, hole.sum()))
    assert np.array_equal(identify_grid(u, 1, 1, mask=hole, terms=terms).mu, clean.mu)


@pytest.mark.slow
def test_a_transducer_is_found_and_left_out():
    spot = np.exp(-((distances((64, 64), 0.47) / 1.7) ** 2))
    burst = lambda t: spot * np.sin(0.3 * t) * np.sin(np.pi * min(t / 60, 1)) ** 2  # noqa: E731
    u = noisy(solve((120,), lambda t: 0.5, 0 * spot, burst), 0.2)
    result, kept = (identify_grid(u, 1, 1, keep_sources=keep) for keep in (False, True))
    assert relative_error(result.mu, np.eye(2) / 2) < 2e-3 < relative_error(kept.mu, np.eye(2) / 2)
    assert codes(result) == ["source-excluded"]
    assert result.warnings[0].data["regions"][0].centre == pytest.approx((29.6, 29.6), abs=2)
    assert "source-inside" in codes(kept)
    assert kept.missing_term is None


def test_a_mask_that_leaves_no_room_is_refused():
    stripes = np.broadcast_to(np.arange(40) % 8 < 4, (40, 40))
    with pytest.raises(DataError, match="no patch of 5 × 5"):
        identify_grid(random_field((30, 40, 40), MU[2], 2.2), 1, 1, mask=stripes)
