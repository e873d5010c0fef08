"""Sources, damping and driven walls against closed forms and the balance of energy."""

import numpy as np
import pytest

import metaid_fem as mf
from metaid_fem import Boundary, Source
from metaid_fem.data.regions import covered
from metaid_fem.fem.assembly import vector
from metaid_fem.fem.parallel import MPI, WORLD

pytestmark = pytest.mark.filterwarnings("error::metaid_fem.core.errors.MetaidWarning")


def largest(values):
    return WORLD.allreduce(np.abs(values).max(initial=0.0), MPI.MAX)


def history(wave):
    return np.array([values for _, values in wave])


def swell(t):
    return np.sin(np.pi * np.clip(t, 0, 2) / 2) ** 4


def point_response(dimension, r, t, mu):
    """The solution of u_tt = μ Δu + δ(x) swell(t) in the whole space."""
    c = np.sqrt(mu)
    if dimension == 3:
        return swell(t - r / c) / (4 * np.pi * mu * r)
    s = (np.arange(2000)[:, None] + 0.5) / 500
    if dimension == 2:
        return swell(t - r * np.cosh(s) / c).sum(axis=0) / 500 / (2 * np.pi * mu)
    return swell(t - r / c - s).sum(axis=0) / 500 / (2 * c)


@pytest.mark.parametrize(
    ("dimension", "n"), [(1, 16), (2, 16), pytest.param(3, 8, marks=pytest.mark.slow)]
)
def test_a_point_source_meets_the_closed_form_at_second_order(dimension, n):
    """The echo of the walls has not come back by the end."""
    errors, source = [], Source(at=0.0, signal=swell)
    for cells in (n, 2 * n):
        space = mf.Space.box([2 * cells] * dimension, -1, 1, "neumann")
        wave = mf.simulate(space, 0.8, sources=[source], duration=1.5, dt=1 / cells, tolerance=1e-7)
        r = np.linalg.norm(space.points, axis=0)
        shared = (np.abs(space.points * n - np.rint(space.points * n)) < 1e-6).all(axis=0)
        seen = shared & (r > 0.35) & (r < 0.6)
        exact = point_response(dimension, r[seen], 1.5, 0.8)
        errors.append(largest(history(wave)[-1, seen] - exact) / largest(exact))
    assert 1.8 < np.log2(errors[0] / errors[1]) < 2.3
    assert errors[1] < 0.01


@pytest.mark.on_ranks
@pytest.mark.parametrize("at", [(0.0, 0.0), (1.0, 0.37), (0.5, 0.5), (0.313, 0.771)])
def test_a_point_source_gives_its_impulse_once_wherever_it_lies(at):
    space = mf.Space.box((6, 6))
    wave = mf.simulate(space, 1.0, sources=Source(at=at, signal=3.0), duration=0.4, dt=0.1)
    mean = WORLD.allreduce(history(wave)[-1].sum()) / 36
    assert mean == pytest.approx(3.0 * 0.4**2 / 2, rel=1e-9)
    images = np.array(at) % 1 + np.array([[0, 0], [at[0] in (0, 1), 0]])
    assert covered(wave.excluded, images).all()


