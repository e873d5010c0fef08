import numpy as np
import pytest

from metaid_fem.core.fit import Fit, conclude
from metaid_fem.core.form import QuadraticForm, minimise
from metaid_fem.core.symmetric import multiplicity, to_entries, to_matrix


def indefinite_form(dimension, seed, condition=100.0, terms=()):
    """A form whose free minimiser has at least one negative and one positive eigenvalue."""
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    values = rng.uniform(0.2, 2, dimension) * [-1, 1, rng.choice([-1, 1])][:dimension]
    free = np.append(to_entries(axes * values @ axes.T), rng.normal(size=len(terms)))
    basis = np.linalg.qr(rng.normal(size=(len(free), len(free))))[0]
    A = basis * np.geomspace(1, condition, len(free)) @ basis.T
    return QuadraticForm(A, A @ free, free @ A @ free, dimension, terms)


@pytest.mark.parametrize("terms", [(), ("damping", "mass")])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(9))
def test_the_minimiser_meets_the_optimality_conditions(dimension, seed, terms):
    # μ ⪰ 0, the gradient G ⪰ 0, G : μ = 0, and no gradient along the free terms.
    form = indefinite_form(dimension, seed, 10.0 ** (1 + 2 * (seed % 3)), terms)
    theta, count = minimise(form), len(multiplicity(dimension))
    slope = (form.A @ theta - form.b) / np.linalg.norm(form.b)
    mu = to_matrix(theta[:count], dimension)
    gradient = to_matrix(slope[:count] / multiplicity(dimension), dimension)
    assert np.linalg.eigvalsh(mu)[0] == pytest.approx(0, abs=1e-7)
    assert np.linalg.eigvalsh(gradient)[0] > -1e-8
    assert abs(np.sum(gradient * mu)) < 1e-8
    assert np.abs(slope[count:]).max(initial=0) < 1e-10


def test_clipping_the_eigenvalues_costs_more():
    form = indefinite_form(2, seed=0)
    values, vectors = np.linalg.eigh(to_matrix(np.linalg.solve(form.A, form.b), 2))
    assert form(form.minimiser()) < 0.9 * form(vectors * np.maximum(values, 0) @ vectors.T)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_minimiser_follows_the_units(unit):
    form = indefinite_form(3, seed=1)
    scaled = QuadraticForm(form.A / unit**2, form.b / unit, form.c, 3)
    assert scaled.minimiser() / unit == pytest.approx(form.minimiser(), abs=1e-7)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_minimiser_on_the_edge_is_named(dimension):
    form = indefinite_form(dimension, seed=2)
    result = conclude(Fit("box", form, floor=0 * form.A, misfit=0.0))
    assert [notice.code for notice in result.warnings] == ["on-edge"]
