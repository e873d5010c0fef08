"""Boundaries by axis, side and group: echoes, a slab in a strip, and what estimators see."""

import warnings

import dolfinx
import numpy as np
import pytest

import metaid_fem as mf
from metaid_fem import Boundary, Source
from metaid_fem.data.regions import covered
from metaid_fem.fem.parallel import MPI, WORLD

pytestmark = pytest.mark.filterwarnings("error::metaid_fem.core.errors.MetaidWarning")


def traces(wave, *places, weight=1.0):
    """At each x, the mean of weight · u across the strip, for all times."""
    rows = np.array([np.abs(wave.space.points[0] - x) < 1e-9 for x in places])
    sums = WORLD.allreduce(np.array([(rows * weight) @ u for _, u in wave]))
    return (sums / WORLD.allreduce(rows.sum(axis=1))).T


@pytest.mark.on_ranks
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_an_absorbing_end_returns_under_a_hundredth(dimension):
    """The speed along x is 1, and a wavelength has 12 cells."""
    mu = np.diag([3.0, 4.0, 2.0][:dimension])
    ends = Boundary("dirichlet", signal=mf.media.tone_burst(1, 3)), "absorbing"
    across = ["periodic", "neumann"][: dimension - 1]
    cells, upper = [48, 2, 2][:dimension], [4, 0.1, 0.1][:dimension]
    space = mf.Space.box(cells, upper=upper, boundary=[ends, *across])
    (u,) = traces(mf.simulate(space, mu, density=3, duration=10, dt=0.05), 1)
    assert np.abs(u[:100]).max() > 0.9
    assert np.abs(u[135:]).max() < 0.01


@pytest.mark.parametrize("degrees", [0, 30, 45])
@pytest.mark.slow
def test_a_layer_of_two_wavelengths_returns_under_a_hundredth(degrees):
    """A beam in a periodic strip, against one in a strip so long that nothing returns."""
    width = 1 / np.sin(np.radians(degrees)) if degrees else 0.2
    k, burst = 2 * np.pi / width * (degrees > 0), mf.media.tone_burst(1, 12)
    drive = Boundary("dirichlet", displacement=mf.Separable((burst, lambda x: np.cos(k * x[1]))))

    def seen(length):
        ends = drive, Boundary("absorbing", width=2)
        cells = [12 * length, round(12 * width)]
        space = mf.Space.box(cells, upper=[length, width], boundary=[ends, "periodic"])
        wave = mf.simulate(space, 1.0, duration=22, dt=1 / 14, tolerance=1e-6)
        return traces(wave, 8, weight=np.cos(k * space.points[1]))[0]

    # The echo passes the probe once: it has no time to come back from the driven end.
    near, far = seen(11), seen(17)
    assert 1e-4 < np.abs(near - far).max() / np.abs(far).max() < 0.01


def test_a_slab_in_a_strip_reflects_and_transmits_as_it_should():
    space = mf.Space.box((360, 2), upper=(3, 0.02), boundary=["absorbing", "periodic"])
    dt, signal = 1 / 120, mf.media.ricker(1)
    sheet = Source(mf.Separable((signal, lambda x: np.exp(-(((x[0] - 0.5) / 0.05) ** 2)))))

    def spectra(inside):
        mu = mf.Separable((1.0, lambda x: np.where(np.abs(x[0] - 1.75) < 0.25, inside, 1.0)))
        wave = mf.simulate(space, mu, sources=[sheet], duration=10, dt=dt, tolerance=1e-8)
        return traces(wave, 1, 2.5) @ np.exp(1j * np.outer(np.arange(1201) * dt, omega))

    omega = 2 * np.pi * np.array([0.5, 0.8, 1.0, 1.3, 1.7])
    empty, slab = spectra(1.0), spectra(4.0)
    phase = omega * 0.5 / 2
    transmitted = 1 / (np.cos(phase) - 1j * (2 + 1 / 2) / 2 * np.sin(phase))
    reflected = (2 - 1 / 2) / 2 * np.sin(phase) * transmitted
    assert np.abs(slab[1] / empty[1]) == pytest.approx(np.abs(transmitted), rel=0.003)
    assert np.abs(slab[0] / empty[0] - 1) == pytest.approx(np.abs(reflected), rel=0.008)


