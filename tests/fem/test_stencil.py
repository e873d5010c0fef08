"""The solver for boxes, on boxes so small that a halo spans several ranks and seams."""

import numpy as np
import pytest
import scipy.sparse
from numpy.polynomial.chebyshev import chebval

import metaid_fem as mf
from metaid_fem.fem import brick
from metaid_fem.fem.stencil import Chebyshev, Stencil

pytestmark = pytest.mark.on_ranks
MATRIX = np.array([[1.3, 0.3, -0.2], [0.3, 0.7, 0.1], [-0.2, 0.1, 0.9]])
BOXES = [
    ((40,), "periodic"),
    ((11, 7), "periodic"),
    ((7, 12), "dirichlet"),
    ((9, 8), ["periodic", "neumann"]),
    ((5, 4, 6), "periodic"),
    ((6, 5, 4), ["dirichlet", "periodic", "neumann"]),
]
BUMP = mf.InitialData(lambda x: np.exp(np.sin(2 * np.pi * x).sum(axis=0)))


@pytest.fixture
def small_bricks(monkeypatch):
    monkeypatch.setattr(brick, "FEWEST_UNKNOWNS", 1)
    monkeypatch.setattr(brick, "MOST_PADDING", np.inf)


def system(space, varying):
    """M + K/500 as assembled by DOLFINx, and as a stencil."""
    factor = 1 + varying * 9 * np.sin(7 * space.centroids.sum(axis=0)) ** 2
    entries = MATRIX[np.triu_indices(space.dimension)][:, None] * factor
    matrix = space.assembler.weighted("stiffness", entries / 500)
    matrix.axpy(1.0, space.assembler.mass)
    layout = brick.brick_of(space)
    return matrix, Stencil(layout, layout.entries(matrix)).like(matrix)


def whole(space, vector):
    return np.concatenate(space.comm.allgather(vector.array_r))


def dense(space, matrix):
    shape = matrix.getLocalSize()[0], matrix.getSize()[1]
    rows = scipy.sparse.csr_array(matrix.getValuesCSR()[::-1], shape)
    return np.concatenate(space.comm.allgather(rows.toarray()))


def noise_and_room(matrix):
    x, y = matrix.createVecs()
    x.array[:] = np.random.default_rng(matrix.getComm().rank).normal(size=x.getLocalSize())
    return x, y


def last_run(wave):
    *_, run = wave.march(wave.initial)
    return run


@pytest.mark.parametrize(("cells", "boundary"), BOXES)
def test_products_and_sweeps_are_those_of_the_assembled_matrix(small_bricks, cells, boundary):
    space = mf.Space.box(cells, -0.3, 0.7 * np.arange(1, len(cells) + 1), boundary)
    for varying in (False, True):
        matrix, stencil = system(space, varying)
        is_constant = stencil.getPythonContext().entries.shape[1] == 1
        assert is_constant == (not varying and "neumann" not in boundary)
        S, (x, y) = dense(space, matrix), noise_and_room(matrix)
        stencil.mult(x, y)
        np.testing.assert_allclose(whole(space, y), S @ whole(space, x), atol=1e-13 * S.max())
        if space.has_fixed_nodes and is_constant:
            continue

        # The residual is T_n((1 − (1 + radius) D⁻¹S) / radius) / T_n(1 / radius) times the load.
        root, polynomial = np.sqrt(np.abs(S).sum(axis=1)), Chebyshev(space, stencil)
        values, vectors = np.linalg.eigh(S / np.outer(root, root))
        for reduction in (2, 1e2, 1e3, 1e7):
            polynomial.aim(reduction)
            polynomial.apply(None, x, y)
            radius, degree = polynomial._radius, np.eye(polynomial._sweeps + 1)[-1]
            left = chebval((1 - (1 + radius) * values) / radius, degree)
            left /= chebval(1 / radius, degree)
            expected = root * (vectors @ (left * (vectors.T @ (whole(space, x) / root))))
            residual = whole(space, x) - S @ whole(space, y)
            np.testing.assert_allclose(residual, expected, rtol=0, atol=1e-11)


def test_a_rank_may_have_no_unknowns(small_bricks):
    space = mf.Space.box((30, 6))
    held = space.holding(space.points[0] > 0.2)
    matrix, stencil = system(held, varying=True)
    x, y = noise_and_room(matrix)
    polynomial = Chebyshev(held, stencil)
    polynomial.aim(10)
    polynomial.apply(None, x, y)
    residual = whole(held, x) - dense(held, matrix) @ whole(held, y)
    assert np.linalg.norm(residual) < 0.2 * x.norm()


def ripple(x, t):
    return 2 + np.sin(2 * np.pi * (x[0] - t)) * np.cos(2 * np.pi * x[1])


