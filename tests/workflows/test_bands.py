"""Bloch and Floquet bands, against closed forms, plane waves and MPB."""

import numpy as np
import pytest
from mpi4py import MPI
from scipy.optimize import brentq

import metaid_fem as mf
from metaid_fem.fem.homogenization import solve_cell

PI = np.pi
LAYERS = mf.media.laminate([1, 4], period=1)
rough_mesh = pytest.mark.filterwarnings("ignore:.*coarse-mesh")


def sine(phase):
    return np.sin(2 * PI * phase)


def layered_frequencies(k, count):
    """The roots of the Kronig–Penney relation for `LAYERS`, in cycles."""

    def excess(f):
        a, b = PI * f, PI * f / 2
        return np.cos(a) * np.cos(b) - 1.25 * np.sin(a) * np.sin(b) - np.cos(k)

    trials = np.linspace(1e-3, 3, 3000)
    starts = np.flatnonzero(np.diff(excess(trials) > 0))[:count]
    return np.array([brentq(excess, *trials[n : n + 2]) for n in starts])


def plane_wave_frequencies(k, amplitude, speed):
    """Of μ = 1 + amplitude · cos 2π(x − speed t), in all their harmonics."""
    n = np.arange(-10, 11)
    mu = np.eye(21) + amplitude / 2 * (np.eye(21, k=1) + np.eye(21, k=-1))
    stiffness, shifts = np.outer(k + 2 * PI * n, k + 2 * PI * n) * mu, np.diag(2 * PI * speed * n)
    return np.linalg.eigvals(np.block([[-shifts, np.eye(21)], [stiffness, -shifts]])) / (2 * PI)


@rough_mesh
def test_two_layers_converge_at_second_order():
    exact = [layered_frequencies(k, 3) for k in (0.7, 2.5)]
    coarse, fine = (
        mf.bands(mf.Space.box(n), LAYERS, bands=3, wavevectors=[0.7, 2.5]).frequencies - exact
        for n in (64, 128)
    )
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.05)
    assert np.abs(fine).max() < 1e-3


def test_the_gaps_of_two_layers_and_none_where_their_bands_touch():
    bands = mf.bands(mf.Space.box(64), LAYERS)
    edges = [*layered_frequencies(PI, 2), *layered_frequencies(0, 2)]
    assert [end for gap in bands.gaps for end in (gap.lower, gap.upper)] == pytest.approx(
        edges, 2e-3
    )
    assert bands.frequencies[0, 0] == 0 and not bands.growth.any() and not bands.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("medium", "cells", "mpb"),
    [
        ({"mu": 1, "density": [12, 1]}, 64, [0.241649, 0.417161, 0.556820, 0.712424]),
        ({"mu": [1 / 12, 1], "density": 1}, 160, [0.412669, 0.441356, 0.640886, 0.786989]),
    ],
)
def test_rods_meet_mpb(medium, cells, mpb):
    rods = {k: v if v == 1 else mf.media.inclusions(v, 1, 0.2) for k, v in medium.items()}
    bands = mf.bands(mf.Space.box([cells, cells]), **rods, wavevectors=[(PI, 0)])
    assert bands.frequencies[0] == pytest.approx(mpb, rel=0.005)


@rough_mesh
@pytest.mark.parametrize("k", [(0, 0, 0), (PI, PI, PI), (0.3, -1.1, 7.0)])
def test_a_uniform_cube_has_every_copy_of_a_multiple_frequency(k):
    # On this mesh, the stiffness has seven points, and the mass couples along the diagonals too.
    n, steps = 6, np.indices((2, 2, 2)).reshape(3, -1).T[1:]
    phases = (np.array(k) + 2 * PI * np.indices((n, n, n)).reshape(3, -1).T) / n
    weights = np.where(steps.sum(axis=1) == 2, 1 / 15, 1 / 10)
    squares = (
        n**2 * (2 - 2 * np.cos(phases)).sum(axis=1) / (0.4 + np.cos(phases @ steps.T) @ weights)
    )
    bands = mf.bands(mf.Space.box([n] * 3), 1, bands=9, wavevectors=[k])
    assert bands.frequencies[0] == pytest.approx(np.sqrt(np.sort(squares)[:9]) / (2 * PI), abs=1e-9)


