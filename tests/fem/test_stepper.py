import dolfinx
import numpy as np
import pytest
import ufl

import metaid_fem as mf
from metaid_fem.core.law import Law
from metaid_fem.estimators.box.on_mesh import fit_waves
from metaid_fem.fem.jit import compile_form

pytestmark = pytest.mark.on_ranks
COSINE = mf.InitialData(lambda x: np.cos(2 * np.pi * x[0]))


def largest(space, values):
    return max(space.comm.allgather(np.abs(values).max(initial=0)))


def final(wave):
    *_, (_, values) = wave
    return values


@pytest.mark.parametrize(("dimension", "sizes"), [(1, (32, 64, 128)), (2, (16, 32, 64))])
@pytest.mark.slow
def test_second_order_with_a_coefficient_that_depends_on_time(dimension, sizes):
    # u = s cos(ω/s) cos(k·x) with s = 1 + t and ω = |k| solves u_tt = Δu / s⁴.
    omega, errors = 2 * np.pi * np.sqrt(dimension), []

    def shape(x):
        return np.cos(2 * np.pi * x.sum(axis=0))

    rate = np.cos(omega) + omega * np.sin(omega)
    initial = mf.InitialData(lambda x: np.cos(omega) * shape(x), lambda x: rate * shape(x))
    mu = mf.Separable((lambda t: (1 + t) ** -4, 1.0))
    for n in sizes:
        space = mf.Space.box((n,) * dimension)
        wave = mf.simulate(space, mu, initial, duration=0.5, dt=0.5 / n)
        exact = ((u, (1 + t) * np.cos(omega / (1 + t)) * shape(space.points)) for t, u in wave)
        errors.append(max(largest(space, u - known) for u, known in exact))
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2, abs=0.1)
    assert errors[-1] < 0.01


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "neumann"])
@pytest.mark.parametrize("dt", [0.02, 1.5])
@pytest.mark.filterwarnings(r"ignore:\[long-step\]")
def test_a_static_medium_conserves_energy(boundary, dt):
    space = mf.Space.box((12, 12), boundary=boundary)
    mean, rate = (dolfinx.fem.Function(space.function_space) for _ in range(2))
    x = ufl.SpatialCoordinate(space.mesh)
    density = rate**2 + (1 + x[0]) * ufl.dot(ufl.grad(mean), ufl.grad(mean))
    energy = compile_form(density * ufl.dx, space.comm)
    initial = mf.rich_initial_data(space)
    wave = mf.simulate(space, lambda x, t: 1 + x[0], initial, duration=40 * dt, dt=dt)
    levels = np.array([space.to_function(u).x.array for _, u in wave])
    energies = []
    for step in range(wave.steps):
        mean.x.array[:] = (levels[step] + levels[step + 1]) / 2
        rate.x.array[:] = (levels[step + 1] - levels[step]) / dt
        energies.append(space.comm.allreduce(dolfinx.fem.assemble_scalar(energy)))
    np.testing.assert_allclose(energies, energies[0], rtol=1e-8)


def test_momentum_is_continuous_where_the_density_jumps():
    # At t = ¼, cos 2πt passes zero with ρ u_t = −2π. With ρ = 4 it goes on as −½ sin π(t − ¼).
    space = mf.Space.box(256)
    density = mf.Separable((lambda t: 1.0 if t < 0.25 else 4.0, 1.0))
    wave = mf.simulate(space, 1.0, COSINE, duration=0.75, dt=1 / 256, density=density)
    assert largest(space, final(wave) + 0.5 * COSINE.displacement(space.points)) < 2e-4


def test_scaling_both_coefficients_changes_nothing():
    space = mf.Space.box((8, 8))
    times = {"duration": 0.4, "dt": 0.05}
    initial = mf.InitialData(COSINE.displacement, lambda x: np.sin(2 * np.pi * x[1]))
    plain = mf.simulate(space, 0.5, initial, **times)
    scaled = mf.simulate(space, 1.5, initial, density=lambda x, t: 3 + 0 * x[0], **times)
    assert mf.distance(plain, scaled) < 1e-10


