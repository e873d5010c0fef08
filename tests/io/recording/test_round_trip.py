"""What is recorded comes back, on any number of ranks, and a stop changes nothing."""

import itertools
import warnings

import numpy as np
import pytest
from mpi4py import MPI

import metaid_fem as mf
from metaid_fem.fem.parallel import WORLD, on_root
from metaid_fem.workflows.record import record

pytestmark = pytest.mark.on_ranks
MODULATED = 'mu = "2 + sin(2*pi*(x - 0.4*t))"\ndensity = "1.5 + 0.5*sin(2*pi*(y - t))"'


def stop_at(step):
    # The first question comes before the run.
    questions = itertools.count(-1)
    return lambda: next(questions) >= step


@pytest.mark.parametrize(
    ("cells", "boundary"),
    [((16,), "dirichlet"), ((8, 7), "periodic"), ((8, 7), "neumann"), ((4, 4, 5), "periodic")],
)
def test_constant_matrix_comes_back(make_case, shared_path, matrices, cells, boundary):
    record(make_case(cells, boundary=boundary), shared_path / "r.xdmf")
    wave = mf.read_recording(shared_path / "r.xdmf")
    assert (wave.space.boundary, wave.native, wave.steps) == (boundary, True, 20)
    result = mf.identify(wave)
    np.testing.assert_allclose(result.mu, matrices[len(cells)], atol=1e-8)
    assert not result.warnings


def test_points_values_and_velocity_belong_together(make_case, shared_path):
    initial = 'displacement = "cos(3*x) + y"\nvelocity = "x*y"'
    record(make_case(boundary="neumann", initial=initial), shared_path / "r.xdmf")
    wave = mf.read_recording(shared_path / "r.xdmf")
    (x, y), (time, values) = wave.space.points, next(iter(wave))
    assert time == 0
    np.testing.assert_allclose(values, np.cos(3 * x) + y, atol=1e-14)
    np.testing.assert_allclose(wave.velocity, x * y, atol=1e-14)


def test_window_and_every(make_case, shared_path, stored):
    whole, part = shared_path / "whole.xdmf", shared_path / "part.xdmf"
    record(make_case((8, 8)), whole)
    window = "[record]\nevery = 3\nlower = [0.25, 0.1]\nupper = [0.75, 2]"
    record(make_case((8, 8), more=window), part)
    expected = stored(whole).reshape(21, 9, 9)[::3, 2:7, 1:]
    np.testing.assert_allclose(stored(part).reshape(7, 5, 8), expected, atol=1e-12)
    wave = mf.read_recording(part)
    assert (wave.space.boundary, wave.native, wave.velocity) == ("window", False, None)
    assert wave.dt == pytest.approx(0.06)


def test_crop_is_a_window_with_an_unknown_start(make_case, shared_path, matrices):
    record(make_case((8, 8)), shared_path / "r.xdmf")
    wave = mf.read_recording(shared_path / "r.xdmf", crop="t=5:-2,x=0.25:,y=:0.8")
    assert (wave.space.boundary, wave.steps, wave.velocity) == ("window", 13, None)
    assert wave.start == pytest.approx(0.1)
    np.testing.assert_allclose([wave.space.lower, wave.space.upper], [[0.25, 0], [1, 0.75]])
    np.testing.assert_allclose(mf.identify(wave).mu, matrices[2], atol=1e-8)
    assert not mf.read_recording(shared_path / "r.xdmf", crop="t=::2").native


def test_stops_and_other_rank_counts_change_nothing(make_case, shared_path, stored):
    case = make_case(medium=MODULATED, more="[record]\nevery = 2")
    broken, unbroken = shared_path / "broken.xdmf", shared_path / "unbroken.xdmf"
    record(case, unbroken)
    assert record(case, broken, stop_requested=stop_at(7)).status.recorded == 4
    assert "incomplete" in mf.read_recording(broken).notices
    alone = {"resume": True, "stop_requested": stop_at(5), "comm": MPI.COMM_SELF}
    assert on_root(WORLD, lambda: record(case, broken, **alone)).status.step == 12
    steps = []
    record(case, broken, resume=True, on_step=lambda step, _: steps.append(step))
    assert steps == list(range(12, 21))
    np.testing.assert_allclose(stored(broken), stored(unbroken), atol=1e-8)
    assert "incomplete" not in mf.read_recording(broken).notices


def test_warnings_of_the_run_survive_a_stop(make_case, shared_path):
    case = make_case((32,), medium='mu = "1 + 0.9*sin(4*pi*t)"', duration=12, dt=0.04)
    path = shared_path / "r.xdmf"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mf.MetaidWarning)
        # The growth is judged against the early steps, which only the checkpoint remembers.
        assert not record(case, path, stop_requested=stop_at(35)).status.warnings
        assert record(case, path, resume=True, stop_requested=stop_at(264)).status.warnings
        record(case, path, resume=True)
    assert list(mf.read_recording(path).notices) == ["parametric-growth"]


def test_a_refusal_reaches_every_rank(make_case, shared_path):
    record(make_case(), shared_path / "r.xdmf")
    with pytest.raises(mf.InputError, match="has changed"):
        record(make_case(dt=0.01), shared_path / "r.xdmf", resume=True)
    with pytest.raises(mf.InputError, match="No cell lies"):
        mf.read_recording(shared_path / "r.xdmf", crop="x=2:3")
