"""`metaid curve`, from files to the table, the JSON, the CSV and the report."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from curve_fields import diffuse, grid, scattered, with_noise
from exact_waves import MU, relative_error

from metaid_fem.cli.main import main
from metaid_fem.report import canvas

ROOT = Path(__file__).parents[3]
FREQUENCIES = [0.05, 0.06, 0.07]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(canvas, "DPI", 40)
    u = np.array([diffuse(grid(32, 32), MU[2], f) for f in FREQUENCIES])
    np.savez("<b>.npz", u=with_noise(u, 0.05), axes="fxy", frequency=FREQUENCIES, dx=1.0)

    def command(arguments, status=0):
        assert main(arguments.split()) == status
        return capsys.readouterr()

    return command


def test_the_files_hold_what_is_printed(run):
    printed = json.loads(run("curve <b>.npz --json --out out").out, parse_constant=pytest.fail)
    saved = json.loads(Path("out/curve.json").read_text())
    assert saved["points"] == printed["points"]
    assert all(relative_error(np.array(p["mu"]), MU[2]) < 0.01 for p in saved["points"])
    table = list(csv.DictReader(Path("out/curve.csv").read_text().splitlines()))
    assert [float(row["speed"]) for row in table] == [p["speed"] for p in saved["points"]]
    page = Path("out/report.html").read_text()
    assert "data:image" in page and "<b>.npz" not in page

    stored = json.loads((ROOT / "tests/fixtures/curve-v1.json").read_text())
    assert stored["format_version"] == saved["format_version"] == 1
    assert set(stored) <= set(saved) and set(stored["points"][0]) <= set(saved["points"][0])


def test_the_table_names_the_time_convention(run):
    assert "Time convention: exp(-iwt)" in run("curve <b>.npz").out


def test_identify_sends_a_complex_field_to_curve(run):
    assert "metaid curve" in run("identify <b>.npz", status=2).err


def test_a_long_table_of_scattered_sensors(run):
    points = scattered(250, 50)
    u = diffuse(points, MU[2], 0.05)
    np.savetxt("a.csv", np.c_[points, u.real, u.imag], delimiter=",", header="x,y,re,im")
    (point,) = json.loads(run("curve a.csv --frequency 0.05 --json").out)["points"]
    assert relative_error(np.array(point["mu"]), MU[2]) < 1e-3


@pytest.mark.parametrize("flags", ["--branches 0", "--band 1:2"])
def test_bad_flags_get_one_message(run, flags):
    assert run(f"curve <b>.npz {flags}", status=2).err.count("metaid:") == 1


@pytest.mark.slow
def test_the_limit_of_the_meep_example_is_closer_to_rayleigh_than_identify(run):
    rods, rayleigh = ROOT / "demos/meep/rods.h5", 0.5675 * np.eye(2)
    limit = json.loads(run(f"curve {rods} --json").out)["long_wave"]["mu"]
    mean = json.loads(run(f"identify {rods} --json").out)["mu"]
    assert relative_error(np.array(limit), rayleigh) < relative_error(np.array(mean), rayleigh)