def test_an_absorbing_end_follows_a_medium_that_changes_in_time():
    space = mf.Space.box(200, -2, 2, "absorbing")
    mu = mf.Separable((lambda t: 1.0 if t < 0.5 else 4.0, 1.0))
    pulse = mf.InitialData(lambda x: np.exp(-10 * x[0] ** 2))
    *_, (_, last) = mf.simulate(space, mu, pulse, duration=2.5, dt=0.01)
    assert np.abs(last).max() < 0.003


@pytest.mark.on_ranks
def test_each_side_has_its_own_condition():
    """A quarter wave along x, a half along y and a whole one along z."""
    sides = [("dirichlet", "neumann"), "neumann", "periodic"]
    space = mf.Space.box((6, 10, 16), boundary=sides)
    assert space.boundary == "mixed"
    assert WORLD.allreduce(len(space.unknown_dofs)) == 6 * 11 * 16

    def mode(x):
        return np.sin(np.pi / 2 * x[0]) * np.cos(np.pi * x[1]) * np.sin(2 * np.pi * x[2] + 1)

    wave = mf.simulate(space, 1.0, mf.InitialData(mode), duration=0.44, dt=0.02)
    for t, u in wave:
        exact = mode(space.points) * np.cos(np.pi * np.sqrt(0.25 + 1 + 4) * t)
        assert WORLD.allreduce(np.abs(u - exact).max(initial=0), MPI.MAX) < 0.1
    assert mf.distance(wave, mf.effective_solution(wave, np.eye(3))) < 1e-9


def tagged_square():
    mesh = dolfinx.mesh.create_unit_square(WORLD, 16, 4)
    places = [lambda x: x[0] < 1e-9, lambda x: x[0] > 1 - 1e-9, lambda x: abs(x[1] - 0.5) > 0.49]
    facets = [dolfinx.mesh.locate_entities_boundary(mesh, 1, place) for place in places]
    values = np.repeat([1, 2, 3], [len(each) for each in facets]).astype(np.int32)
    order = np.argsort(np.concatenate(facets))
    return mesh, dolfinx.mesh.meshtags(mesh, 1, np.concatenate(facets)[order], values[order])


@pytest.mark.on_ranks
def test_groups_of_facets_act_like_the_sides_that_they_lie_on():
    mesh, tags = tagged_square()
    ends = Boundary("dirichlet", signal=mf.media.tone_burst(1, 1)), Boundary("absorbing", width=0.3)
    by_group = {"inlet": ends[0], 2: ends[1], 3: "periodic"}
    spaces = [
        mf.Space(mesh, b, None, tags, {(1, "inlet"): 1}) for b in (by_group, [ends, "periodic"])
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".thin-layer")
        waves = [mf.simulate(space, 1.0, duration=2, dt=0.05) for space in spaces]
    first, second = (traces(wave, 0.5)[0] for wave in waves)
    assert np.abs(first - second).max() < 1e-9
    assert np.abs(first).max() > 0.5
    for wave in waves:
        x = wave.space.points
        assert covered(wave.excluded, x.T)[x[0] > 0.65].all()
        assert not covered(wave.excluded, x.T)[x[0] < 0.55].any()


@pytest.mark.on_ranks
def test_a_constant_matrix_is_recovered_between_driven_and_absorbing_walls():
    mu = np.array([[1.0, 0.3], [0.3, 0.6]])
    drive = Boundary("dirichlet", displacement=lambda x, t: t**3 * np.sin(2 * np.pi * (x[1] - t)))
    space = mf.Space.box((12, 12), boundary=[(drive, "absorbing"), "periodic"])
    wave = mf.simulate(space, mu, duration=1, dt=0.05)
    assert mf.identify(wave).mu == pytest.approx(mu, abs=1e-7)
    with pytest.raises(mf.InputError):
        mf.effective_solution(wave, mu)


@pytest.mark.on_ranks
@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (["absorbing"], "one for each axis"),
        ([("periodic", "neumann"), "neumann"], "Only one end of x"),
        ({"top": "neumann"}, "no group of facets 'top'"),
        ({3: "absorbing", "y": "periodic"}, "shares facets"),
        ({1: "absorbing", "x": "dirichlet"}, "shares facets"),
        (Boundary("absorbing", width=2), "fill the mesh"),
        ({"x": Boundary("absorbing", width=1e-3)}, "holds no cell"),
    ],
)
def test_refusals(boundary, message):
    mesh, tags = tagged_square()
    with pytest.raises(mf.InputError, match=message):
        mf.simulate(mf.Space(mesh, boundary, None, tags), 1, mf.InitialData(1), duration=1, dt=0.1)
