"""Periodic grids: the method box, and the seam under both methods."""

import itertools

import numpy as np
import pytest
from exact_waves import MU, codes, noisy, plane_waves, relative_error

from metaid_fem import DataError, identify_grid
from metaid_fem.estimators.box import fourier

SHAPES = {1: (24,), 2: (12, 10), 3: (6, 8, 7)}


def midpoint_wave(shape, dx, dt, mu, steps=30):
    """P1 elements on the cubes' main-diagonal simplices and the midpoint rule, all dense."""
    d, size = len(shape), np.prod(shape)
    mass, stiffness = np.zeros((2, size, size))
    volume = np.prod(dx) / np.prod(range(1, d + 1))
    for order in itertools.permutations(range(d)):
        corners = np.cumsum([[0] * d, *np.eye(d, dtype=int)[list(order)]], axis=0)
        slopes = np.linalg.inv(np.column_stack([np.ones(d + 1), corners * dx]))[1:]
        for cell in np.ndindex(shape):
            nodes = np.ravel_multi_index((corners + cell).T, shape, mode="wrap")
            mass[np.ix_(nodes, nodes)] += volume * (1 + np.eye(d + 1)) / ((d + 1) * (d + 2))
            stiffness[np.ix_(nodes, nodes)] += volume * slopes.T @ mu @ slopes
    solve = np.linalg.solve(mass + dt**2 / 4 * stiffness, mass)
    u, v = np.random.default_rng(0).normal(size=(2, size))
    record = [u]
    for _ in range(steps):
        middle = solve @ (u + dt / 2 * v)
        u, v = 2 * middle - u, 4 * (middle - u) / dt - v
        record.append(u)
    return np.reshape(record, (-1, *shape))


def on_torus(steps=60, side=40):
    vectors = 2 * np.pi / side * np.array([(1, 0), (0, -1), (1, 1), (-1, 1)])
    return plane_waves((steps, side, side), MU[2], vectors)


def with_end_points(u, axes):
    return np.pad(u, [(0, int(axis in axes)) for axis in range(u.ndim)], mode="wrap")


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_box_gives_back_the_matrix_of_its_own_scheme(dimension):
    dx = [0.3, 0.2, 0.25][:dimension]
    u = midpoint_wave(SHAPES[dimension], dx, 0.1, MU[dimension])
    result = identify_grid(u, 0.1, dx, method="box", boundary="periodic")
    assert relative_error(result.mu, MU[dimension]) < 1e-10
    assert result.misfit < 1e-6


def test_box_does_not_depend_on_how_it_splits_its_work(monkeypatch):
    u = noisy(on_torus(), 0.1)
    whole = identify_grid(u, 1, 1, method="box", boundary="periodic")
    monkeypatch.setattr(fourier, "CHUNK", 100)
    monkeypatch.setattr(fourier, "BLOCK", 5)
    split = identify_grid(u, 1, 1, method="box", boundary="periodic")
    assert relative_error(split.form.A, whole.form.A) < 1e-12
    assert split.cost == pytest.approx(whole.cost, rel=1e-9)


def test_box_is_second_order_on_a_continuous_wave():
    coarse, fine = (
        relative_error(
            identify_grid(on_torus(n, n), 1, 1, method="box", boundary="periodic").mu, MU[2]
        )
        for n in (20, 40)
    )
    assert 3.6 < coarse / fine < 4.4
    assert fine < 0.015


def test_box_follows_the_units():
    u = noisy(on_torus(), 1e-3)
    plain = identify_grid(u, 1, 1, method="box", boundary="periodic")
    scaled = identify_grid(1e-9 * (u + 7), 1e-6, 1e-3, method="box", boundary="periodic")
    assert scaled.mu == pytest.approx(1e6 * plain.mu, rel=1e-7)


def test_box_warns_of_noise():
    result = identify_grid(noisy(on_torus(), 0.1), 1, 1, method="box", boundary="periodic")
    assert "noisy" in codes(result)


@pytest.mark.parametrize("axes", [(1,), (1, 2)])
@pytest.mark.parametrize("method", ["weak", "box"])
def test_a_repeated_end_point_is_dropped(method, axes):
    plain, closed = (
        identify_grid(u, 1, 1, method=method, boundary="periodic")
        for u in (on_torus(), with_end_points(on_torus(), axes))
    )
    assert closed.mu == pytest.approx(plain.mu, rel=1e-9)
    assert (codes(plain), codes(closed)) == ([], ["repeated-end-point"])


def test_equal_ends_of_a_symmetric_field_are_both_kept():
    t, x = np.ix_(np.arange(60), 2 * np.pi * (np.arange(32) + 0.5) / 32)
    result = identify_grid(np.cos(x) * np.cos(0.14 * t), 0.2, np.pi / 16, boundary="periodic")
    assert (result.mu, codes(result)) == (pytest.approx(0.49), [])


@pytest.mark.parametrize("level", [0.02, 0.2, 0.5, 1.0])
def test_a_repeated_end_point_hidden_by_noise_does_not_bias_weak(level):
    u = noisy(with_end_points(on_torus(), (1, 2)), level)
    result = identify_grid(u, 1, 1, boundary="periodic")
    assert relative_error(result.mu, MU[2]) < 0.05 * level
    assert np.all(np.abs(result.mu - MU[2]) < 4 * result.mu_stderr)
    assert level > 0.2 or codes(result) == ["repeated-end-point"]


@pytest.mark.parametrize("level", [0, 0.5])
def test_a_window_that_is_declared_periodic_is_found_out(field, level):
    u = noisy(field(2), level)
    result = identify_grid(u, 1, 1, boundary="periodic")
    assert codes(result) == ["not-periodic"]
    assert result.mu == pytest.approx(identify_grid(u, 1, 1).mu)
    assert identify_grid(u, 1, 1, method="box", boundary="periodic").warnings


def test_an_interface_on_the_seam_is_no_break():
    t, x = np.ix_(np.arange(200), np.arange(200))
    phase = 2 * np.pi * (x - 2 * t) / 200
    u = np.sin(phase) + 0.003 * np.abs(x % 20 - 10) * np.cos(phase)
    assert "not-periodic" not in codes(identify_grid(u, 1, 1, boundary="periodic"))


def test_a_uniform_oscillation_on_a_torus_is_a_poor_fit():
    u = on_torus() + np.sin(0.8 * np.arange(60))[:, None, None]
    assert "poor-fit" in codes(identify_grid(u, 1, 1, boundary="periodic"))


@pytest.mark.parametrize(
    ("when", "value", "words"),
    [(7, np.inf, "t=7, x=3, y=5"), (slice(None), np.nan, "missing"), (slice(None), 0, "dead")],
)
def test_box_names_a_faulty_sample(when, value, words):
    u = on_torus()
    u[when, 3, 5] = value
    with pytest.raises(DataError, match=words):
        identify_grid(u, 1, 1, method="box", boundary="periodic")
