"""Fields on a line that invite a false number or a false verdict."""

import numpy as np
import pytest
from curve_fields import with_noise
from scipy import ndimage

import metaid_fem as mf
from metaid_fem.estimators.curve.gaps import (
    drop_within_gaps,
    gaps_of,
    mark_standing,
    with_evanescent,
)
from metaid_fem.estimators.curve.line.exponentials import Exponentials, Piece
from metaid_fem.estimators.curve.modes import Mode

X, OMEGA = np.arange(80.0), np.linspace(0.15, 0.7, 8)
WAVE = np.exp(1j * np.outer(OMEGA / 0.7, X))


def sweep(u, **options):
    frequency = np.linspace(OMEGA[0], OMEGA[-1], len(u)) / (2 * np.pi)
    return mf.identify_curve(u, dx=1, axes="fx", frequency=frequency, **options)


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def mode(k, frequency=0.1, **state):
    return Mode(frequency, k, 1e-3, 0.5, 0.1, clear=True, coloured=False, **state)


@pytest.mark.parametrize("width", [3, 5, 8])
@pytest.mark.parametrize("count", [1, 4, pytest.param(16, marks=pytest.mark.slow)])
def test_smooth_noise_gives_no_curve(width, count):
    curve = sweep(ndimage.gaussian_filter1d(noise(width, count, 200), width)[:, 60:140])
    assert all(point.is_blank for point in curve.points) and not curve.gaps


@pytest.mark.parametrize("cycles", [1.5, 2.5])
def test_a_standing_wave_of_few_cycles_is_not_taken_for_smooth_noise(cycles):
    k = 2 * np.pi * cycles / len(X)
    (point,) = sweep(with_noise(np.cos(k * X[None] + 1) + 0j, 0.02)).points
    assert point.speed == pytest.approx(OMEGA[0] / k, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "background", [5 * np.exp(-(((X - 30) / 30) ** 2)), 8 / (1 + ((X - 40) / 8) ** 2)]
)
def test_a_smooth_background_is_neither_a_gap_nor_the_wave(background):
    curve = sweep(with_noise(WAVE, 0.03) + background)
    speeds = [point.speed for point in curve.points if not point.is_blank]
    assert len(speeds) >= 5 and speeds == pytest.approx([0.7] * len(speeds), rel=0.03)
    assert not curve.gaps and "background" in {notice.code for notice in curve.warnings}


@pytest.mark.parametrize(("period", "is_wrong"), [(4.3, False), (8.6, False), (4.5, True)])
def test_a_wrong_period_gets_a_warning(period, is_wrong):
    u = np.exp(0.4j * np.outer(OMEGA, X)) * (1 + 0.4 * np.cos(2 * np.pi * X / 4.3))
    curve = sweep(with_noise(u, 0.01), period=period)
    assert ("lattice" in {notice.code for notice in curve.warnings}) == is_wrong


@pytest.mark.parametrize(("decay", "direction"), [(0.0, 1), (0.1, None)])
def test_a_gap_is_one_way_only_if_the_opposite_wave_does_not_decay(decay, direction):
    (gap,) = gaps_of([[mode(3 + 0.1j, evanescent=True), mode(-3 - 1j * decay, direction=-1)]])
    assert gap.direction == direction


@pytest.mark.parametrize("leaks", [False, True])
def test_twins_in_one_bin_of_a_time_record_mark_no_gap(leaks):
    bins = [[mode(0.45, 0.09)], [mode(0.5 + 0.05j), mode(-0.5 + 0.05j)]]
    assert with_evanescent(bins, None, 80, leaks)[1][0].evanescent != leaks


def test_leaving_a_wave_out_equals_a_fit_without_it():
    piece = Piece(X - 39.5, np.ones(80), noise(0, 160, 3), [], noise(1, 2, 3), np.r_[-0.1, 0, 0.1])
    waves = np.array([[0.5 + 0.01j, 0.5], [-0.4, -0.6], [0.7, 0.3]])
    fit = Exponentials([piece], waves, 5.0)
    for j, (left, gained) in enumerate(zip(*fit.parts[0].without_one(), strict=True)):
        without = Exponentials([piece], np.delete(waves, j, 0), 5.0)
        assert left == pytest.approx(without.left)
        assert gained == pytest.approx(without.freedom - fit.freedom)


@pytest.mark.slow
def test_two_kinds_of_wave_are_no_lattice():
    k = np.linspace(0.3, 1, 24)[:, None]
    curve = sweep(with_noise(np.exp(1j * k * X) + 0.6 * np.exp(1.7j * np.sqrt(k) * X), 0.01))
    assert [notice.code for notice in curve.warnings] == ["more-branches"]


def test_one_bin_does_not_make_a_gap_one_way():
    forward = mode(0.5 + 0.1j, evanescent=True)
    both = [forward, mode(-0.5 - 0.1j, evanescent=True, direction=-1)]
    (gap,) = gaps_of([both, both, [forward, mode(-0.5, direction=-1)]])
    assert gap.direction is None


@pytest.mark.parametrize(("first_power", "is_gap"), [(1.0, True), (1e-4, False)])
def test_a_faint_standstill_is_a_gap_only_between_loud_bands(first_power, is_gap):
    k = [0.45, 0.5 + 0.05j, 0.5 + 0.05j, 0.5 + 0.05j, 0.55, 0.6, 0.65]
    powers = [first_power, 1e-4, 1e-4, 1e-4, 1, 1, 1]
    track = [mode(k[n], 0.1 + 0.01 * n, bin=n, power=powers[n]) for n in range(len(k))]
    mark_standing(track, [[wave] for wave in track], 80)
    assert track[2].evanescent == is_gap


@pytest.mark.parametrize(("decay", "reason"), [(0.01, None), (0.25, "isolated")])
def test_a_wave_between_gaps_gets_a_speed_only_if_it_decays_far_less(decay, reason):
    gap, wave = mode(3.1 + 0.3j, evanescent=True), mode(3 + 1j * decay)
    drop_within_gaps([[gap], [wave], [gap]])
    assert wave.reason == reason
