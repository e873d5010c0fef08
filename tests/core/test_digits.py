import math

import numpy as np
import pytest

from metaid_fem.core.digits import rounded, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.6280712, 0.000204, "0.62807 ± 0.00020"),
        (1234.5, 12.0, "1234 ± 12"),
        (1234.5, 120.0, "1.23e+03 ± 1.2e+02"),
        (-2e-5, 0.0016, "0.0000 ± 0.0016"),
        (0.99996, 0.0996, "1.00 ± 0.10"),
        (9.6923e15, 4.64e15, "9.7e+15 ± 4.6e+15"),
        (3e9, 4.64e15, "0 ± 4.6e+15"),
        (1.0, 1e-13, "1.0000000 ± 1.0e-13"),
        (0.25, math.nan, "0.25"),
        (math.nan, math.nan, "undetermined"),
    ],
)
def test_a_value_has_the_digits_that_its_error_allows(value, error, text):
    assert with_error(value, error) == text


def test_rounding_costs_a_small_part_of_the_error_at_any_scale():
    random = np.random.default_rng(0)
    for scale in 10 ** random.uniform(-30, 30, 500):
        value, error = scale * random.normal(), scale * 10 ** random.uniform(-5, 2)
        assert abs(float(rounded(value, error)) - value) <= 0.051 * error
