import numpy as np
import pytest

from metaid_fem import InputError
from metaid_fem.core.law import Law, parse_terms


def test_terms_take_the_order_of_the_law():
    assert parse_terms("mass, drift,mass,") == parse_terms(["drift", "mass"]) == ("drift", "mass")
    with pytest.raises(InputError, match=r"no term 'dampng'.*damping"):
        parse_terms("dampng")


def test_the_parameters_are_the_upper_triangle_and_then_the_terms():
    law = Law(2, ("damping", "drift", "dispersion"))
    theta = law.pack([[1, 2], [2, 3]], {"drift": [5, 6], "damping": 4})
    assert theta.tolist() == [1, 2, 3, 4, 5, 6, 0]
    mu, terms = law.unpack(theta)
    assert mu.tolist() == [[1, 2], [2, 3]]
    assert (terms["damping"], terms["drift"].tolist(), terms["dispersion"]) == (4, [5, 6], 0)


@pytest.mark.parametrize(
    ("mu", "terms", "message"),
    [
        (np.eye(3), None, "shape"),
        ([[1, 2], [0, 1]], None, "symmetric"),
        (np.nan, None, "finite"),
        (1.0, {"mass": 1}, "not fitted"),
    ],
)
def test_parameters_outside_the_law_are_refused(mu, terms, message):
    with pytest.raises(InputError, match=message):
        Law(2).pack(mu, terms)
