"""The table that `metaid identify` prints."""

import math
from dataclasses import replace

import pytest

from metaid_fem.core.result import MissingTerm
from metaid_fem.report.table import format_result, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.6280712, 0.000204, "0.62807 ± 0.00020"),
        (1234.5, 12.0, "1234 ± 12"),
        (-2e-5, 0.0016, "-2e-05 ± 0.0016"),
        (1.0, 1e-13, "1.0000000 ± 1.0e-13"),
        (0.25, math.nan, "0.25"),
        (math.nan, math.nan, "undetermined"),
    ],
)
def test_a_value_has_the_digits_that_its_error_allows(value, error, text):
    assert with_error(value, error) == text


def test_drift_gives_two_speeds_and_a_suggestion_keeps_the_fitted_terms(result_of):
    result = replace(result_of(1.44, drift=[0.35]), missing_term=MissingTerm("mass", 0.8))
    text = " ".join(format_result(replace(result, noise=math.nan), ("m", "s")).split())
    assert "speed [m/s] 1.6 forward, 0.9 backward" in text
    assert "--terms drift,mass, as mass would explain 80% of the residual" in text
    assert "nan" not in text