def test_an_offset_costs_no_accuracy():
    space = mf.Space.box((16, 16))
    settings = {"duration": 0.5, "dt": 0.01, "tolerance": 1e-7}
    lifted = mf.InitialData(lambda x: 1e5 + COSINE.displacement(x))
    plain, shifted = (
        final(mf.simulate(space, mf.media.ex2d(3), data, **settings)) for data in (COSINE, lifted)
    )
    assert largest(space, shifted - 1e5 - plain) < 1e-6


def test_the_error_of_loose_solves_does_not_grow_as_the_step_shrinks():
    space = mf.Space.box(64)
    for dt in (1e-2, 1e-3):
        loose, tight = (
            mf.simulate(space, mf.media.ex1d(4), COSINE, duration=0.5, dt=dt, tolerance=tolerance)
            for tolerance in (1e-4, 1e-12)
        )
        assert 0 < mf.distance(loose, tight) < 2e-5


@pytest.mark.parametrize(
    "choices",
    [
        {"ksp_type": "gmres", "pc_type": "sor"},
        {"pc_type": "gamg"},
        {"ksp_type": "preonly", "pc_type": "redundant"},
    ],
)
def test_other_solvers_give_the_same_wave(options, choices):
    space = mf.Space.box((10, 10))
    wave = mf.simulate(space, mf.media.laminate([1, 3], 0.2), COSINE, duration=0.3, dt=0.05)
    expected = final(wave)
    for name, value in choices.items():
        options[f"metaid_wave_{name}"] = value
    assert largest(space, final(wave) - expected) < 1e-8


@pytest.mark.parametrize("name", ["wave", "box", "effective"])
@pytest.mark.parametrize("choice", [("ksp_max_it", 1), ("ksp_type", "preonly"), ("pc_type", "no")])
def test_a_failed_solve_names_its_options(options, name, choice):
    space = mf.Space.box((10, 10), boundary="neumann")
    initial = mf.InitialData(lambda x: np.exp(3 * np.sin(2 * np.pi * x).sum(axis=0)))
    options[f"metaid_{name}_{choice[0]}"] = choice[1]
    wave = mf.simulate(space, 1.0, initial, duration=0.3, dt=0.05)
    with pytest.raises(mf.SolverError, match=f"-metaid_{name}_"):
        mf.identify(wave)
        mf.distance(wave, mf.effective_solution(wave, 2.0))


@pytest.mark.parametrize("cells", [(14, 9), (6, 5, 7)])
@pytest.mark.slow
def test_the_solves_that_a_torus_shares_agree_with_the_fourier_engine(cells):
    space = mf.Space.box(cells, upper=np.arange(1, len(cells) + 1))
    medium = mf.media.laminate([1, 3], 1.0)
    wave = mf.simulate(space, medium, mf.rich_initial_data(space), duration=0.3, dt=0.05)
    terms = {"terms": "damping,drift,mass", "speed": 1.0}
    form, other = (mf.identify(wave, engine=name, **terms).form for name in ("petsc", "fourier"))
    np.testing.assert_allclose(form.A, other.A, atol=1e-8 * form.A.max())


def test_loose_solves_that_a_torus_shares_keep_their_short_waves():
    space, settings = mf.Space.box((64, 64)), {"duration": 0.5, "dt": 1 / 64, "tolerance": 1e-4}
    wave = mf.simulate(space, mf.media.ex2d(8), mf.rich_initial_data(space), **settings)
    loose, exact = (fit_waves([wave], Law(2), 1.0, name).form for name in ("petsc", "fourier"))
    np.testing.assert_allclose(loose.minimiser(), exact.minimiser(), rtol=0, atol=1e-6)
