"""The table that `metaid identify` prints."""

import math
from dataclasses import replace

from metaid_fem.core.result import MissingTerm
from metaid_fem.report.table import format_result


def test_drift_gives_two_speeds_and_a_suggestion_keeps_the_fitted_terms(result_of):
    result = replace(result_of(1.44, drift=[0.35]), missing_term=MissingTerm("mass", 0.8))
    text = " ".join(format_result(replace(result, noise=math.nan, units=("m", "s"))).split())
    assert "speed [m/s] 1.6 forward, 0.9 backward" in text
    assert "--terms drift,mass, as mass would explain 80% of the residual" in text
    assert "nan" not in text
