"""The numbers that the figures are drawn from, read back from the figures themselves."""

from dataclasses import replace

import numpy as np
import pytest

from metaid_fem.core.result import Speed
from metaid_fem.data import spectrum
from metaid_fem.data.activity import Activity, strong_directions
from metaid_fem.data.field import Grid, Times, Wavefield
from metaid_fem.report.canvas import Scale, pooled
from metaid_fem.report.panels_field import residual_panels, snapshot_panels
from metaid_fem.report.panels_law import dispersion_curve, spectrum_panels, speed_panels


def drawn(panel):
    """The image of a panel as (places across, places up, values[up, across])."""
    image = panel.figure.axes[0].images[0]
    values = np.asarray(image.get_array())
    left, right, bottom, top = image.get_extent()
    across, up = ((np.arange(n) + 0.5) / n for n in values.shape[::-1])
    return left + (right - left) * across, bottom + (top - bottom) * up, values


def law_lines(panel):
    return [line for line in panel.figure.axes[0].lines if line.get_gid() == "law"]


def ridge_and_curve(panel, above=-12):
    """Wavenumber and frequency of the crest in each bright column, and the curve's frequency."""
    k, f, level = drawn(panel)
    bright = level.max(axis=0) > above
    curves = [np.interp(k[bright], *line.get_data()) for line in law_lines(panel)]
    assert bright.sum() > 5
    return k[bright], f[level.argmax(axis=0)][bright], np.max(curves, axis=0)


def cuts(field, result, band=None):
    return spectrum_panels(field, Activity.of(field), result, band)


@pytest.mark.parametrize("speed", [1.6, -0.9])
def test_curve_lies_on_the_ridge_of_a_one_way_wave_with_drift(pulses, result_of, speed):
    field = pulses((300, 256), 0.5, (1.0,), [((1,), speed)])
    # The speeds 1.6 and −0.9 are the roots of s² − 2 drift s − μ.
    k, ridge, curve = ridge_and_curve(cuts(field, result_of(1.44, drift=[0.35]))[0])
    assert (np.sign(k) == np.sign(speed)).all()
    assert ridge == pytest.approx(speed * k, abs=0.004)
    assert curve == pytest.approx(ridge, abs=0.004)
    _, _, mirrored = ridge_and_curve(cuts(field, result_of(1.44, drift=[-0.35]))[0])
    assert np.abs(mirrored - ridge).max() > 0.05


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(120, 96, 72), (64, 44, 40, 36)])
def test_cut_follows_an_oblique_wave_on_an_uneven_grid(pulses, result_of, shape, seed):
    rng, d = np.random.default_rng(seed), len(shape) - 1
    root, drift, n = rng.uniform(-0.2, 0.2, (d, d)) + np.eye(d), *rng.uniform(-0.3, 0.3, (2, d))
    mu, n = root @ root.T, n / np.linalg.norm(n)
    speed = n @ drift + np.sqrt((n @ drift) ** 2 + n @ mu @ n)
    field = pulses(shape, 0.8, (0.8, 1.0, 0.9)[:d], [(n, speed)], width=2.2)
    field.values[:] += 0.05 * rng.normal(size=shape) + 40.0
    found = strong_directions(field, Activity.of(field))[0]
    assert abs(found @ n) > np.cos(np.radians(5))
    k, ridge, curve = ridge_and_curve(cuts(field, result_of(mu, drift=drift))[0], above=-4)
    assert (np.sign(k) == np.sign(found @ n)).all()
    assert np.median(curve / ridge) == pytest.approx(1, abs=0.04)


def test_each_of_two_waves_gets_its_cut(pulses):
    waves = [((0.6, 0.8), 1.0), ((0.96, -0.28), 0.7)]
    field = pulses((100, 96, 96), 1.0, (1.0, 1.0), waves)
    found = np.array(strong_directions(field, Activity.of(field)))
    assert np.abs(found @ np.array([n for n, _ in waves]).T).max(axis=0) == pytest.approx(1, 2e-3)


def test_curve_with_all_terms_matches_the_law_stepped_as_an_ode(result_of):
    from scipy.linalg import expm

    mu, damping, drift, mass, dispersion = 1.3, 0.01, 0.3, 0.2, 0.25
    k = 2 * np.pi * np.fft.rfftfreq(256)[:70]
    # Each Fourier mode obeys (u, u_t)' = G (u, u_t), with ∂x = ik.
    rates = np.zeros((len(k), 2, 2), complex)
    rates[:, 0, 1] = 1
    rates[:, 1, 0] = mu * (1j * k) ** 2 - mass + dispersion * (1j * k) ** 4
    rates[:, 1, 1] = -damping - 2 * drift * 1j * k
    step, state = expm(0.7 * rates), np.c_[np.exp(-(k**2) - 128j * k), 0 * k]
    values = []
    for _ in range(200):
        values.append(np.fft.irfft(state[:, 0], 256))
        state = np.einsum("kij,kj->ki", step, state)
    terms = {"damping": damping, "drift": [drift], "mass": mass, "dispersion": dispersion}
    panel = cuts(Wavefield(np.array(values), Times(0.7), Grid((1.0,))), result_of(mu, **terms))[0]
    k, ridge, curve = ridge_and_curve(panel, above=-18)
    assert k.min() < -0.12 and k.max() > 0.12
    assert curve == pytest.approx(ridge, abs=0.003)


