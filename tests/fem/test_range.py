"""The range of the model's error, and refinement."""

import numpy as np
import pytest
from exact_waves import codes

import metaid_fem as mf


def layers(contrast, periods, duration=0.5, boundary="periodic"):
    """The wave, and the limit of its medium, which is 1."""
    space, soft = mf.Space.box(8 * periods, boundary=boundary), (1 + 1 / contrast) / 2
    medium = mf.media.laminate([soft, soft * contrast], 1 / periods)
    return mf.simulate(space, medium, mf.rich_initial_data(space), duration=duration, dt=1 / 200)


def gap(wave, mu):
    return mf.distance(wave, mf.effective_solution(wave, mu))


@pytest.mark.parametrize(
    ("contrast", "periods", "loose"),
    [(4, 32, False), (25, 64, False), (25, 8, True), (100, 8, True)],
)
def test_the_range_holds_the_limit_and_a_wide_one_warns(contrast, periods, loose):
    result = mf.identify(layers(contrast, periods))
    error, width = abs(result.mu.item() - 1), result.mu_range.item()
    assert error < width < max(20 * error, 0.1)
    assert ("loosely-determined" in codes(result)) == loose
    assert loose or error < 0.02


def test_the_range_vanishes_in_a_uniform_medium():
    assert mf.identify(layers(1, 8)).mu_range.item() < 1e-6


@pytest.mark.on_ranks
@pytest.mark.parametrize("boundary", ["periodic", "dirichlet"])
def test_refining_finds_the_closest_wave(boundary):
    wave = layers(10, 8, 0.25, boundary)
    paper, refined = (mf.identify(wave, refine=refine) for refine in (False, True))
    closest = gap(wave, refined.mu)
    assert refined.cost == pytest.approx(closest**2, rel=1e-5)
    assert all(closest < gap(wave, mu) for mu in (paper.mu, 0.99 * refined.mu, 1.01 * refined.mu))


@pytest.mark.slow
def test_engines_and_grids_refine_alike():
    space = mf.Space.box((32, 32))
    medium = mf.media.checkerboard([1, 4], 1 / 8)
    wave = mf.simulate(space, medium, mf.rich_initial_data(space), duration=0.3, dt=0.01)
    wave.velocity = None
    petsc, fourier = (mf.identify(wave, engine=e, refine=True).mu for e in ("petsc", "fourier"))
    u = np.empty((wave.steps + 1, 32, 32))
    u[:, *np.rint(32 * space.points).astype(int)] = [values for _, values in wave]
    grid = mf.identify_grid(u, 0.01, 1 / 32, method="box", boundary="periodic", refine=True)
    assert petsc == pytest.approx(fourier, abs=1e-4)
    assert grid.mu == pytest.approx(fourier, abs=1e-4)
    assert np.abs(mf.identify(wave).mu - fourier).max() > 1e-3


@pytest.mark.filterwarnings("ignore")
def test_refining_never_fits_worse_at_extreme_contrast():
    wave = layers(1e4, 4)
    paper, refined = (mf.identify(wave, refine=r).form.minimiser() for r in (False, True))
    assert gap(wave, refined) <= gap(wave, paper)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"terms": ["mass"]}, "mu alone"), ({"exclude": "x=0.5,r=0.1"}, "masked")],
)
def test_refining_needs_the_effective_wave(options, words):
    with pytest.raises(mf.InputError, match=words):
        mf.identify(layers(2, 4), refine=True, **options)


def test_a_boundary_that_moves_later_has_no_effective_solution():
    class Shaken(mf.Wave):
        def snapshots(self):
            return (np.sin(np.pi * self.space.points[0]) + (n > 2) for n in range(6))

    with pytest.raises(mf.InputError, match="boundary condition"):
        mf.effective_solution(Shaken(mf.Space.box(8, boundary="dirichlet"), 0.1, 5), 1.0)


def test_a_step_that_crosses_the_mesh_warns():
    space = mf.Space.box(16, upper=1e-6)
    with pytest.warns(mf.MetaidWarning, match="long-step"):
        mf.simulate(space, 9e16, mf.rich_initial_data(space), duration=4, dt=1)
