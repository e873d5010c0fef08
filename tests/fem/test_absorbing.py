"""Absorbing walls and layers on composites, and the warnings about them and about sources."""

import warnings

import dolfinx
import numpy as np
import pytest

import metaid_fem as mf
from metaid_fem import Boundary, Separable, Source
from metaid_fem.fem.impedance import effective_walls
from metaid_fem.fem.parallel import WORLD
from metaid_fem.media import laminate, ricker, tone_burst

PERIOD = 1 / 64


def simulated(space, mu, *initial, **settings):
    """The wave and the codes of its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mf.MetaidWarning)
        wave = mf.simulate(space, mu, *initial, **settings)
    return wave, set(wave.notices) - {"voids"}


def strip(mu, speed, wavelength, end="absorbing", across=(), voids=None, **settings):
    """A pulse of amplitude 1 runs from x = 0 to the `end` at x = 1, until it is all gone."""
    frequency = speed / wavelength
    sides = [(Boundary("dirichlet", signal=ricker(frequency)), end), *["periodic"] * len(across)]
    space = mf.Space.box((256, *across), 0, (1, *[PERIOD] * len(across)), sides, voids=voids)
    times = {"duration": (1 + 3 * wavelength) / speed, "dt": 1 / (24 * frequency)}
    return simulated(space, mu, **times, **settings, tolerance=1e-6)


def echo(wave):
    *_, (_, last) = wave
    return max(WORLD.allgather(np.abs(last).max(initial=0)))


def step(place, before, after):
    return Separable((1.0, lambda x: np.where(x[0] < place, before, after)))


ACROSS = np.sqrt(2 / (1 + 1 / 25))
NOTCHED = mf.media.image(
    [[1, 1, 1, 1], [0, 1, 1, 0], [0, 1, 1, 0], [1, 1, 1, 1]], {0: "void", 1: 1}, (64, 1)
)
COMPOSITES = {
    "stiff at the wall": (laminate([1, 25], PERIOD), ACROSS, {}),
    "soft at the wall": (laminate([25, 1], PERIOD), ACROSS, {}),
    "a plain function": (lambda x, t: 1 + 24 * (x[0] / PERIOD % 1 > 0.5), ACROSS, {}),
    "density": (1.0, 5**-0.5, {"density": laminate([1, 9], PERIOD)}),
    "layers into the wall": (laminate([1, 25], PERIOD, normal=[0, 1]), 13**0.5, {"across": [4]}),
    "voids": (NOTCHED, 0.9, {"across": [4], "voids": NOTCHED}),
}


@pytest.mark.slow
@pytest.mark.on_ranks
@pytest.mark.parametrize("name", COMPOSITES)
def test_long_waves_leave_a_composite(name):
    mu, speed, settings = COMPOSITES[name]
    wave, codes = strip(mu, speed, 40 * PERIOD, **settings)
    assert echo(wave) < 0.03 and not codes


@pytest.mark.slow
@pytest.mark.parametrize("periods", [12, 24])
def test_the_echo_of_shorter_waves_is_that_of_the_theory_and_is_foretold(periods):
    """The wall stands a quarter period from the plane of symmetry, where Z would be real."""
    wave, codes = strip(laminate([1, 25], PERIOD), ACROSS, periods * PERIOD)
    # The Ricker pulse's steepest slope is 0.976 times its peak wave number.
    expected = 0.976 * 2 * np.pi / periods / 8 * (24 / 26)
    assert echo(wave) == pytest.approx(expected, rel=0.25) and codes == {"wall-echo"}
    foretold = float(wave.notices["wall-echo"].message.split("roughly ")[1].split("%")[0]) / 100
    assert foretold == pytest.approx(expected, rel=0.2)


def test_a_wave_longer_than_the_mesh_leaves_too():
    wave, codes = strip(laminate([1, 25], PERIOD), ACROSS, 3)
    assert max(abs(u).max() for t, u in wave if t > wave.dt * (wave.steps - 4)) < 0.01
    assert not codes


def test_a_pulse_from_initial_data_leaves_a_composite():
    pulse = mf.InitialData(lambda x: np.exp(-50 * (x[0] - 0.5) ** 2))
    space = mf.Space.box(256, boundary="absorbing")
    wave, codes = simulated(space, laminate([1, 25], PERIOD), pulse, duration=0.7, dt=0.01)
    assert echo(wave) < 0.03 * 0.5 and not codes


@pytest.mark.slow
@pytest.mark.on_ranks
def test_each_side_of_any_mesh_gets_the_homogenized_impedance():
    space = mf.Space(dolfinx.mesh.create_unit_square(WORLD, 64, 64), "absorbing")
    mu = laminate([1, 25], 1 / 32)
    walls, _ = effective_walls(space.for_stepping, mu, 4.0, frequency=0.3, duration=1)
    expected = 2 * np.repeat([ACROSS, 13**0.5], 2)
    assert [wall.impedance for wall in walls] == pytest.approx(expected, rel=0.02)


def test_a_layer_on_a_composite_has_the_strength_for_its_long_waves():
    wave, codes = strip(
        laminate([1, 1000], PERIOD / 2), 2**0.5, 0.3, Boundary("absorbing", width=0.6)
    )
    assert echo(wave) < 0.015 and not codes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mu", "codes"),
    [
        (step(0.8, 9.0, 1.0), set()),
        (Separable((1.0, lambda x: 1 + x[0])), set()),
        (step(0.97, 9.0, 1.0), {"wall-echo"}),
        (laminate([1, 4], 1 / 16), {"wall-echo"}),
        (mf.media.travelling(2, 1.5, PERIOD, 0.05), {"wall-echo"}),
    ],
)
def test_other_media_keep_the_impedance_at_the_wall(monkeypatch, mu, codes):
    wave, given = strip(mu, 1, 0.25)
    assert given - {"unresolved-in-space"} == codes
    monkeypatch.setattr(mf.Space, "has_effective_walls", False)
    assert echo(wave) == echo(strip(mu, 1, 0.25)[0])


@pytest.mark.slow
def test_what_layers_return_of_a_point_force_with_a_ricker_signal():
    """On a line u is the signal's integral, which is rich in long waves."""

    def trace(length, width):
        space = mf.Space.box(
            12 * length, 0, length, [("absorbing", Boundary("absorbing", width=width))]
        )
        wave, _ = simulated(
            space, 1.0, sources=[Source(at=1, signal=ricker(1))], duration=14, dt=0.07
        )
        return np.array([u[np.abs(space.points[0] - 1.5).argmin()] for _, u in wave])

    free = trace(12, 1)
    echoes = [np.abs(trace(6, width) - free).max() / np.abs(free).max() for width in (1, 2, 4)]
    assert echoes == pytest.approx([0.115, 0.034, 0.009], rel=0.1)


