"""Measured waves against predicted bands. The waves here are written down, not fitted."""

from types import SimpleNamespace

import numpy as np
import pytest
from case_files import case_text

import metaid_fem as mf
from metaid_fem.report.bands_page import comparison_panels
from metaid_fem.workflows.against import compare_with_bands

PI = np.pi
LAYERS = "{laminate = {values = [1, 4], period = 1}}"


def curve_of(frequencies, wavevectors, gaps=()):
    waves = [{"wavevector": np.ravel(k), "decay": 0.01 * np.ravel(k)} for k in wavevectors]
    points = [
        {"frequency": f, "reason": None, "waves": [wave]}
        for f, wave in zip(frequencies, waves, strict=True)
    ]
    return SimpleNamespace(to_dict=lambda: {"points": points, "gaps": gaps})


@pytest.mark.slow
def test_folded_and_unfolded_waves_lie_on_the_bands_and_those_of_a_gap_are_left_out(read):
    f = np.array([0.2, 0.4, 0.9, 1.0])
    k = np.arccos(np.cos(PI * f) * np.cos(PI * f / 2) - 1.25 * np.sin(PI * f) * np.sin(PI * f / 2))
    gap = {"lower": 0.55, "upper": 0.75, "direction": None}
    curve = curve_of([*f, 0.65], [k[0], -k[1], -k[2], 2 * PI - k[3], PI], [gap])
    case = read(case_text(LAYERS, "cells = 1280\nupper = 20\nboundary = 'absorbing'"))
    comparison = compare_with_bands(case.path, curve)
    assert comparison.predicted == pytest.approx(f, rel=1e-3)
    assert "4 measured waves" in comparison_panels(comparison)[0].caption


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wavevectors", "options", "speeds"),
    [
        ([(0.5, 0), (0, 0.5), (0.3, -0.4)], {}, [2, 1, 2.08**0.5]),
        ([0.5, -0.5], {"along": "y"}, [1, 1]),
        ([0.5 - PI / 2], {"along": "x", "period": 4}, [2]),
    ],
)
def test_the_distance_in_a_plane_and_along_an_axis(read, wavevectors, options, speeds):
    curve = curve_of(1.05 * 0.5 * np.array(speeds) / (2 * PI), wavevectors)
    case = read(case_text("[[4, 0], [0, 1]]", "cells = [8, 8]"))
    entries = compare_with_bands(case.path, curve, **options).to_dict()
    assert (entries["distance"], entries["largest_distance"]) == pytest.approx(
        [1 - 1 / 1.05] * 2, 0.01
    )


def test_a_curve_without_waves_or_of_another_dimension_is_refused(read):
    case = read(case_text("1", "cells = 8"))
    with pytest.raises(mf.DataError, match="no travelling wave"):
        compare_with_bands(case.path, curve_of([], []))
    with pytest.raises(mf.InputError, match="is 1D"):
        compare_with_bands(case.path, curve_of([1], [(1, 1)]))