@pytest.mark.on_ranks
@pytest.mark.parametrize("separable", [True, False])
def test_a_force_and_driven_walls_give_a_made_up_solution_at_second_order(separable):
    """u = sin(2x + y − 3t), with a density that grows in time, and damping."""
    mu = np.array([[1.0, 0.3], [0.3, 0.6]])
    stiffness = np.array([2, 1]) @ mu @ [2, 1]

    def exact(x, t):
        return np.sin(2 * x[0] + x[1] - 3 * t)

    def rate(x, t):
        return -3 * np.cos(2 * x[0] + x[1] - 3 * t)

    def force(x, t):
        return (stiffness - 9 * (1 + t)) * exact(x, t) + (1 + x[0] * (1 + t)) * rate(x, t)

    media = {"density": lambda x, t: 1 + t, "damping": lambda x, t: x[0]}
    if separable:
        media = {"density": mf.Separable((lambda t: 1 + t, 1.0))}
        media["damping"] = mf.Separable((1.0, lambda x: x[0]))
    errors, initial = [], mf.InitialData(lambda x: exact(x, 0), lambda x: rate(x, 0))
    for n in (8, 16):
        space = mf.Space.box((n, n), boundary=Boundary("dirichlet", displacement=exact))
        wave = mf.simulate(
            space, mu, initial, sources=[Source(force)], duration=1, dt=1 / n, **media
        )
        errors.append(largest([largest(u - exact(space.points, t)) for t, u in wave]))
    assert 1.8 < np.log2(errors[0] / errors[1]) < 2.2
    assert errors[1] < 0.005
    assert set(wave.notices) == {"forced-everywhere", "damped"}


@pytest.mark.on_ranks
def test_a_separable_force_is_the_same_force():
    space, signal = mf.Space.box((24, 24)), mf.media.tone_burst(2, 1)

    def blobs(x):
        return sum(np.exp(-400 * ((x[0] - a) ** 2 + (x[1] - a) ** 2)) for a in (0.25, 0.75))

    forces = mf.Separable((signal, blobs)), lambda x, t: signal(t) * blobs(x)
    waves = [mf.simulate(space, 1.0, sources=[Source(f)], duration=0.5, dt=0.025) for f in forces]
    assert mf.distance(*waves) < 1e-12
    for wave in waves:
        inside = covered(wave.excluded, space.points.T)
        assert largest(blobs(space.points)[~inside]) < 1e-4
        assert WORLD.allreduce(inside.sum()) < 0.5 * 24**2
        assert not wave.notices


def test_damping_gives_the_exact_decay():
    """The midpoint rule maps each rate s to (1 + s dt/2)/(1 − s dt/2), and k is the mesh's."""
    n, dt, damping = 32, 0.02, 1.5
    space, angle = mf.Space.box(n), 2 * np.pi / n
    squared = 0.7 / 2 * 6 * n**2 * (1 - np.cos(angle)) / (2 + np.cos(angle))
    s, mode = (
        -damping / 2 + 1j * np.sqrt(squared - damping**2 / 4),
        np.cos(2 * np.pi * space.points[0]),
    )
    initial = mf.InitialData(*(lambda x, a=a: a * np.cos(2 * np.pi * x[0]) for a in (1, s.real)))
    u = history(mf.simulate(space, 0.7, initial, density=2, damping=damping, duration=3, dt=dt))
    steps = np.arange(len(u))[:, None]
    assert np.abs(u - (((2 + s * dt) / (2 - s * dt)) ** steps).real * mode).max() < 1e-9
    assert np.abs(u - np.exp(s * dt * steps).real * mode).max() < 2e-3


@pytest.mark.on_ranks
def test_the_energy_rises_by_the_work_of_the_source_less_the_loss():
    space = mf.Space.box((12, 6), upper=(2, 1), boundary=["absorbing", "periodic"])
    x, dt, signal = space.centroids, 0.05, mf.media.ricker(0.5)
    rho, gamma = 3.0, lambda x: x[0]
    wave = mf.simulate(
        space,
        2.0,
        density=rho,
        damping=mf.Separable((1.0, gamma)),
        sources=[Source(at=(0.5, 0.5), signal=signal)],
        duration=5,
        dt=dt,
    )
    assembler = space.for_stepping.assembler
    mass, loss = (assembler.weighted("mass", np.atleast_2d(w)) for w in (rho, rho * gamma(x)))
    stiffness = assembler.weighted("stiffness", np.array([[2.0]]))
    at_source = np.abs(space.points - 0.5).max(axis=0) < 1e-9
    at_ends = np.abs(space.points[0] - 1) > 1 - 1e-9

    def square(matrix, values):
        given, product = vector(values, WORLD), matrix.createVecLeft()
        matrix.mult(given, product)
        return product.dot(given)

    u, velocity, balance, misses, energies = history(wave), 0.0, 0.0, [], []
    for n, rate in enumerate(np.diff(u, axis=0) / dt):
        velocity = 2 * rate - velocity
        work = signal((n + 0.5) * dt) * rate[at_source].sum()
        leaving = np.sqrt(2.0 * rho) / 6 * np.sum(rate[at_ends] ** 2)
        balance += dt * (WORLD.allreduce(work - leaving) - square(loss, rate))
        energies.append((square(mass, velocity) + square(stiffness, u[n + 1])) / 2)
        misses.append(energies[-1] - balance)
    assert np.abs(misses).max() < 1e-8 * max(energies)


