import numpy as np
import pytest

from metaid_fem import InputError
from metaid_fem.core.form import form_from_gram
from metaid_fem.core.law import Law


def form_of(rows, law):
    return form_from_gram(rows.T @ rows, law)


def test_the_cost_is_the_squared_residual():
    rows = np.random.default_rng(0).normal(size=(20, 6))
    cost = form_of(rows, Law(2, ("drift",)))([[2, 0.5], [0.5, 1]], {"drift": [3, 4]})
    assert cost == pytest.approx(np.sum((rows @ [2, 0.5, 1, 3, 4, -1]) ** 2))


def test_forms_that_each_fix_too_little_add_up_to_the_matrix():
    mu = np.array([[0.5, 0.1], [0.1, 0.3]])
    rows = np.array(
        [[a * a, 2 * a * b, b * b, (a, b) @ mu @ (a, b)] for a, b in [(1, 0), (0, 1), (1, 2)]]
    )
    first, second = form_of(rows[:1], Law(2)), form_of(rows[1:], Law(2))
    assert (first + second).minimiser() == pytest.approx(mu)
    assert (first + second)(1.0) == pytest.approx(first(1.0) + second(1.0))
    assert first.minimiser() == pytest.approx(np.diag([0.5, 0]))


def test_forms_of_different_laws_do_not_add():
    rows = np.eye(4)
    with pytest.raises(InputError, match="cannot be added"):
        form_of(rows, Law(2)) + form_of(rows, Law(1, ("damping", "mass")))
