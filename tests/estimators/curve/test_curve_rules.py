"""Each reason and each warning has a field that provokes it, and each threshold decides one."""

import numpy as np
import pytest
import xarray as xr
from curve_fields import diffuse, grid, ringing, with_noise
from scipy import ndimage

import metaid_fem as mf
from metaid_fem.core.curve import REASONS
from metaid_fem.estimators.curve import rules

X, FREQUENCIES, SLOW = np.arange(64.0), np.linspace(0.04, 0.1, 7), pytest.mark.slow
K, MU = 2 * np.pi * FREQUENCIES[:, None] / 0.7, 0.3 * np.eye(2)


def sweep(u, level=0.02, frequency=FREQUENCIES, **options):
    return mf.identify_curve(with_noise(u + 0j, level), dx=1, frequency=frequency, **options)


def one(u, level=0.02, **options):
    return sweep(u, level, 0.05, **options)


def wave(k):
    return np.exp(1j * k * X)


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


def contour(radius):
    angle = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    k = radius(angle) * np.array([np.cos(angle), np.sin(angle)])
    return np.exp(1j * grid(40, 40) @ k) @ noise(90)


def with_defect():
    u = diffuse(grid(90, 90), MU, 0.1)
    u[:15, :15] = u.std() * noise(15, 15)
    return sweep(u, frequency=0.1)


def tones():
    t = np.arange(200)[:, None]
    u = np.cos(0.4 * (X / 0.7 - t)) + np.cos(0.7 * (X / 0.7 - t))
    return mf.identify_curve(with_noise(u, 1e-3), 1, 1, band=(0.06, 0.12))


def beyond_two_samples():
    frequencies = np.linspace(0.2, 0.4, 15)
    return sweep(wave(2 * np.pi * frequencies[:, None] / 0.6), frequency=frequencies)


def small_second_shot():
    def shot(count, f):
        return xr.DataArray([wave(0.5)[:count]], {"f": [f], "x": X[:count]})

    return mf.identify_curve((shot(64, 0.05), shot(5, 0.06)))


def short_and_broad(band, count, seed, lines=40):
    u = ringing(grid(20, 20), lambda _: MU, band, count, seed, lines=lines)
    return mf.identify_curve(u, 1, 1, band=(0, 0.07))


ROWS = np.arange(7)[:, None]
# For each verdict, a field that provokes it.
PROVOKING = {
    "no-wave": lambda: sweep(noise(7, 64)),
    "no-curve": lambda: sweep(ndimage.gaussian_filter1d(noise(7, 64), 3), 0),
    "leakage": tones,
    "short-record": lambda: short_and_broad((0.02, 0.09), 50, 0, lines=10),
    "too-few-sensors": small_second_shot,
    "too-long": lambda: one(wave(0.005)),
    "aliased": beyond_two_samples,
    "band-gap": lambda: sweep(wave(np.where(abs(ROWS - 3) < 2, K[3] + 0.1j, K))),
    "imprecise": lambda: one(wave(0.04), 0.9),
    "isolated": lambda: sweep(wave(K) * (ROWS > 2) + 0.05 * wave(-2) * (ROWS == 0), 0.13),
    "other-branch": lambda: sweep(wave(K) * (ROWS != 3) + 0.3 * wave(3 * K)),
    "more-branches": lambda: sweep(wave(K) + 0.5 * wave(2 * K)),
    "other-wavelength": lambda: one(wave(0.5), wavelengths=(1, 5)),
    "directions": lambda: one(np.exp(0.6j * grid(30, 30)[..., 0])),
    "not-identifiable": lambda: one(np.exp(0.6j * grid(30, 30)[..., 0])),
    "guided-wave": lambda: one(wave(0.5) * np.exp(-((np.arange(-10, 10)[:, None] / 2) ** 2))),
    "not-elliptic": lambda: one(contour(lambda a: 0.7 + 0.04 * np.cos(4 * a))),
    "non-reciprocal": lambda: sweep(wave(K) + wave(-1.03 * K)),
    "backward-wave": lambda: sweep(wave(-0.3 / K + 0.01j)),
    "background": lambda: one(wave(0.5) + 3),
    "lattice": lambda: sweep(wave(K) * (1 + 0.3 * np.cos(2 * np.pi * X / 4))),
    "patches-left-out": with_defect,
    "poor-fit": lambda: short_and_broad((0.01, 0.2), 30, 0),
}
# Fields that must provoke none.
SOUND = {
    "both ways": lambda: sweep(wave(K) + wave(-K)),
    "lossy": lambda: sweep(wave(K * (1 + 0.3j))),
    "lossy beam": lambda: sweep(wave(np.sqrt(K) + 0.03j), 0.002),
    "ellipse": lambda: one(diffuse(grid(40, 40), np.diag([0.3, 0.2]), 0.05)),
    "source": lambda: sweep(np.exp(1j * K * abs(X - 25))),
    "faint harmonic": lambda: sweep(wave(K) + 0.01 * wave(K + 1.5), 0),
}


def verdicts(curve):
    reasons = {point.reason for point in curve.points if point.reason}
    return reasons | {notice.code for notice in curve.warnings}


def outcome(curve):
    return [(point.reason, len(point.waves)) for point in curve.points], verdicts(curve)


def test_every_reason_has_its_field():
    assert set(REASONS) <= set(PROVOKING)


@pytest.mark.parametrize(
    "verdict",
    [
        pytest.param(name, marks=[SLOW] * (name in ("leakage", "short-record", "patches-left-out")))
        for name in PROVOKING
    ],
)
def test_a_verdict_is_provoked(verdict):
    assert verdict in verdicts(PROVOKING[verdict]())


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_field_gets_no_verdict(name):
    assert not verdicts(SOUND[name]())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "without", "case"),
    [
        ("SIGNIFICANT", 0.0, "both ways"),
        ("SUGGESTIVE", 1e-300, "both ways"),
        ("CONVINCING", 1.0, "isolated"),
        ("CONTRAST", 0.0, "no-curve"),
        ("LARGEST_ERROR", 1.0, "imprecise"),
        ("NEGLIGIBLE", 1e-12, "faint harmonic"),
        ("SAME_SPEED", 1.0, "not-elliptic"),
        ("IMPROVEMENT", 1e-9, "source"),
        ("NOTABLE", 1.0, "background"),
        ("STANDSTILL", 0.0, "band-gap"),
        ("ALIAS_MISMATCH", np.inf, "aliased"),
        ("WIDEST_SPREAD", np.inf, "short-record"),
        ("FEWEST_SENSORS", 2, "too-few-sensors"),
    ],
)
def test_a_threshold_decides_a_case(monkeypatch, name, without, case):
    field = (PROVOKING | SOUND)[case]
    right = outcome(field())
    monkeypatch.setattr(rules, name, without)
    assert outcome(field()) != right