@rough_mesh
@pytest.mark.slow
def test_bands_that_cross_off_the_path_leave_no_gap():
    # Layers stop the waves that cross them, and not those that run along them.
    assert not mf.bands(mf.Space.box([8, 8]), LAYERS).gaps
    (gap,) = mf.bands(
        mf.Space.box([10, 10]), 1, density=mf.media.inclusions([12, 1], 1, 0.2), bands=2
    ).gaps
    assert (gap.lower, gap.upper) == pytest.approx((0.2807, 0.4172), rel=0.06)


def test_the_warning_of_a_coarse_mesh_names_the_band_and_its_error():
    with pytest.warns(mf.MetaidWarning, match="from band 2 on.* 5.*% too high"):
        bands = mf.bands(mf.Space.box(8), 1, bands=3, wavevectors=[PI / 2 + 0.5])
    assert bands.frequencies[0, 2] / (1.25 + 0.25 / PI) - 1 == pytest.approx(0.05, abs=0.006)


@pytest.mark.slow
@pytest.mark.parametrize(("amplitude", "period"), [(0.2, 3.0), (0.01, 2.9e-9)])
def test_a_time_crystal_has_its_gap_of_wavenumbers(amplitude, period):
    mu = mf.Separable((1, 1), (lambda t: sine(t / period), amplitude), time_period=period)
    gap = mf.bands(mf.Space.box(16, upper=period / 3), mu, bands=1).gaps[0]
    k = PI / period
    assert (gap.kind, gap.one_way, gap.frequency) == (
        "wavenumber",
        False,
        pytest.approx(0.5 / period),
    )
    assert gap.growth == pytest.approx(amplitude * k / 4, rel=0.005)
    edges = k * (1 - amplitude / 4), k * (1 + amplitude / 4)
    assert (gap.lower, gap.upper) == pytest.approx(edges, rel=0.005)


@pytest.mark.slow
def test_a_square_wave_in_time_grows_as_its_transfer_matrix_says():
    k, speeds, times = 1.9, np.array([1, 0.5**0.5]), np.array([0.74, 1.26])
    (cos, sin), ratio = (f(k * speeds * times) for f in (np.cos, np.sin)), 2**0.5
    growth = np.arccosh(abs(cos.prod() - (ratio + 1 / ratio) / 2 * sin.prod())) / 2
    options = {"time_period": 2, "bands": 1, "wavevectors": [k, -k]}
    bands = mf.bands(mf.Space.box(32), 1, density=lambda x, t: 1.0 + (t % 2 > 0.74), **options)
    assert bands.growth == pytest.approx(growth, rel=0.005)
    assert bands.frequencies == pytest.approx(0.25)


@pytest.mark.slow
@pytest.mark.parametrize(("speed", "k"), [(0.3, 1.0), (0.3, -2.9), (1.8, 2.0), (1.8, 8.8)])
def test_a_travelling_modulation_meets_its_plane_waves(speed, k):
    omega = plane_wave_frequencies(k, 0.2, speed)
    omega = omega[np.abs(omega - abs(k) / (2 * PI) - 0.01j).argmin()]
    bands = mf.bands(mf.Space.box(128), mf.media.travelling(1, 0.2, 1, speed), wavevectors=[k])
    band = np.abs(bands.frequencies[0] - omega.real).argmin()
    assert bands.frequencies[0, band] == pytest.approx(omega.real, rel=5e-4)
    assert bands.growth[0, band] == pytest.approx(2 * PI * omega.imag, rel=0.01, abs=1e-9)


