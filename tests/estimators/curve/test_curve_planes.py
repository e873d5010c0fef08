"""Fields in a plane that must not get a wrong law: flows, partly lit contours and decay."""

import numpy as np
import pytest
from curve_fields import diffuse, grid, with_noise
from scipy import special

import metaid_fem as mf

pytestmark = pytest.mark.slow
POINTS, OMEGA = grid(48, 48), 0.8
FREQUENCY = OMEGA / (2 * np.pi)


def curve_of(u, level=0.05, seed=0):
    return mf.identify_curve(with_noise(u, level, seed), dx=1, axes="xy", frequency=FREQUENCY)


def on_contour(slowness, degrees):
    """Waves with |k| = ω slowness(angle), in random directions between these `degrees`."""
    rng = np.random.default_rng(0)
    angles = np.radians(rng.uniform(*degrees, 200))
    k = OMEGA * slowness(angles) * np.array([np.cos(angles), np.sin(angles)])
    return np.exp(1j * POINTS @ k) @ np.exp(2j * np.pi * rng.random(len(angles)))


def angles_of(point):
    return np.array([np.arctan2(*wave.wavevector[::-1]) for wave in point.waves])


def test_a_strong_flow_gives_its_drift():
    (point,) = curve_of(on_contour(lambda a: 1 / (1 + 0.5 * np.cos(a)), (0, 360))).points
    assert point.drift == pytest.approx([0.5, 0], abs=0.005)
    assert point.mu == pytest.approx(np.diag([0.75, 1]), abs=0.005)


@pytest.mark.parametrize(
    ("slowness", "degrees"),
    [
        (lambda a: 1 / (1 + 0.15 * np.cos(a)), (25, 175)),
        (lambda a: 1 + 0.06 * np.cos(4 * a), (25, 115)),
        (lambda a: 1 + 0.08 * np.cos(3 * a), (0, 360)),
    ],
    ids=["half of a flow", "quarter of a square", "triangle"],
)
def test_waves_without_a_law_are_listed(slowness, degrees):
    (point,) = curve_of(on_contour(slowness, degrees)).points
    assert np.isnan(point.mu).all() and np.isnan(point.drift).all()
    assert len(point.waves) > np.ptp(degrees) / 5
    lengths = [np.linalg.norm(wave.wavevector) for wave in point.waves]
    assert lengths == pytest.approx(OMEGA * slowness(angles_of(point)), rel=0.05)


@pytest.mark.parametrize("flow", [0, 0.1, 0.2])
def test_a_source_at_one_side_tells_neither_drift_nor_time_convention(flow):
    x, y = (POINTS - [-6, 24]).T
    k = OMEGA / (1 - flow**2)
    u = special.hankel1(0, k * np.sqrt(x**2 + (1 - flow**2) * y**2)) * np.exp(-1j * k * flow * x)
    curve = curve_of(u.T)
    assert curve.time_convention == "exp(-iwt)"
    assert np.isnan(curve.points[0].drift).all()
    assert abs(angles_of(curve.points[0])).max() < np.radians(120)


@pytest.mark.parametrize("decay", [0.11, 0.15])
def test_a_decaying_field_has_no_speed(decay):
    u = special.hankel1(0, 1j * decay * np.linalg.norm(POINTS - [22.3, 25.4], axis=-1))
    assert np.isnan(curve_of(u, 0.02).points[0].speed)


def test_the_intervals_of_mu_hold():
    mu, is_inside = np.array([[1, 0.2], [0.2, 0.6]]), []
    for seed in range(40):
        (point,) = curve_of(diffuse(grid(32, 32), mu, FREQUENCY, seed), 0.2, seed).points
        is_inside += list((abs(point.mu - mu) < 1.96 * point.mu_stderr)[np.triu_indices(2)])
    assert 0.9 <= np.mean(is_inside) <= 0.99


def test_a_faint_second_contour_does_not_pull_the_first():
    u = on_contour(np.ones_like, (0, 360)) + 0.09 * on_contour(lambda a: 1.6, (0, 360))
    (point,) = curve_of(u, 0.01).points
    assert abs(point.speed - 1) < 4 * point.speed_stderr < 3e-4


def test_a_weak_loss_from_one_side_tells_the_time_convention():
    frequencies = FREQUENCY * np.linspace(1, 1.1, 6)
    phase = 2 * np.pi * frequencies[:, None, None] * np.linalg.norm(POINTS - [-6, 24], axis=-1)
    u = with_noise(special.hankel1(0, (1 + 0.008j) * phase).conj(), 0.05)
    curve = mf.identify_curve(u, dx=1, axes="fxy", frequency=frequencies)
    assert curve.time_convention == "exp(+iwt)"
