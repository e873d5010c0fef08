import numpy as np
import pytest

import metaid_fem as mf
from metaid_fem.fem.spool import Spooled

pytestmark = pytest.mark.on_ranks
MATRIX = np.array([[1.3, 0.3, -0.2], [0.3, 0.7, 0.1], [-0.2, 0.1, 0.9]])
CELLS = {1: (24,), 2: (9, 8), 3: (5, 4, 6)}


class Sampled(mf.Wave):
    def __init__(self, space, field, dt, steps):
        super().__init__(space, dt, steps)
        self.field = field

    def snapshots(self):
        return (self.field(self.space.points, n * self.dt) for n in range(self.steps + 1))


def moving_wave(space, mu, steps=12, dt=0.04):
    initial = mf.InitialData(
        mf.rich_initial_data(space).displacement, mf.rich_initial_data(space, 2).displacement
    )
    return mf.simulate(space, mu, initial, duration=steps * dt, dt=dt)


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("knows_velocity", [True, False])
@pytest.mark.parametrize(
    ("boundary", "engine"),
    [("periodic", "petsc"), ("periodic", "fourier"), ("dirichlet", "petsc"), ("neumann", "petsc")],
)
def test_a_constant_matrix_comes_back(dimension, knows_velocity, boundary, engine):
    mu = MATRIX[:dimension, :dimension]
    space = mf.Space.box(CELLS[dimension], -0.3, (1, 0.8, 0.9)[:dimension], boundary)
    wave = moving_wave(space, mu)
    if not knows_velocity:
        wave.velocity = None
    result = mf.identify(wave, engine=engine)
    np.testing.assert_allclose(result.mu, mu, rtol=0, atol=1e-8)
    assert result.misfit < 1e-5
    assert (result.rank, codes(result)) == (dimension * (dimension + 1) // 2, [])
    assert mf.distance(wave, mf.effective_solution(wave, result.mu, engine=engine)) < 1e-8


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("knows_velocity", [True, False])
@pytest.mark.slow
def test_the_engines_agree_on_a_heterogeneous_wave(dimension, knows_velocity):
    space = mf.Space.box(CELLS[dimension])
    wave = moving_wave(space, lambda x, t: 2 + np.sin(2 * np.pi * x[0] - t), steps=17)
    if not knows_velocity:
        wave.velocity = None
    terms = ["damping", "drift", "mass"]
    petsc, fourier = (mf.identify(wave, terms=terms, engine=e).form for e in ("petsc", "fourier"))
    scale = np.sqrt(np.diag(petsc.A))
    np.testing.assert_allclose((fourier.A - petsc.A) / np.outer(scale, scale), 0, atol=1e-8)
    np.testing.assert_allclose((fourier.b - petsc.b) / scale, 0, atol=1e-8)
    assert fourier.c == pytest.approx(petsc.c, rel=1e-8)
    errors = [
        mf.distance(wave, mf.effective_solution(wave, 1.9, engine=e)) for e in ("petsc", "fourier")
    ]
    assert errors[0] == pytest.approx(errors[1], rel=1e-8)


def test_an_array_gives_the_form_of_petsc():
    space = mf.Space.box((12, 10), upper=(1.2, 2))
    wave = moving_wave(space, lambda x, t: 2 + 0.3 * np.sin(np.pi * x[1]), steps=30)
    wave.velocity = None
    places = np.hstack(space.comm.allgather(np.rint(space.points / [[0.1], [0.2]]).astype(int)))
    array = np.zeros((31, 12, 10))
    array[:, *places] = [np.hstack(space.comm.allgather(values)) for _, values in wave]
    gridded = mf.identify_grid(
        array, 0.04, (0.1, 0.2), axes="txy", method="box", boundary="periodic"
    )
    meshed = mf.identify(wave)
    np.testing.assert_allclose(gridded.mu, meshed.mu, rtol=0, atol=1e-8)
    assert gridded.cost == pytest.approx(meshed.cost, rel=1e-6)


def test_units_change_only_the_units_of_the_result():
    results = []
    for length, time, amplitude in [(1, 1, 1), (1e-3, 1e-6, 1e-9)]:
        space, unit = mf.Space.box(64, upper=length), (length / time) ** 2
        mu = mf.media.laminate([unit, 2 * unit], period=length / 8)
        initial = mf.InitialData(lambda x, a=amplitude, k=2 * np.pi / length: a * np.sin(k * x[0]))
        result = mf.identify(mf.simulate(space, mu, initial, duration=time, dt=time / 50))
        results.append([result.mu[0, 0] / unit, result.misfit])
    np.testing.assert_allclose(*results, rtol=1e-8)


def plane_wave(space, mu, k, dt):
    initial = mf.InitialData(lambda x: np.cos(2 * np.pi * np.array(k) @ x))
    return mf.simulate(space, mu, initial, duration=0.5, dt=dt)


@pytest.mark.slow
def test_one_plane_wave_is_not_identifiable_and_three_add_up():
    space, mu = mf.Space.box((16, 16)), MATRIX[:2, :2]
    waves = [plane_wave(space, mu, k, 0.05) for k in [(1, 0), (0, 1), (1, -1)]]
    single = mf.identify(waves[0])
    assert (single.rank, codes(single)) == (1, ["not-identifiable"])
    np.testing.assert_allclose(single.mu, [[1.3, np.nan], [np.nan, np.nan]], atol=1e-8)
    assert single.speeds[0].forward == pytest.approx(np.sqrt(1.3))
    with pytest.raises(mf.MediumError, match="did not determine"):
        mf.effective_solution(waves[0], single.mu)

    np.testing.assert_allclose(mf.identify(*waves).mu, mu, atol=1e-8)
    first, second, third = (mf.identify(wave, speed=1).form for wave in waves)
    np.testing.assert_allclose((first + second + third).minimiser(), mu, atol=1e-8)


@pytest.mark.parametrize(
    "mu",
    [mf.media.ex2d(12), mf.media.checkerboard([1, 4], 1 / 8), mf.media.laminate([1, 4], 1 / 8)],
)
@pytest.mark.slow
def test_microstructure_does_not_make_one_plane_wave_rich(mu):
    space = mf.Space.box((64, 64))
    waves = [plane_wave(space, mu, k, 1 / 64) for k in [(1, 1), (1, 0), (0, 1)]]
    single = mf.identify(waves[0], engine="fourier")
    assert (single.rank, codes(single)) == (1, ["not-identifiable"])
    assert mf.identify(*waves, engine="fourier").rank == 3


@pytest.mark.slow
def test_the_terms_of_an_exact_solution_are_found():
    planted = {"damping": 0.3, "drift": 0.1, "mass": 20.0}

    def field(x, t):
        # s² + (damping + 2i k drift) s + μk² + mass = 0 for u = exp(st + ikx).
        modes = (
            np.exp(s * t + 1j * k * x[0])
            for k in (2 * np.pi, 4 * np.pi)
            for s in np.roots([1, 0.3 + 0.2j * k, 0.8 * k**2 + 20])
        )
        return sum(modes).real

    result = mf.identify(Sampled(mf.Space.box(400), field, 1 / 500, 300), terms=planted)
    assert result.mu[0, 0] == pytest.approx(0.8, rel=1e-3)
    for name, value in planted.items():
        assert np.ravel(result.terms[name])[0] == pytest.approx(value, rel=2e-3)
    with pytest.raises(mf.InputError, match="cannot fit dispersion"):
        mf.identify(Sampled(mf.Space.box(8), field, 0.1, 9), terms=["dispersion"])


@pytest.mark.parametrize(
    ("field", "steps", "words"),
    [
        (lambda x, t: np.sin(2 * np.pi * x[0]), 9, "constant in time"),
        (lambda x, t: t**2 + 0 * x[0], 9, "constant in space"),
        (lambda x, t: np.sin(x[0] - t), 2, "at least 4"),
        (lambda x, t: np.where((x[0] == 0.75) & (t > 0.45), np.nan, x[0] * t), 9, "is not finite"),
    ],
)
def test_useless_data_are_refused(field, steps, words):
    with pytest.raises(mf.DataError, match=words):
        mf.identify(Sampled(mf.Space.box(8), field, 0.1, steps))


@pytest.mark.parametrize(
    ("noise", "dt", "expected"),
    [(0, 0.01, []), (0.01, 0.01, ["noisy"]), (0, 0.1, ["undersampled"])],
)
def test_foreign_data_are_checked_for_noise_and_sampling(noise, dt, expected):
    def field(x, t):
        random = np.random.default_rng([round(t / dt), round(100 * x[0].min(initial=1))])
        return np.sin(2 * np.pi * (x[0] - t)) + noise * random.normal(size=x.shape[1])

    assert codes(mf.identify(Sampled(mf.Space.box(100), field, dt, 60))) == expected


@pytest.mark.parametrize("engine", ["petsc", "fourier"])
def test_a_spooled_wave_is_the_same_wave(shared_path, engine):
    wave = moving_wave(mf.Space.box((9, 8)), MATRIX[:2, :2])
    spooled = Spooled(wave, shared_path, spectral=engine == "fourier")
    assert mf.distance(spooled, wave) == 0
    assert 0 < mf.distance(spooled, wave) < 1e-6
    assert mf.distance(spooled, mf.effective_solution(wave, MATRIX[:2, :2], engine=engine)) < 1e-6
    spooled.close()
