"""Cases with sources, open boundaries and loss: previewed, recorded, resumed and identified."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import metaid_fem as mf
from metaid_fem.fem.parallel import WORLD, on_root
from metaid_fem.io.cases import read_case
from metaid_fem.report import case_picture
from metaid_fem.workflows.record import record

ROOT = Path(__file__).parents[3]
DRIVEN = """
[mesh]
cells = [24, 8]
upper = [3, 1]
boundary = [[{signal = "tone_burst(t, 1, 2)"}, {kind = "absorbing", width = 0.5}], "periodic"]
[medium]
mu = "1 + 0.5 * (x > 1) + 0.1 * sin(t)"
damping = "0.2 * y"
[[sources]]
at = [1.3, 0.4]
signal = "ricker(t, 1)"
[[sources]]
force = "exp(-200 * ((x - 2)^2 + (y - 0.5)^2)) * sin(5 * t)"
[time]
duration = 2
dt = 0.05
[solver]
tolerance = 1e-12
"""


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    monkeypatch.setattr(case_picture, "DPI", 40)
    monkeypatch.setattr(case_picture, "MOST_PIXELS", 60)


@pytest.mark.filterwarnings("ignore:.thin-layer")
@pytest.mark.on_ranks
def test_a_driven_run_that_is_stopped_on_all_ranks_ends_like_an_unbroken_one(shared_path, stored):
    from mpi4py import MPI

    path, broken, whole = (shared_path / name for name in ("case.toml", "a.xdmf", "b.xdmf"))
    on_root(WORLD, lambda: path.write_text(DRIVEN))
    case, calls = read_case(path), iter(range(1000))
    assert record(case, broken, stop_requested=lambda: next(calls) > 17).status.recorded < 41
    record(case, broken, resume=True)

    def compare():
        record(case, whole, comm=MPI.COMM_SELF)
        assert abs(stored(whole)).max() > 0.1
        np.testing.assert_allclose(stored(broken), stored(whole), atol=1e-8)

    on_root(WORLD, compare)


def facts(text):
    return dict(re.split("  +", line, maxsplit=1) for line in text.splitlines())


def test_inspect_foretells_the_recording(metaid, tmp_path, stored):
    case, out = tmp_path / "case.toml", tmp_path / "r.xdmf"
    case.write_text(DRIVEN.replace("[24, 8]", "[96, 32]"))
    text = metaid("inspect", case, "--out", tmp_path / "case.png")
    metaid("simulate", case, "--out", out)
    told, (snapshots, points) = facts(text), stored(out).shape
    assert told["unknowns"] == f"{96 * 32:,}" and told["steps"].startswith("40 ")
    assert f"{snapshots} snapshots of {points:,} points" in told["disk"]
    size = float(re.match(r"about ([\d.]+) MB", told["disk"])[1])
    assert size == pytest.approx(out.with_suffix(".h5").stat().st_size / 1e6, rel=0.15)
    assert text.count("steps to a period") == 3 and "absorbing layer of width 0.5" in text
    assert Image.open(tmp_path / "case.png").format == "PNG"


@pytest.mark.parametrize("cells", [(40,), (40, 4), (40, 3, 3)])
@pytest.mark.slow
def test_inspect_counts_the_samples_of_the_start_and_animate_shows_it(
    metaid, tmp_path, case_text, cells
):
    case, out, gif = (tmp_path / name for name in ("case.toml", "r.xdmf", "r.gif"))
    start = {"medium": "mu = 4", "initial": 'displacement = "3 + sin(4 * pi * x)"'}
    case.write_text(case_text(cells, duration=0.05, dt=0.01, **start))
    told = facts(metaid("inspect", case, "--out", tmp_path / "case.png"))
    assert "20 cells to the shortest wavelength, 25 steps to a period" in told["sampling"]
    metaid("simulate", case, "--out", out)
    metaid("animate", out, "--out", gif)
    frames = [np.asarray(each.convert("L")) for each in ImageSequence.Iterator(Image.open(gif))]
    assert len(frames) == 6 and np.mean(frames[0][40:] != frames[-1][40:]) > 0.003


def test_inspect_gives_the_size_of_a_job_for_a_cluster(metaid, tmp_path, case_text):
    (tmp_path / "case.toml").write_text(case_text((4000, 4000, 4000)))
    told = facts(metaid("inspect", tmp_path / "case.toml"))
    assert told["unknowns"] == "64,000,000,000" and "too large" in told


@pytest.mark.parametrize("name", ["rods", "spheres"])
@pytest.mark.slow
def test_inspect_draws_a_mesh_file(metaid, tmp_path, name):
    assert "speed" in metaid(
        "inspect", ROOT / f"demos/cases/{name}.toml", "--out", tmp_path / "a.png"
    )
    assert Image.open(tmp_path / "a.png").format == "PNG"


def test_pictures_need_their_own_suffix(metaid, tmp_path):
    (tmp_path / "case.toml").write_text(DRIVEN)
    assert ".png" in metaid(
        "inspect", tmp_path / "case.toml", "--out", tmp_path / "case.toml", status=2
    )
    assert (tmp_path / "case.toml").read_text() == DRIVEN


@pytest.mark.slow
def test_from_a_picture_through_a_shot_to_the_law(metaid, tmp_path):
    shutil.copy(ROOT / "demos/cases/cell.png", tmp_path)
    text = (ROOT / "demos/cases/shot.toml").read_text()
    case, out = tmp_path / "shot.toml", tmp_path / "shot.xdmf"
    # Layers are left out of the fits, which halves their work.
    text = re.sub(r"boundary = .*", "boundary = {width = 5}", text)
    case.write_text(re.sub(r"periods = \d+", "periods = 28", text))
    limit = metaid("homogenize", case, "--json")
    metaid("simulate", case, "--out", out)
    found, curve = (metaid(command, out, "--json") for command in ("identify", "curve"))
    assert not limit["warnings"] and found["inputs"][0]["left_out"] > 0.3
    assert np.all(abs(np.subtract(found["mu"], limit["mu"])) < found["mu_range"])
    speeds = [point["speed"] for point in curve["points"] if point["speed"]]
    assert np.median(speeds) == pytest.approx(np.linalg.det(limit["mu"]) ** 0.25, rel=0.02)
    mapped = metaid("map", out, "--over", "space", "--out", tmp_path)
    assert "left out" in mapped and "source" not in mapped


def test_a_recording_knows_its_source_and_its_layers(tmp_path, case_text, matrices, metaid):
    more = '[[sources]]\nat = [0.5, 0.4]\nsignal = "ricker(t, 3)"'
    text = case_text((32, 32), duration=1.0, more=more, initial="displacement = 0")
    (tmp_path / "a.toml").write_text(text.replace('"periodic"', '["absorbing", "periodic"]'))
    metaid("simulate", tmp_path / "a.toml", "--out", tmp_path / "a.xdmf")
    result = metaid("identify", tmp_path / "a.xdmf", "--keep-sources", "--json")
    assert np.array(result["mu"]) == pytest.approx(matrices[2], abs=1e-6)
    assert 0 < result["inputs"][0]["left_out"] < 0.5
    wave = mf.read_recording(tmp_path / "a.xdmf")
    assert wave.space.periodic_axes == (1,)
    assert mf.identify(wave, keep_sources=True).mu == pytest.approx(matrices[2], abs=1e-6)