@pytest.mark.slow
def test_a_slow_modulation_has_one_gap_each_way():
    bands = mf.bands(mf.Space.box(48), mf.media.travelling(1, 0.1, 1, 0.2), bands=3)
    assert [(gap.one_way, gap.direction) for gap in bands.gaps] == [(True, (-1,)), (True, (1,))]
    # To first order, the gaps lie at (1 ± speed)/2 and are amplitude/4 · √(1 − speed²) wide.
    assert [(g.lower + g.upper) / 2 for g in bands.gaps] == pytest.approx([0.4, 0.6], rel=0.005)
    assert [g.upper - g.lower for g in bands.gaps] == pytest.approx([0.0245] * 2, rel=0.03)
    assert not bands.growth.any()
    assert bands.wavevectors[[0, -1], 0] == pytest.approx([-PI, PI])


@rough_mesh
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*unresolved-in-space")
@pytest.mark.parametrize("shape", [(16, 16), (6, 6, 6)])
def test_the_slope_of_the_bands_is_the_limit(shape):
    def mu(x, t):
        inside = ((x % 1 - 0.5) ** 2).sum(axis=0) < 0.1
        return 2 + 0.5 * sine(x[0] + x[1] - t / 2.7) + inside * (1 + sine(t / 2.7))

    def rho(x, t):
        return 1.5 + 0.5 * sine(x[0] + x[1] - t / 2.7)

    k = 0.01 * np.array([[1, 0, 0], [-1, 0, 0], [0.6, -0.8, 0.5]])[:, : len(shape)]
    bands = mf.bands(mf.Space.box(shape), mu, density=rho, time_period=2.7, bands=1, wavevectors=k)
    limit = solve_cell(mf.Space.box(shape), mu, rho, 2.7)
    drift = k @ limit.drift
    omega = drift + np.sqrt(drift**2 + np.diag(k @ limit.mu @ k.T))
    assert 2 * PI * bands.frequencies[:, 0] == pytest.approx(omega, rel=5e-4)
    assert abs(omega[0] / omega[1] - 1) > 0.005


@pytest.mark.slow
@rough_mesh
@pytest.mark.on_ranks
@pytest.mark.parametrize("speed", [0, 0.4])
def test_the_ranks_agree(speed):
    mu, k = mf.media.travelling(2, 1, 1, speed, [1, 1]), [(0, 0), (PI, PI), (1, -2)]
    shared, alone = (
        mf.bands(mf.Space.box([12, 10], comm=comm), mu, bands=2, wavevectors=k)
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert shared.frequencies == pytest.approx(alone.frequencies, abs=1e-10)
    assert shared.mu == pytest.approx(alone.mu, abs=1e-10)


@pytest.mark.slow
def test_a_modulation_as_fast_as_the_waves_has_no_tangent_and_unsettled_bands():
    with pytest.warns(mf.MetaidWarning) as caught:
        bands = mf.bands(mf.Space.box(48), mf.media.travelling(2, 1, 1, 1.3), wavevectors=[1])
    assert {"no-limit", "unsettled-bands"} <= {warning.message.code for warning in caught}
    assert bands.mu is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bands": 0}, "whole number"),
        ({"bands": 17}, "has no 17 bands"),
        ({"wavevectors": [[1, 2, 3]]}, "the cell is 2D"),
        ({"wavevectors": [[1, np.nan]]}, "finite"),
        ({"wavevectors": []}, "the cell is 2D"),
        ({"time_period": -1}, "above zero"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(mf.InputError, match=cause):
        mf.bands(mf.Space.box([4, 4]), 1, **options)


def test_a_cell_too_large_is_refused_before_it_is_factorised(monkeypatch):
    space = mf.Space.box([8, 8, 8])
    monkeypatch.setattr("metaid_fem.core.memory.available_memory", lambda: 3e6)
    with pytest.raises(mf.TooLargeError, match="512 nodes"):
        mf.bands(space, 1)


@pytest.mark.slow
def test_the_gaps_of_a_strong_modulation_lie_one_frequency_of_it_apart():
    gaps = mf.bands(mf.Space.box(48), mf.media.travelling(2, 1, 1, 0.4), bands=3).gaps
    backward, *forward = (gap for gap in gaps if gap.upper < 1)
    assert (backward.direction, forward[0].direction) == ((-1,), (1,))
    ends = forward[0].lower - 0.4, forward[-1].upper - 0.4
    assert ends == pytest.approx((backward.lower, backward.upper), abs=1e-3)
