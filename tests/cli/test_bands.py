import csv
import json

import numpy as np
import pytest
from case_files import DEMOS, ROOT, case_text, mesh_key
from mpi4py import MPI

PI = np.pi


@pytest.mark.slow
def test_the_files_hold_what_is_printed(metaid, read, tmp_path):
    case = read(case_text("'1 + 0.2 * sin(2*pi*t/3)'\ntime_period = 3", "cells = 16"))
    printed = metaid("bands", case.path, "--bands", 1, "--json", "--out", tmp_path / "out")
    saved = json.loads((tmp_path / "out/bands.json").read_text())
    assert saved["format_version"] == 1 and saved.items() >= printed.items()
    rows = list(csv.DictReader((tmp_path / "out/bands.csv").read_text().splitlines()))
    for column, key in (("kx", "wavevectors"), ("frequency", "frequencies"), ("growth", "growth")):
        assert [[float(row[column])] for row in rows] == printed[key]
    page = (tmp_path / "out/report.html").read_text()
    assert page.count("<img") == 2 and "Gap in wavenumber" in page


def test_the_first_format_keeps_its_keys_and_their_meaning(metaid, read):
    stored = json.loads((ROOT / "tests/fixtures/bands-v1.json").read_text())
    now = metaid("bands", read(stored["case"]).path, "--bands", 2, "--json")
    assert set(stored) - {"format_version", "version", "case"} <= set(now)
    assert now["gaps"] == [pytest.approx(gap) for gap in stored["gaps"]]
    for key in ("wavevectors", "frequencies", "growth", "mu", "drift", "cell"):
        assert np.array(now[key]) == pytest.approx(np.array(stored[key]))


@pytest.mark.slow
def test_wavevectors_may_be_negative_and_lie_beyond_the_zone(metaid, read):
    case = read(case_text("[[4, 0], [0, 1]]", "cells = [8, 8]"))
    flags = ["--bands", "1", "--wavevector", "-0.1,0", "--wavevector", "6.283185307,-.1"]
    bands = metaid("bands", case.path, *flags, "--json")
    assert bands["wavevectors"] == [[-0.1, 0], [6.283185307, -0.1]]
    assert np.ravel(bands["frequencies"]) == pytest.approx([0.1 / PI, 0.05 / PI], rel=1e-4)
    assert "(-0.1, 0)" in metaid("bands", case.path, *flags)
    assert "the cell is 2D" in metaid("bands", case.path, "--wavevector", 1, status=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mu", "mesh", "cell"),
    [
        ("'2 + sin(2*pi*x)'", "cells = 96\nupper = 3", [3]),
        ("'2 + sin(2*pi*x)'", "cells = 500\nupper = 12\nboundary = 'absorbing'", [1]),
        ("'2 + sin(2*pi*x) + (abs(x - 5) < 0.05)'", "cells = 240\nupper = 12", [12]),
        ("{laminate = {values = [1, 4], period = 0.125}}", "cells = [64, 64]", [0.125, 0.125]),
        ("'4 + 0.1 * sin(2*pi*t)'\ntime_period = 1", "cells = 200\nupper = 10", [1]),
        ("{tags = {rod = 2, background = 1}}", f"{mesh_key('rods')}\ntile = 12", [1, 1]),
    ],
)
def test_a_box_of_many_periods_is_cut_to_one(metaid, read, mu, mesh, cell):
    k = ",".join(["0.1"] * len(cell))
    bands = metaid(
        "bands", read(case_text(mu, mesh)).path, "--bands", 1, "--wavevector", k, "--json"
    )
    assert bands["cell"] == pytest.approx(cell)


@pytest.mark.parametrize("name", ["shot", pytest.param("spheres", marks=pytest.mark.slow)])
def test_pictures_and_meshes_have_the_slope_of_their_limit(metaid, name):
    k = np.array([0.01, -0.02, 0.005][: 2 + (name == "spheres")])
    flags = ["--bands", 1, "--wavevector", ",".join(map(str, k)), "--json"]
    bands = metaid("bands", DEMOS / f"{name}.toml", *flags)
    assert (2 * PI * bands["frequencies"][0][0]) ** 2 == pytest.approx(k @ bands["mu"] @ k, 1e-4)


@pytest.mark.slow
def test_damping_is_named_and_walls_are_refused(metaid, read):
    damped = read(case_text("1\ndamping = 0.1", "cells = 64"))
    (notice,) = metaid("bands", damped.path, "--wavevector", 1, "--json")["warnings"]
    assert notice["code"] == "damping-ignored"
    walled = read(case_text("1", "cells = 8\nboundary = 'neumann'"))
    assert "needs a periodic cell" in metaid("bands", walled.path, status=2)


@pytest.mark.on_ranks
@pytest.mark.slow
def test_one_rank_prints_the_table(metaid):
    out = metaid("bands", DEMOS / "laminate.toml", "--bands", 1, "--wavevector", "1,1")
    assert out.count("band 1") == (MPI.COMM_WORLD.rank == 0)