@pytest.mark.parametrize(
    ("boundary", "medium"),
    [
        ("periodic", {"mu": mf.media.ex2d(3), "damping": 0.5}),
        ("periodic", {"mu": 1.0, "density": ripple}),
        # It is uniform at first, so its stencil changes its layout.
        ("periodic", {"mu": lambda x, t: 1 + (t > 0.1) * ripple(x, t)}),
        (["absorbing", "neumann"], {"mu": ripple}),
    ],
)
@pytest.mark.slow
def test_the_wave_is_that_of_the_assembled_matrices(small_bricks, monkeypatch, boundary, medium):
    runs = []
    for fewest in (1, np.inf):
        monkeypatch.setattr(brick, "FEWEST_UNKNOWNS", fewest)
        space = mf.Space.box((14, 10), boundary=boundary)
        runs.append(last_run(mf.simulate(space, initial=BUMP, duration=0.3, dt=0.05, **medium)))
    assert [run.stepper.solver.polynomial is None for run in runs] == [False, True]
    np.testing.assert_allclose(*(run.displacement() for run in runs), rtol=0, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
def test_one_iteration_solves_a_step_in_any_units(small_bricks, unit):
    space = mf.Space.box((24, 24), upper=unit)
    medium, initial = mf.media.laminate([0.2, 1], unit / 4), mf.rich_initial_data(space)
    wave = mf.simulate(space, medium, initial, duration=unit / 3, dt=unit / 24, tolerance=1e-7)
    assert 8 <= last_run(wave).stepper.solver.iterations <= 10


def test_a_jump_in_time_does_not_spoil_the_preconditioner(small_bricks, options):
    mu = mf.Separable((lambda t: 0.01 if t < 0.1 else 10.0, 1.0))
    wave = mf.simulate(mf.Space.box((20, 20)), mu, BUMP, duration=0.2, dt=0.05)
    iterations = last_run(wave).stepper.solver.iterations
    options["metaid_wave_pc_type"] = "jacobi"
    assert iterations < last_run(wave).stepper.solver.iterations / 3


def test_an_offset_stays_where_it_is(small_bricks):
    # The coordinates are rounded, so that no row of the matrices is quite like another.
    space = mf.Space.box((30, 30), lower=30.1, upper=31.2)
    wave = mf.simulate(space, MATRIX[:2, :2], mf.InitialData(1.0), duration=4, dt=0.04)
    np.testing.assert_allclose(last_run(wave).displacement(), 1.0, rtol=0, atol=2e-11)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet"])
def test_recovery_is_exact_with_stencils(small_bricks, boundary):
    space, mu = mf.Space.box((20, 15), boundary=boundary), MATRIX[:2, :2]
    wave = mf.simulate(space, mu, mf.rich_initial_data(space), duration=0.2, dt=0.02)
    np.testing.assert_allclose(mf.identify(wave, terms="drift").mu, mu, rtol=0, atol=1e-8)
    assert mf.distance(wave, mf.effective_solution(wave, mu)) < 1e-9


def test_petsc_s_own_preconditioners_get_the_matrix_of_each_step(small_bricks, options):
    wave = mf.simulate(mf.Space.box((14, 14)), mf.media.ex2d(3), BUMP, duration=0.3, dt=0.05)
    expected = last_run(wave).displacement()
    options["metaid_wave_ksp_type"], options["metaid_wave_pc_type"] = "preonly", "redundant"
    np.testing.assert_allclose(last_run(wave).displacement(), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("cells", "depth"), [((110, 110), 16), ((3000, 4), None), ((9, 9), None)])
def test_only_boxes_that_gain_have_a_brick(cells, depth):
    assert getattr(brick.brick_of(mf.Space.box(cells)), "depth", None) == depth


@pytest.mark.parametrize("compiler", ["false", "no-such-compiler"])
def test_without_a_compiler_it_says_so_and_goes_on(small_bricks, monkeypatch, recwarn, compiler):
    settings = {"mu": 2.0, "initial": BUMP, "duration": 0.2, "dt": 0.05}
    expected = last_run(mf.simulate(mf.Space.box(30), **settings)).displacement()
    assert not recwarn
    space = mf.Space.box(30)
    if space.comm.rank == space.comm.size - 1:
        monkeypatch.setenv("CC", compiler)
    run = last_run(mf.simulate(space, **settings))
    assert run.stepper.solver.polynomial is None
    np.testing.assert_allclose(run.displacement(), expected, rtol=0, atol=1e-8)
    assert len(recwarn) == (space.comm.rank == 0)
    assert all("[slow-solver]" in str(w.message) and compiler in str(w.message) for w in recwarn)


@pytest.mark.slow
def test_all_ranks_share_one_compilation(small_bricks, monkeypatch, shared_path):
    space = mf.Space.box(30)
    space.assembler.load(())
    monkeypatch.setenv("XDG_CACHE_HOME", str(shared_path))
    assert brick.brick_of(space) is not None
    # One library for constant entries and one for varying ones, and no scratch file.
    assert len(list(shared_path.rglob("*.so"))) == 2
