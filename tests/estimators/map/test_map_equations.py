"""The density equation, the map of the loss, and the causes that `poor-fit` names."""

import functools
import json

import map_waves as waves
import numpy as np
import pytest
from curve_fields import with_noise
from exact_waves import plane_waves

import metaid_fem as mf

pytestmark = pytest.mark.filterwarnings("ignore::metaid_fem.MetaidWarning")
OTHER = {"stiffness": "density", "density": "stiffness"}
FREQUENCY = 0.055


def slab(t, x):
    return waves.MU * (1 + (np.tanh((x - 40.3) / 0.4) - np.tanh((x - 75.3) / 0.4)) / 2)


def warnings_of(law_map):
    return {notice["code"]: notice["message"] for notice in json.loads(law_map.warnings)}


@functools.cache
def on_a_line(mu, equation):
    shape = (200, 400) if mu is waves.jump else (200, 150)
    options = {"fine": 2, "substeps": 2} if mu is slab else {"varies_in_time": True}
    return waves.noisy(waves.solve(mu, shape, equation=equation, **options), 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("equation", OTHER)
@pytest.mark.parametrize(("mu", "over"), [(slab, "space"), (waves.jump, "time")])
def test_an_interface_tells_the_equations_apart(mu, over, equation):
    right, wrong = (
        mf.identify_map(on_a_line(mu, equation), 1, 1, over=over, equation=name)
        for name in (equation, OTHER[equation])
    )
    assert waves.error(mu, right) < 0.04 and not warnings_of(right)
    assert f"equation={equation}" in warnings_of(wrong)["other-equation"]
    assert "source-excluded" not in warnings_of(wrong)


@pytest.mark.slow
def test_one_thin_layer_on_a_long_line_is_no_source():
    def layer(t, x):
        return waves.MU * (1 + 1.5 * (np.tanh((x - 70.3) / 0.4) - np.tanh((x - 76.3) / 0.4)))

    u = waves.solve(layer, (80, 6000), equation="density", fine=2, substeps=2)
    law_map = mf.identify_map(waves.noisy(u, 0.02), 1, 1, over="space")
    assert list(warnings_of(law_map)) == ["other-equation"]


@pytest.mark.slow
def test_the_faces_of_a_slab_of_high_contrast_are_no_sources():
    def fast(t, x):
        return (8 * slab(t, x) - 7 * waves.MU) / 3

    u = waves.solve(fast, (200, 150), equation="density", fine=4, substeps=12)
    law_map = mf.identify_map(waves.noisy(u, 0.1), 1, 1, over="space", equation="density")
    assert "source-excluded" not in warnings_of(law_map)
    assert float(law_map.mu.sel(x=slice(48, 68)).median()) == pytest.approx(fast(0, 58), rel=0.04)


@pytest.mark.slow
def test_a_density_that_travels():
    u = on_a_line(waves.travelling, "density")
    law_map = mf.identify_map(u, 1, 1, over="space-time", equation="density", resolution=10)
    assert waves.error(waves.travelling, law_map) < 0.02 and not warnings_of(law_map)


@pytest.mark.parametrize("equation", OTHER)
@pytest.mark.parametrize("over", ["space", "time", "space-time"])
def test_a_uniform_loss_is_exact_in_any_units(over, equation):
    t, x = np.ogrid[:100, :70]
    rates = {k: np.sqrt(waves.MU * k**2 - 0.01**2) for k in (0.4, -0.5, 0.6)}
    u = sum(np.exp(-0.01 * t) * np.cos(k * x - omega * t) for k, omega in rates.items())
    options = {
        "equation": equation,
        "terms": "damping",
        "resolution": 0.03 if over == "time" else 40,
    }
    law_map = mf.identify_map(u, 1e-3, 2.0, over=over, **options)
    assert float(law_map.damping.median()) == pytest.approx(20, rel=0.01)
    assert float(law_map.mu.median()) == pytest.approx(4e6 * waves.MU, rel=1e-3)
    assert not warnings_of(law_map)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["time", "exp(-iwt)", "exp(+iwt)", "density"])