def test_damping_lowers_the_curve_and_ends_it_where_waves_stop(result_of):
    k = np.array([0.5, 1.25]) / (2 * np.pi)
    roots = dispersion_curve(result_of(1.0, damping=1.5), np.ones(1), k)
    assert np.isnan(roots[:, 0]).all()
    assert 2 * np.pi * roots[:, 1] == pytest.approx([1.0, -1.0])


def test_a_record_cut_into_segments_keeps_its_ridge(pulses, result_of, monkeypatch):
    monkeypatch.setattr(spectrum, "SEGMENT_SAMPLES", 200 * 128)
    field = pulses((3000, 128), 0.5, (1.0,), [((1,), -1.2)])
    k, ridge, _ = ridge_and_curve(cuts(field, result_of(1.44))[0])
    assert ridge == pytest.approx(-1.2 * k, abs=0.006)


def test_undetermined_matrix_gets_a_curve_only_along_its_known_direction(pulses, result_of):
    field = pulses((100, 96, 96), 1.0, (1.0, 1.0), [((0.6, 0.8), 0.7)])
    unknown = replace(result_of(0.49 * np.eye(2)), mu=np.full((2, 2), np.nan), speeds=())
    assert all(
        not law_lines(panel) and "no curve" in panel.caption for panel in cuts(field, unknown)
    )
    (panel,) = cuts(field, replace(unknown, speeds=(Speed((0.6, 0.8), 0.7, 0.7),)))
    _, ridge, curve = ridge_and_curve(panel, above=-6)
    assert curve == pytest.approx(ridge, abs=0.006)


def test_units_change_the_labels_and_not_the_picture(pulses, result_of):
    field = pulses((120, 100), 0.5, (1.0,), [((1,), 1.0)])
    tiny = Wavefield(field.values * 1e-30, Times(0.5e-15), Grid((1e-9,)), units=("m", "s"))
    (plain,), (scaled,) = cuts(field, result_of(1.0)), cuts(tiny, result_of(1e12))
    assert drawn(scaled)[2] == pytest.approx(drawn(plain)[2], abs=0.01)
    assert scaled.figure.axes[0].get_xlabel() == "wavenumber along x (10⁶ 1/m)"
    assert scaled.figure.axes[0].get_ylabel() == "frequency (10¹² Hz)"
    assert ridge_and_curve(scaled)[2] == pytest.approx(1e3 * ridge_and_curve(plain)[2])


def test_band_edges_are_drawn(pulses, result_of):
    field = pulses((120, 100), 0.5, (1.0,), [((1,), 1.0)])
    lines = cuts(field, result_of(1.0), (0.05, 0.12))[0].figure.axes[0].lines
    assert [line.get_ydata()[0] for line in lines if line.get_gid() != "law"] == [0.05, 0.12]


def test_speed_curves_in_each_plane(result_of):
    # Along z the speeds are ±3 + √(3² + 16).
    panels = speed_panels(result_of(np.diag([1.0, 4.0, 16.0]), drift=[0, 0, 3.0]), None)
    at_0_and_90 = [[line.get_ydata()[[0, 90]] for line in p.figure.axes[0].lines] for p in panels]
    expected = [[[1, 2], [1, 2]], [[1, 8], [1, 2]], [[2, 8], [2, 2]]]
    assert np.array(at_0_and_90) == pytest.approx(np.array(expected))


def test_speed_bars_in_one_dimension(result_of):
    axes = speed_panels(result_of(1.44, drift=[0.35]), "m/s")[0].figure.axes[0]
    heights = {bars.get_label(): bars[0].get_height() for bars in axes.containers}
    assert heights == pytest.approx({"forward": 1.6, "backward": 0.9})


def test_snapshot_finds_a_short_event_in_noise_and_puts_it_in_its_place():
    values = 0.01 * np.random.default_rng(0).normal(size=(500, 30, 20))
    values[411, 7, 15] = 5.0
    field = Wavefield(values, Times(0.1, 1.0), Grid((2.0, 3.0), (100.0, -50.0)), units=(None, "s"))
    (panel,) = snapshot_panels(field, Activity.of(field))
    x, y, image = drawn(panel)
    row, column = np.unravel_index(image.argmax(), image.shape)
    assert (x[column], y[row]) == pytest.approx((114.0, -5.0))
    assert "snapshot 411, t = 42.1 s" in panel.caption


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_coarse_residual_is_spread_over_the_record(dimension):
    field = Wavefield(
        np.zeros((100, 40, 60)[: dimension + 1]), Times(1.0), Grid((1.0, 1.0)[:dimension])
    )
    residual = np.zeros((20, 8, 12)[: dimension + 1])
    residual[(15, 2, 9)[: dimension + 1]] = 1.0
    where, when = residual_panels(field, residual)
    across, up, image = drawn(where)
    row, column = np.unravel_index(image.argmax(), image.shape)
    assert (across[column], up[row]) == pytest.approx((12, 77 if dimension == 1 else 47))
    t, size = when.figure.axes[0].lines[0].get_data()
    assert t[size.argmax()] == pytest.approx(77)


def test_an_axis_far_from_zero_names_its_origin():
    scale = Scale.of("t", "s", [1.7e9, 1.7e9 + 2**-10])
    assert scale.label == "t − 1700000000 (10⁻⁶ s)"
    assert scale(1.7e9 + 2**-10) == pytest.approx(976.5625)


def test_pooling_keeps_places_and_levels():
    ramp = np.linspace(0, 1, 100_001)
    assert pooled(ramp) == pytest.approx((np.arange(600) + 0.5) / 600, abs=2e-5)
    assert pooled(ramp, np.maximum)[-1] == 1
