import json
from pathlib import Path

import pytest

DEMO = Path(__file__).parents[2] / "demos" / "nonreciprocal.py"
FORWARD, BACKWARD = 1.09950, 1.01837  # the limit at c = 0.4


def test_the_speeds_meet_the_closed_form(launch, tmp_path):
    launch(2, DEMO, "--kappa", 64, "--speed", 0.4, "--out", "out")
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    (row,) = results["rows"]
    limits = row["forward_limit"], row["backward_limit"]
    assert limits == pytest.approx((FORWARD, BACKWARD), abs=1e-5)
    assert (row["forward"], row["backward"]) == pytest.approx(limits, rel=0.01)
    assert row["forward"] - row["backward"] == pytest.approx(FORWARD - BACKWARD, rel=0.15)
    coarse, middle, fine = (abs(control["drift"]) for control in results["only_mu"])
    assert coarse > middle > 2 * fine
    assert fine < 0.1 * row["drift"]
    assert (tmp_path / "out" / "nonreciprocal.png").read_bytes().startswith(b"\x89PNG")


def test_a_modulation_as_fast_as_the_waves_is_refused(launch):
    assert "up to 0.7" in launch(1, DEMO, "--speed", 1.0, status=2).stderr
