"""The steps of `map`, each against what is true without the others."""

import numpy as np
import pytest
from exact_waves import plane_waves

from metaid_fem import InputError
from metaid_fem.data.field import Grid, Times, Wavefield
from metaid_fem.estimators.map.columns import of_time_record
from metaid_fem.estimators.map.detail import blended
from metaid_fem.estimators.map.equation import Equation
from metaid_fem.estimators.map.estimate import Scaled, fit_map
from metaid_fem.estimators.map.layout import lay_out
from metaid_fem.estimators.map.sampling import Sampling
from metaid_fem.estimators.map.scales import scales_of
from metaid_fem.estimators.map.splines import Basis, Knots, solve
from metaid_fem.estimators.map.sums import noise_of, products

MU = 0.45


def record(u, dt=1.0, dx=1.0):
    return Wavefield(u, Times(dt), Grid((dx,) * (u.ndim - 1)))


def waves(shape=(120, 90)):
    return plane_waves(shape, [[MU]], [(0.5,), (-0.55,)])


def columns_of(field, equation, scales=None):
    scales = scales or scales_of(field)
    (axes,) = lay_out([field], [scales], equation, None).axes
    return of_time_record(field, scales, axes, equation)


def test_the_scales_are_those_of_the_waves_under_a_static_pattern():
    pattern = 5 * np.sin(np.arange(90) / 1.3)
    scales = scales_of(record(waves() + pattern, dt=2.0, dx=0.1))
    assert scales.wavenumber == pytest.approx(5.25, rel=0.05)
    assert scales.frequency == pytest.approx(0.525 * MU**0.5 / 2, rel=0.08)
    assert np.allclose(scales.background, pattern, atol=0.01) and scales.texture == np.inf


def test_a_microstructure_sets_the_texture():
    rippled = waves((120, 200)) * (1 + 0.1 * np.cos(2.5 * np.arange(200)))
    assert 1.8 < scales_of(record(rippled)).texture < 3.1


@pytest.mark.parametrize("sharp", [False, True])
def test_the_kernels_give_the_derivatives_of_one_smoothed_wave(sharp):
    axis = Sampling.of(200, 3.0, 0.25, wavenumber=1.0, knots=0.5, sharp=sharp)
    wave = np.exp(1j * (3.0 + 0.25 * np.arange(200)))
    value, slope, curvature = (matrix(wave, 0) for matrix in axis.derivatives)
    assert np.allclose([slope, curvature], [1j * value, -value], atol=1e-4)
    assert np.allclose(value, np.exp(1j * axis.places), atol=0.004 if sharp else 0.07)


@pytest.mark.parametrize("over", ["space", "time", "space-time"])
def test_the_columns_of_an_exact_wave_obey_its_equation(over):
    field = record(waves())
    scales = scales_of(field)
    u_xx, *_, u_tt = columns_of(field, Equation(1, over, False)).values
    mu = MU * (scales.wavenumber / scales.frequency) ** 2
    assert np.abs(u_tt - mu * u_xx).max() < 1e-3 * np.abs(u_tt).max()


def test_the_noise_bias_is_the_mean_product_of_noise():
    rng, equation = np.random.default_rng(0), Equation(1, "space", False)
    scales = scales_of(record(waves()))
    columns = columns_of(record(scales.amplitude * rng.normal(size=(3000, 90))), equation, scales)
    factors = np.ones((3, *columns.taper.shape), np.float32)
    noise = noise_of(columns, factors, rng)
    assert noise.variance == pytest.approx(1, rel=0.05)
    assert np.allclose(*(np.diag(p.sum(axis=-1)) for p in (noise.bias, products(columns))), 0.1)


@pytest.mark.parametrize("anisotropic", [False, True])
def test_exact_products_give_the_spline_back(anisotropic):
    rng, equation = np.random.default_rng(0), Equation(2, "space", anisotropic)
    knots = Knots((0.0, 0.0), (3.0, 5.0), (2, 3))
    basis = Basis(knots, [np.linspace(0, 3, 14), np.linspace(0, 5, 19)])
    true = rng.uniform(0.5, 1.5, (len(equation.entries), *knots.shape))
    columns = rng.normal(size=(len(equation.columns), 20, 14, 19))
    columns[-1] = np.einsum("axy,arxy->rxy", basis.factors(equation, true)[:-1], columns[:-1])
    sums = np.einsum("arxy,brxy->abxy", columns, columns)
    side, penalties = basis.tested(equation, sums[None, :, -1]), np.full(knots.shape, 1e-9)
    (fitted,) = solve(knots, basis.stencil(equation, sums), side, penalties, equation.identity)
    assert np.allclose(fitted, true, atol=0.01)


def test_the_penalty_bridges_what_the_data_leave_out():
    knots = Knots((0.0,), (1.0,), (2,))
    stencil, side = np.zeros((1, 1, 5, 7)), 1e9 * np.array([[[1.0, 0, 0, 0, 3.0]]])
    stencil[0, 0, [0, -1], 3] = 1e9
    fitted = solve(knots, stencil, side, np.ones(5), np.array([2.0]))
    assert np.allclose(fitted, [1, 1.5, 2, 2.5, 3], atol=0.01)


def test_shrinkage_mixes_each_level_with_all_finer_ones():
    shrinkages = [np.array([0, 1, 1, 0.5]), np.array([1, 0, 1, 1])]
    assert blended([8.0, 4.0, 2.0], shrinkages).tolist() == [8, 4, 2, 5]


@pytest.mark.parametrize(("dt", "dx", "name"), [(1, 1e3, "length"), (1e-3, 1, "period")])
def test_records_in_other_units_are_refused(dt, dx, name):
    with pytest.raises(InputError, match=f"the {name} .* same units"):
        fit_map(
            Scaled.of([record(waves()), record(waves(), dt, dx)]), Equation(1, "space", False), None
        )


def test_a_dead_line_blanks_only_itself():
    dead = np.arange(90) == 40
    field = record(np.where(dead, np.nan, waves())).masked(dead)
    mu = fit_map(Scaled.of([field]), Equation(1, "space", False), None).mu
    assert np.isnan(mu[40]) and np.allclose(mu[[38, 39, 41, 42]], MU, rtol=2e-3)
