import warnings

import numpy as np
import pytest

import metaid_fem as mf

pytestmark = pytest.mark.on_ranks
PULSE = mf.InitialData(lambda x: np.exp(-200 * (x[0] - 0.5) ** 2))


def codes(space, mu, initial=PULSE, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wave = mf.simulate(space, mu, initial, **settings)
        for _ in wave:
            pass
    issued = [w.message.code for w in caught if issubclass(w.category, mf.MetaidWarning)]
    assert issued == (list(wave.notices) if space.comm.rank == 0 else [])
    return list(wave.notices)


@pytest.mark.filterwarnings("ignore::metaid_fem.MetaidWarning")
@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("boundary", ["periodic", "dirichlet"])
def test_a_plain_function_equals_its_separable_form(dimension, boundary):
    space = mf.Space.box((5,) * dimension, boundary=boundary)
    root = np.random.default_rng(dimension).normal(size=(dimension, dimension))

    def static(x):
        return (root @ root.T + np.eye(dimension))[..., None] * (2 + np.sin(7 * x.sum(axis=0)))

    def bump(x):
        return 0.5 * np.cos(3 * x[0])

    forms = [
        (mf.Separable((1, static), (np.sin, bump)), mf.Separable((1, 2), (np.cos, bump))),
        (
            lambda x, t: static(x) + np.sin(t) * bump(x) * np.eye(dimension)[..., None],
            lambda x, t: 2 + np.cos(t) * bump(x),
        ),
    ]
    initial = mf.rich_initial_data(space)
    waves = [mf.simulate(space, mu, initial, duration=2, dt=0.05, density=rho) for mu, rho in forms]
    assert mf.distance(*waves) < 1e-8


@pytest.mark.parametrize(
    ("mu", "words"),
    [
        (-1.0, "not positive definite"),
        ([[1, 2], [2, 1]], "not positive definite"),
        ([[1, 0.5], [0, 1]], "not symmetric"),
        (np.eye(3), "could not be evaluated"),
        (1j, "not real"),
        ({1: 2.0}, "no cell tags"),
        (lambda x: 1 + x[0], r"takes \(x, t\)"),
        # Only one rank sees these two.
        (lambda x, t: np.where(x.sum(axis=0) > 1.8, np.nan, 1.0), "not finite at x"),
        (lambda x, t: 1.8 - x.sum(axis=0), "not positive definite at x"),
        (lambda x, t: 0.9 - t, "not positive definite"),
        (mf.Separable((1, 1), (lambda t: -2 * t, lambda x: x[0])), "not positive definite"),
    ],
)
def test_a_bad_medium_is_refused_on_all_ranks(mu, words):
    space = mf.Space.box((8, 8))
    with pytest.raises(mf.MediumError, match=words):
        codes(space, mu, mf.rich_initial_data(space), duration=1, dt=0.1)


def test_bad_initial_data_are_refused():
    with pytest.raises(mf.InitialDataError, match=r"velocity is not finite at x = \(0.5\)"):
        codes(mf.Space.box(8), 1, mf.InitialData(0, lambda x: 1 / (x[0] - 0.5)), duration=1, dt=0.1)


@pytest.mark.parametrize(
    ("boundary", "expected"),
    [("periodic", ["seam-jump"]), ("dirichlet", ["boundary-jump"]), ("neumann", [])],
)
def test_initial_data_are_held_against_the_boundary(boundary, expected):
    space, ramp = mf.Space.box(16, boundary=boundary), mf.InitialData(lambda x: x[0])
    assert codes(space, 1, ramp, duration=0.1, dt=0.05) == expected


@pytest.mark.parametrize(
    ("mu", "dt", "expected"),
    [
        (mf.media.ex1d(20), 1e-2, []),
        # Most of the variation lies between the ranks.
        (lambda x, t: 1 + 5 * (x[0] > 0.5) + 0.1 * np.sin(700 * x[0]), 1e-2, []),
        (mf.media.laminate([1, 4], period=0.02), 1e-2, []),
        (lambda x, t: 2 + np.sin(2 * np.pi * 100 * x[0]), 1e-2, ["unresolved-in-space"]),
        (mf.media.ex1d(40), 1e-3, ["unresolved-in-space"]),
        (mf.media.ex1d_strong(50), 2e-2, ["unresolved-in-time"]),
    ],
)
def test_an_unresolved_microstructure_is_named(mu, dt, expected):
    assert codes(mf.Space.box(100), mu, duration=0.2, dt=dt) == expected


def test_parametric_growth_is_named_and_the_band_limit_removes_it():
    space, mu = mf.Space.box(512), mf.media.ex1d_strong(100)
    times = {"duration": 0.5, "dt": 1 / 1024}
    assert codes(space, mu, **times) == ["parametric-growth"]
    assert codes(space, mu, max_mode=24, **times) == []


def test_the_band_limit_never_changes_the_problem():
    space, times = mf.Space.box(64), {"duration": 0.1, "dt": 0.01}
    with pytest.raises(mf.MediumError, match="uniform in space"):
        mf.simulate(space, mf.media.ex1d(4), PULSE, max_mode=24, **times)
    with pytest.raises(mf.InitialDataError, match="would remove"):
        mf.simulate(space, 1.0, PULSE, max_mode=5, **times)
