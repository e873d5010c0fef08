"""Gaps, one-way waves, lattices, guides and contours that are no ellipse."""

import numpy as np
import pytest
from curve_fields import bloch_cosine, bloch_wave, diffuse, grid, scattered, with_noise
from curve_media import error_in_sigmas, trial

import metaid_fem as mf

X, FREQUENCIES = np.arange(80.0), np.linspace(0.04, 0.1, 13)
OMEGA = 2 * np.pi * FREQUENCIES[:, None]


def sweep(u, level=0.01, **options):
    return mf.identify_curve(with_noise(u, level), dx=1, frequency=FREQUENCIES, **options)


def codes(curve):
    return [notice.code for notice in curve.warnings]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "expected"),
    [
        ("cut-off", "sweep", []),
        ("resonators", "sweep", []),
        ("layers", "sweep", ["lattice"]),
        ("negative-index", "sweep", ["backward-wave"]),
        ("flow", "ringing", ["non-reciprocal"]),
        ("beam", "pulse", []),
        ("flow", "points", ["non-reciprocal"]),
        ("square", "grid", ["not-elliptic"]),
        ("hyperbola", "grid", ["not-elliptic"]),
    ],
)
def test_metamaterials(name, kind, expected):
    curve, score = trial(name, kind, seed=0)
    assert score["found"] >= 0.85 * score["slices"] > 0
    # At the edge of a zone, a line cannot tell a wave from the harmonic of its opposite.
    assert score["wrong"] <= (2 if name == "layers" else 0.02 * score["claims"])
    assert 2 * score["decays"] >= score["gap slices"] and not score["false gaps"]
    assert [code for code in codes(curve) if code != "more-branches"] == expected
    assert bool(curve.gaps) == (name in ("cut-off", "resonators", "layers"))
    assert np.isnan(curve.points[0].mu).all() or expected != ["not-elliptic"]


def test_two_speeds_give_the_drift_and_their_product():
    curve = sweep(np.exp(1j * OMEGA * X / 0.9) + 0.5 * np.exp(-1j * OMEGA * X / 0.6))
    for point in curve.points:
        k = [wave.wavevector[0] / (2 * np.pi * point.frequency) for wave in point.waves]
        assert k == pytest.approx([1 / 0.9, -1 / 0.6], rel=2e-3)
        assert [point.speed, *point.drift, point.mu[0, 0]] == pytest.approx(
            [0.75, 0.15, 0.54], 0.01
        )
    assert curve.long_wave.mu.item() == pytest.approx(0.54, rel=2e-3)


def test_a_standing_wave_is_no_gap_and_has_its_group_speed():
    curve = sweep(np.cos(np.sqrt(OMEGA) * X) + np.exp(-np.sqrt(OMEGA) * X) + 0j)
    assert not curve.gaps and not curve.warnings
    for point in curve.points:
        assert point.wavelength == pytest.approx(np.sqrt(2 * np.pi / point.frequency), rel=2e-3)
        assert point.group_speed == pytest.approx(2 * point.speed, rel=0.05)
        assert point.drift[0] == 0


@pytest.mark.parametrize("way", [1, -1])
def test_a_gap_for_one_direction(way):
    coupled = 0.63 + np.sqrt((OMEGA / 0.7 - 0.63) ** 2 - 0.1**2 + 0j) * np.sign(OMEGA - 0.441)
    coupled = coupled.real + 1j * abs(coupled.imag)
    u = np.exp(1j * coupled * X) + 0.5 * np.exp(-1j * OMEGA * X / 0.7)
    curve = sweep(u[:, ::way])
    (gap,) = curve.gaps
    assert (gap.lower, gap.upper, gap.direction) == pytest.approx((0.06, 0.08, way))
    assert gap.decay == pytest.approx(0.1, rel=0.15) and "non-reciprocal" in codes(curve)


@pytest.mark.parametrize("step", [1 / 8, 0.137], ids=["commensurate", "incommensurate"])
def test_the_period_gives_the_bloch_wavenumber_in_and_beyond_a_gap(step):
    x, frequencies = np.arange(0.01, 14, step), [0.3, 0.72, 1.1]
    u = np.array([bloch_wave(x, f) for f in frequencies])
    curve = mf.identify_curve(u, dx=step, frequency=frequencies, period=1)
    for point in curve.points:
        k, (wave, *_) = np.arccos(bloch_cosine(point.frequency) + 0j), point.waves
        assert abs(wave.wavevector[0]) == pytest.approx(k.real, rel=0.01)
        assert wave.decay[0] == pytest.approx(abs(k.imag), abs=0.02)
    assert [point.reason for point in curve.points] == [None, "band-gap", None]


