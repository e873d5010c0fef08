"""The cause of a poor fit is named, with its place or time."""

import tracemalloc

import numpy as np
import pytest
from causes import CAUSES, make, named, smooth, solve
from causes_on_meshes import Sampled, make_on_mesh
from exact_waves import MU, codes, noisy, plane_waves, random_field, relative_error

import metaid_fem as mf
from metaid_fem.data.field import Grid, Times, Wavefield
from metaid_fem.estimators.diagnosis.sketch import Sketcher
from metaid_fem.workflows.identify_grid import identify_fields

pytestmark = pytest.mark.filterwarnings("ignore::metaid_fem.MetaidWarning")


def assert_names(result, cause, case, within):
    assert named(result) == {cause} - {"none"}
    assert (result.missing_term and result.missing_term.name) == case.term
    data = next((notice.data for notice in result.warnings if "cause" in notice.data), {})
    if "regions" in data:
        assert data["regions"][0].contains(np.array(case.place))
    elif cause == "time" or len(case.place) > 1:
        assert data["place"] == pytest.approx(case.place, abs=within)


@pytest.mark.parametrize(("dimension", "seed", "level"), [(1, 1, 0), (1, 5, 0.2), (2, 2, 0.1)])
@pytest.mark.parametrize("cause", [*CAUSES, "none"])
@pytest.mark.slow
def test_the_cause_is_named_on_a_grid(cause, dimension, seed, level):
    case = make(cause, dimension, seed)
    assert_names(mf.identify_grid(noisy(case.u, level), 1, 1), cause, case, within=6)


@pytest.mark.on_ranks
@pytest.mark.parametrize("cause", [*CAUSES, "none"])
@pytest.mark.slow
def test_the_cause_is_named_on_a_mesh(cause):
    case = make_on_mesh(cause, *((2, 4) if cause in ("space", "source") else (1, 1)))
    assert_names(mf.identify(case.u), cause, case, within=0.1)


def test_the_diagnosis_does_not_depend_on_units():
    u = make("time", 1, 1).u
    plain, scaled = mf.identify_grid(u, 1, 1), mf.identify_grid(1e-20 * u, 1e-15, 1e-7)
    (first,), (second,) = (
        [n.data["place"] for n in r.warnings if "place" in n.data] for r in (plain, scaled)
    )
    assert second == pytest.approx(np.multiply(first, 1e-15))


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_a_source_is_left_out_unless_it_is_to_be_kept(seed):
    u = noisy(make("source", 2, seed).u, 0.05)
    found, kept = (mf.identify_grid(u, 1, 1, keep_sources=keep) for keep in (False, True))
    assert codes(found) == ["source-excluded"] and "source-inside" in codes(kept)
    assert relative_error(found.mu, 0.5 * np.eye(2)) < 0.015
    (region,) = next(n.data["regions"] for n in kept.warnings if n.code == "source-inside")
    assert mf.identify_grid(u, 1, 1, exclude=str(region)).mu == pytest.approx(found.mu, abs=1e-4)


@pytest.mark.on_ranks
def test_the_values_at_excluded_nodes_do_not_matter():
    u = random_field((40, 24, 24), MU[2], 3.0)
    spoilt = u.copy()
    spoilt[:, 11:13, 11:13] = np.random.default_rng(0).normal(size=(40, 2, 2))
    clean, result = (
        mf.identify(Sampled(each), exclude="x=11.5,y=11.5,r=7") for each in (u, spoilt)
    )
    assert result.mu == pytest.approx(clean.mu, abs=1e-3)
    assert relative_error(result.mu, MU[2]) < 0.02


@pytest.mark.parametrize("level", [0, 0.2])
def test_no_term_is_suggested_for_two_speeds_at_one_frequency(level):
    slow, fast = (
        plane_waves((120, 120), MU[1] * m, [[0.5 / m**0.5], [-0.5 / m**0.5]]) for m in (1, 3)
    )
    result = mf.identify_grid(noisy(slow + fast, level), 1, 1)
    assert named(result) == {"waves"} and result.missing_term is None


def test_two_speeds_are_named_when_the_waves_are_short_and_noisy():
    omegas = np.random.default_rng(0).uniform(0.15, 0.6, (60, 1)) * np.resize([1, -1], (60, 1))
    slow, fast = (plane_waves((400, 160), np.eye(1) * c**2, omegas / c) for c in (0.7, 1.6))
    assert named(mf.identify_grid(noisy(slow + fast / 2, 0.1), 1, 1)) == {"waves"}


def test_a_term_that_another_would_replace_is_not_suggested():
    u = plane_waves((120, 120), MU[1], [[0.3], [-0.3], [0.6], [-0.6]], mass=0.02)
    result = mf.identify_grid(u, 1, 1)
    assert "dispersive" in codes(result) and result.missing_term is None


def test_a_solver_that_damps_short_waves_is_named():
    # Backward Euler multiplies a wave of frequency ω by 1/(1 + i ω dt) in each step.
    k = 2 * np.pi * np.fft.fftfreq(128)
    start = np.fft.fft(smooth((128,), 2.0, np.random.default_rng(0)))
    u = np.fft.ifft(start / (1 + 0.7j * np.abs(k) / 4) ** (4 * np.arange(100)[:, None])).real
    for result in mf.identify_grid(u, 1, 1), mf.identify(Sampled(u)):
        assert "loses-energy" in codes(result) and result.missing_term is None


def test_a_cause_outside_the_band_is_not_named():
    long = plane_waves((300, 100), MU[1], [[0.2], [-0.25], [0.3]], damping=0.01)
    short = plane_waves((300, 100), 9 * MU[1], [[0.5], [-0.55]])
    assert mf.identify_grid(long + short, 1, 1).missing_term is None
    assert mf.identify_grid(long + short, 1, 1, band=(0, 0.08)).missing_term.name == "damping"


def test_the_record_that_differs_is_named():
    u = noisy(random_field((150, 128), MU[1], 2.5), 0.1)
    result = identify_fields(
        [Wavefield(u, Times(dt), Grid((1.0,))) for dt in (1.0, 1.0, 1.05)]
    ).result
    assert codes(result) == ["not-uniform"] and "field 3" in result.warnings[0].message


@pytest.mark.slow
def test_a_late_change_in_a_long_record_is_found():
    start = smooth((64,), 2.0, np.random.default_rng(0))
    u = solve((9000, 64), lambda t: 0.5 if t < 7000 else 0.3, start, substeps=1)
    (notice,) = (n for n in mf.identify_grid(u, 1, 1).warnings if n.code == "not-uniform")
    assert notice.data["place"] == pytest.approx([7000], abs=600)


@pytest.mark.parametrize("omega", [0.001, 0.5])
def test_a_sketch_does_not_grow_with_the_steps(omega):
    peaks = []
    for steps in 500, 5000:
        tracemalloc.start()
        sketcher = Sketcher((64,), samples=64 * 256)
        for step in range(steps):
            sketcher.add(np.sin(np.arange(64) / 3 - omega * step))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    values, numbers = sketcher.held()
    times = sketcher.stride * numbers + (sketcher.stride - 1) / 2
    assert peaks[1] < 1.2 * peaks[0] and times[-1] > 0.7 * steps
    assert values[:, 0] == pytest.approx(np.sin(-omega * times), abs=1e-3)