@pytest.mark.on_ranks
@pytest.mark.parametrize(
    ("at", "frequency", "density", "codes"),
    [
        (0.5, 10, 1, set()),
        (0.5, 2, 1, {"thin-layer"}),
        (0.5, 2, 25, set()),
        (0.02, 10, 1, {"source-in-layer"}),
        (0.23, 10, 1, set()),
    ],
)
def test_warnings_about_layers(at, frequency, density, codes):
    space = mf.Space.box(100, boundary=Boundary("absorbing", width=0.2))
    source = Source(at=at, signal=tone_burst(frequency, 3))
    assert simulated(space, 1.0, density=density, sources=[source], duration=2, dt=0.01)[1] == codes


def test_a_sheet_that_only_reaches_into_layers_is_not_in_one():
    space = mf.Space.box((20, 40), boundary=["neumann", Boundary("absorbing", width=0.2)])
    sheet = Source(Separable((ricker(8), lambda x: np.abs(x[0] - 0.5) < 0.05)))
    assert "source-in-layer" not in simulated(space, 1.0, sources=[sheet], duration=0.3, dt=0.01)[1]


@pytest.mark.on_ranks
def test_a_source_on_a_held_wall_names_it():
    space = mf.Space.box((12, 12), boundary="dirichlet")
    for y, silent in ((1.0, True), (0.97, False)):
        source = Source(at=[0.5, y], signal=ricker(1))
        wave, codes = simulated(space, 1.0, sources=[source], duration=3, dt=0.05)
        assert codes == ({"silent-source"} if silent else set())
        assert not silent or "upper side of y" in wave.notices["silent-source"].message