@pytest.mark.parametrize(
    "points", [grid(24, 90), scattered(2500, (24, 90))], ids=["grid", "points"]
)
def test_along_a_guide(points):
    across, y = np.moveaxis(points, -1, 0)
    u = with_noise(np.exp(0.4j * y - ((across - 12) / 2) ** 2), 0.02)
    where = {"points": points} if points.ndim == 2 else {"dx": 1}
    curve = mf.identify_curve(u, frequency=0.05, along="y", **where)
    assert curve.points[0].waves[0].wavevector == pytest.approx([0.4], rel=5e-3)
    assert "mu_yy" in str(curve) and not curve.warnings


def test_a_source_in_the_middle_of_a_line():
    curve = sweep(np.exp((1j * OMEGA / 0.7 - 0.02) * abs(X - 37)))
    assert [point.attenuation for point in curve.points] == pytest.approx([0.02] * 13, rel=0.05)


def test_a_dense_line_is_thinned_without_loss():
    u = with_noise(np.exp(0.02j * np.arange(3000)), 0.5)
    assert mf.identify_curve(u, dx=1, frequency=1).points[0].speed == pytest.approx(
        100 * np.pi, 1e-3
    )


@pytest.mark.parametrize("shape", [(70,), (40, 40)])
def test_a_background_is_set_aside(shape):
    wave = diffuse(grid(*shape), 0.3 * np.eye(len(shape)), 0.05)
    for background in 0, 10 * wave.std():
        curve = mf.identify_curve(with_noise(wave, 0.05) + background, dx=1, frequency=0.05)
        assert curve.points[0].speed == pytest.approx(0.3**0.5, rel=0.01)
        assert codes(curve) == ["background"] * bool(background)


def test_wavelengths_pick_the_weaker_wave():
    u = np.exp(0.3j * X) + 0.3 * np.exp(1.1j * X)
    (point,) = mf.identify_curve(u, dx=1, frequency=1, wavelengths=(None, 10)).points
    assert point.wavelength == pytest.approx(2 * np.pi / 1.1)


def test_one_period_needs_no_taper():
    t, x = np.ogrid[:8, :60]
    (point,) = mf.identify_curve(np.cos(2 * np.pi * (x / 12 - t / 8)), 1, 1, frequency=1 / 8).points
    assert point.speed == pytest.approx(1.5)


def test_a_grid_with_uneven_steps():
    points = grid(30, 26).reshape(-1, 2) ** [1.1, 1]
    u = diffuse(points, 0.25 * np.eye(2), 0.05)
    assert mf.identify_curve(u, points=points, frequency=0.05).points[0].speed == pytest.approx(
        0.5, 1e-3
    )


@pytest.mark.slow
def test_the_ellipsoid_is_tested():
    rays = np.random.default_rng(0).normal(size=(300, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    k = rays * (0.5 + 0.3 * (rays**4).sum(axis=1, keepdims=True))
    u = np.exp(1j * grid(16, 16, 16) @ k.T) @ np.exp(1j * np.arange(300) ** 2)
    curve = mf.identify_curve(with_noise(u, 0.02), dx=1, frequency=0.05)
    assert "not-elliptic" in codes(curve) and np.isnan(curve.points[0].mu).all()


@pytest.mark.slow
def test_the_intervals_hold_in_a_gap():
    scores = np.array([error_in_sigmas("complex", True, seed) for seed in range(100)])
    assert 0.9 <= np.mean(abs(scores) < 1.96) <= 0.99


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"along": "y"}, "no axis y"),
        ({"along": "t"}, "x, y or z"),
        ({"period": -1}, "positive length"),
        ({"period": 50}, "four cells"),
    ],
)
def test_bad_options_name_their_remedy(options, words):
    with pytest.raises(mf.InputError, match=words):
        sweep(np.exp(1j * OMEGA * X), **options)
