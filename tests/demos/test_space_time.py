import importlib.util
import json
from pathlib import Path

import pytest

DEMO = Path(__file__).parents[2] / "demos" / "space_time.py"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metaid_fem.MetaidWarning")
def test_the_fields_give_back_what_the_cells_predict(tmp_path, monkeypatch):
    specification = importlib.util.spec_from_file_location("demo", DEMO)
    demo = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(demo)
    # Half the cells and half the steps, at the same sensors and times.
    vars(demo).update(CELLS=12, DT=0.08, EVERY=5)
    monkeypatch.setattr("sys.argv", ["demo", "--out", str(tmp_path / "out")])
    demo.main()
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    for summary in results.values():
        assert summary["largest_distance"] < 0.02
        assert summary["waves_compared"] > 0.75 * summary["waves"] > 25
        assert summary["mu_identified"] == pytest.approx(summary["mu_predicted"], rel=5e-3)
    travelling, crystal = results.values()
    predicted = {gap["direction"][0]: gap for gap in travelling["gaps_predicted"]}
    assert {gap["direction"] for gap in travelling["gaps_measured"]} == {-1, 1}
    for gap in travelling["gaps_measured"]:
        around = predicted[gap["direction"]]
        assert around["lower"] - 0.01 < gap["lower"] <= gap["upper"] < around["upper"] + 0.01
    assert crystal["growth_simulated"] == pytest.approx(crystal["growth_predicted"], rel=0.01)
    assert (tmp_path / "out" / "space_time.png").read_bytes().startswith(b"\x89PNG")