def test_a_lossy_disc(kind):
    options = {"dx": 1, "over": "space", "frequency": FREQUENCY}
    if kind == "time":
        u = waves.scattered_in_time(120, 56, waves.MU, 0.08)
        options = {"dt": 1, "dx": 1, "over": "space"}
    elif kind == "density":
        u = waves.scattered(56, FREQUENCY, 0.36, 0.08, equation="density")
        options["equation"] = "density"
    else:
        u = waves.scattered(56, FREQUENCY, waves.MU, 0.08)
    u = with_noise(u.conj() if kind == "exp(+iwt)" else u, 0.05)
    law_map = mf.identify_map(u, terms="damping", **options)
    radius = np.hypot(law_map.x - 27.5, law_map.y - 27.5)
    inside = law_map.where(radius < 8).median()
    assert float(inside.damping) == pytest.approx(0.08, rel=0.15)
    assert float(inside.mu) == pytest.approx(0.36 if kind == "density" else waves.MU, rel=0.03)
    assert abs(law_map.damping.where(radius > 18)).median() < 0.004 and not warnings_of(law_map)
    if kind != "density":
        (message,) = warnings_of(mf.identify_map(u, **options)).values()
        assert "lossy" in message


@pytest.mark.slow
def test_the_intervals_of_a_uniform_loss_hold_at_one_frequency():
    k = np.sqrt((0.35**2 + 0.35j * 0.005) / waves.MU)
    u, held = np.exp(1j * k * np.arange(300)), []
    options = {"dx": 1, "frequency": 0.35 / (2 * np.pi), "over": "space", "terms": "damping"}
    for seed in range(12):
        law_map = mf.identify_map(with_noise(u, 0.05, seed), **options)
        scores = (abs(law_map.damping - 0.005) / law_map.damping_stderr).dropna("x")
        held.append([waves.held(waves.uniform, law_map), (scores < 1.96).mean()])
        assert law_map.noise == pytest.approx(0.05, rel=0.2)
    assert np.all((np.mean(held, axis=0) >= 0.9) & (np.mean(held, axis=0) <= 0.99))


def anisotropic():
    angles = np.arange(7)
    vectors = 0.7 * np.c_[np.cos(angles), np.sin(angles)]
    return plane_waves((50, 30, 30), [[0.6, 0.1], [0.1, 0.3]], vectors)


def dispersive():
    t, x = np.ogrid[:200, :100]
    return sum(np.cos(k * x - 1.3 * k**2 * t + 9 * k) for k in (0.4, -0.45, 0.5, -0.55, 0.6))


def drifting():
    t, x = np.ogrid[:200, :100]
    return sum(np.cos(k * x - (0.67 * abs(k) + 0.1 * k) * t) for k in (0.45, -0.5, 0.55, -0.6))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "over", "words"),
    [
        (anisotropic, "space", "direction"),
        (dispersive, "space", "frequency"),
        (lambda: on_a_line(slab, "stiffness"), "time", "vary in space"),
        (drifting, "space", "No cause"),
    ],
)
def test_poor_fit_names_one_cause(make, over, words):
    warnings = warnings_of(mf.identify_map(waves.noisy(make(), 0.05), 1, 1, over=over))
    assert list(warnings) == ["poor-fit"] and words in warnings["poor-fit"]


@pytest.mark.slow
@pytest.mark.parametrize("keep", [False, True])
def test_a_source_on_a_line_is_neither_an_interface_nor_a_loss(keep):
    u = with_noise(np.exp(0.515j * np.hypot(np.arange(200) - 90, 1)), 0.02)
    warnings = warnings_of(
        mf.identify_map(u, dx=1, frequency=FREQUENCY, over="space", keep_sources=keep)
    )
    assert list(warnings) == (["source-inside", "poor-fit"] if keep else ["source-excluded"])