def test_a_pulse_may_start_from_the_depths_of_a_gaussian():
    source = Source(at=0.5, signal=lambda t: np.exp(-(((t - 3) / 0.1) ** 2)))
    space = mf.Space.box(40, boundary="absorbing")
    u = history(mf.simulate(space, 1.0, sources=[source], duration=4.5, dt=0.02))
    assert u[-1] == pytest.approx(0.1 * np.sqrt(np.pi) / 2, rel=0.01)


def test_a_late_source_is_no_parametric_growth_and_does_not_hide_it():
    space, burst = mf.Space.box(32), mf.media.tone_burst(1, 2)
    sources = [Source(mf.Separable((lambda t: burst(t - 3), lambda x: np.cos(2 * np.pi * x[0]))))]

    def run(frequency):
        mu = mf.Separable((lambda t: 1 + 0.5 * np.sin(2 * np.pi * frequency * t), 1.0))
        history(mf.simulate(space, mu, sources=sources, duration=16, dt=0.04))

    run(0.05)
    with pytest.warns(mf.MetaidWarning, match="parametric-growth"):
        run(2.0)


@pytest.mark.parametrize(
    ("signal", "code"),
    [
        (mf.media.tone_burst(10, 3), "unresolved-wave"),
        (lambda t: np.sin(2 * np.pi * 100 * t + 1), "unresolved-wave"),
        (lambda t: float(t > 5), "silent-source"),
    ],
)
def test_a_signal_that_the_run_cannot_carry_gets_a_warning(signal, code):
    with pytest.warns(mf.MetaidWarning, match=code):
        mf.simulate(
            mf.Space.box(40), 1, sources=[Source(at=0.5, signal=signal)], duration=1, dt=0.01
        )


def test_the_ready_made_signals_have_their_frequency():
    t = np.arange(4000) * 0.005
    for signal in (mf.media.ricker(3), mf.media.tone_burst(3, 5)):
        assert np.fft.rfftfreq(len(t), 0.005)[np.abs(np.fft.rfft(signal(t))).argmax()] == 3
        assert np.abs(signal(t)[[0, -1]]).max() < 2e-8
        assert 0.95 < signal(t).max() <= 1


@pytest.mark.on_ranks
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Nothing sets the wave going"),
        ({"sources": [np.sin]}, "not a list of Source"),
        ({"sources": [Source(at=(2, 0), signal=1)]}, r"lies at \(2, 0\)"),
        ({"sources": [Source(at=(0, 0, 0), signal=1)]}, "2 of them"),
        ({"sources": [Source(at=0, signal=lambda t: np.sqrt(0.5 - t))]}, "not finite at t"),
        ({"sources": [Source(np.eye(2))]}, "is a matrix"),
        ({"sources": [Source(1)], "max_mode": 2}, "max_mode"),
        ({"sources": [Source(1)], "damping": lambda x, t: x[0] - 0.1}, "negative at"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(mf.InputError, match=message):
        mf.simulate(mf.Space.box((6, 6)), 1.0, duration=1, dt=0.1, **settings)
