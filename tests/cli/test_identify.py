"""`metaid identify` on gridded files, from the arguments to the exit status."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from exact_waves import MU, noisy, plane_waves, random_field

from metaid_fem.cli.main import main
from metaid_fem.report import canvas

ROOT = Path(__file__).parents[2]
WAVE = plane_waves((60, 48), MU[1], [(0.3,), (-0.5,), (0.7,)])


def save(name, u, **entries):
    np.savez(name, u=u, axes="txy"[: u.ndim], **{"dt": 1.0, "dx": 1.0} | entries)


@pytest.fixture
def identify(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(canvas, "DPI", 40)
    save("wave.npz", WAVE)

    def run(arguments, status=0):
        assert main(["identify", *arguments.split()]) == status
        return capsys.readouterr()

    return run


def test_table_says_what_was_taken_and_found(identify):
    save("a.npz", noisy(WAVE, 0.05), dt=2.0, dx=4.0, time_unit="ms", length_unit="mm")
    rows = {line[:12].strip(): line[12:].split() for line in identify("a.npz").out.splitlines()}
    (value,), (error,) = rows["mu [mm²/ms²]"], rows["stderr"]
    assert "range" in rows and abs(float(value) - 4 * 0.49) < 4 * float(error) < 0.02
    text = identify("a.npz").out
    assert "2 ms from dt" in text and "covers noise. The range covers model error" in text


def test_json_is_alone_on_standard_output_and_strict(identify):
    save("a.npz", noisy(plane_waves((40, 32, 32), MU[2], [(0.6, 0.3)]), 0.1))
    out, err = identify("a.npz --json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert result["mu"] == [[None, None], [None, None]] and result["rank"] == 1
    assert result["warnings"][0]["code"] == "not-identifiable" and "[not-identifiable]" in err
    n = np.array([2, 1]) / 5**0.5
    assert result["speeds"][0]["forward"] == pytest.approx((n @ MU[2] @ n) ** 0.5, rel=0.01)


@pytest.mark.slow
def test_files_determine_together_what_none_does_alone(identify):
    for name, k in zip("abc", [(0.6, 0.0), (0.0, 0.6), (0.4, 0.4)], strict=True):
        save(f"{name}.npz", noisy(plane_waves((40, 32, 32), MU[2], [k]), 0.01))
    result = json.loads(identify("a.npz b.npz c.npz --json").out)
    assert np.array(result["mu"]) == pytest.approx(MU[2], abs=2e-3)


@pytest.mark.slow
def test_dx_is_in_the_order_x_y_whatever_the_axes(identify):
    np.save("a.npy", random_field((40, 36, 30), MU[2], 2.0).T)
    result = json.loads(identify("a.npy --axes yxt --dt 1 --dx 2,3 --json").out)
    assert np.array(result["mu"]) == pytest.approx(MU[2] * np.outer([2, 3], [2, 3]), rel=1e-3)


@pytest.mark.slow
def test_a_missing_term_is_suggested_and_the_suggestion_works(identify):
    u = random_field((120, 96), MU[1], 2.5, drift=[0.2])
    np.savez("a.npz", u=u[:, ::-1], t=np.arange(120.0), x=np.arange(96.0)[::-1])
    assert "suggested  --terms drift," in identify("a.npz --out out").out
    assert "--terms drift, as drift would explain" in Path("out/report.html").read_text("utf-8")
    result = json.loads(identify("a.npz --terms drift --json").out)
    assert result["terms"]["drift"] == pytest.approx([0.2], rel=1e-3)


def test_box_on_a_periodic_grid(identify):
    save("a.npz", plane_waves((400, 256), MU[1], [(2 * np.pi / 256,)]))
    result = json.loads(identify("a.npz --method box --boundary periodic --json").out)
    assert result["method"] == "box" and result["mu"][0] == pytest.approx([0.49], rel=0.01)


def test_the_meep_recording_gives_rayleighs_permittivity(identify):
    result = json.loads(identify(f"{ROOT}/demos/meep/rods.h5 --json").out)
    f, t = np.pi * 0.35**2, 7 / 5
    permittivity = 1 + 2 * f / (t - f - 0.305827 * f**4 / t)
    assert np.array(result["mu"]) == pytest.approx(np.eye(2) / permittivity, abs=2e-3)
    assert not result["warnings"]


def kinds(value):
    if isinstance(value, dict):
        return {f"{key}.{kind}" for key, item in value.items() for kind in kinds(item)}
    if isinstance(value, list):
        return {"list", *(f"list.{kind}" for item in value for kind in kinds(item))}
    return {type(value).__name__}


@pytest.mark.slow
def test_result_json_keeps_every_key_of_version_1(identify):
    save("a.npz", noisy(WAVE, 0.05), time_unit="s", length_unit="m")
    identify("a.npz --out new/folder --terms drift,damping --crop t=2: --band 0.01:0.2 --dx 2")
    saved = json.loads(Path("new/folder/result.json").read_text("utf-8"))
    first = json.loads((ROOT / "tests/fixtures/result-v1.json").read_text("utf-8"))
    assert saved["format_version"] == first["format_version"] == 1
    assert kinds(first) <= kinds(saved)
    assert saved["options"].items() >= first["options"].items()
    assert saved["inputs"][0]["sha256"] == hashlib.sha256(Path("a.npz").read_bytes()).hexdigest()
    assert Path("new/folder/report.html").read_text("utf-8").count("<img") == 6


@pytest.mark.slow
def test_a_failed_picture_costs_no_result_and_leaves_no_old_report(identify, monkeypatch):
    Path("report.html").write_text("old")
    monkeypatch.setattr("metaid_fem.report.html.to_png", lambda figure: 1 / 0)
    assert "could not be made" in identify("wave.npz --out .").err
    assert json.loads(Path("result.json").read_text())["mu"][0] == pytest.approx([0.49])
    assert not Path("report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "FILE"),
        ("absent.npy", "no such file"),
        (".", "folder"),
        ("wave.npz a.xdmf", "two kinds apart"),
        ("wave.npz --js", "unrecognized"),
        ("wave.npz --dt 0", "above zero"),
        ("wave.npz --dt nan", "not a positive number"),
        ("wave.npz --dx 1,2", "the field is 1D"),
        ("wave.npz --axes xy", "must hold t"),
        ("wave.npz --axes txy", "does not fit"),
        ("wave.npz --var v", "Choose from: u"),
        ("wave.npz --crop y=1:", "the axes are t, x"),
        ("wave.npz --crop t=90:", "leaves 0 of the 60"),
        ("wave.npz --crop t=:3", "too short"),
        ("wave.npz --band 3:2", "lower end first"),
        ("wave.npz --terms viscosity", "no term"),
        ("wave.npz --method box", "periodic"),
        ("wave.npz --out wave.npz/out", "not a folder"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(identify, arguments, message):
    out, err = identify(f"--out out {arguments}", status=2)
    assert not out and err.count("\n") == 1 and message in err
    assert not Path("out").exists()


def test_a_faulty_sample_is_named_by_its_place_in_the_file(identify):
    u = WAVE.copy()
    u[:, 30] = np.inf
    save("a.npz", u)
    assert "x=30" in identify("a.npz", status=2).err
    assert "count from the first sample kept" in identify("a.npz --crop x=5:", status=2).err
    result = json.loads(identify("a.npz --crop x=:30 --json").out)
    assert result["mu"][0] == pytest.approx([0.49], rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("--help", "numpy"), ("identify wave.npz", "dolfinx mpi4py petsc4py matplotlib")],
)
def test_nothing_heavy_is_imported(identify, launch, arguments, unwanted):
    log = launch(1, "-X", "importtime", "-m", "metaid_fem", *arguments.split()).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "argparse" in imported and not imported & set(unwanted.split())


def test_a_closed_pipe_ends_quietly(identify, launch):
    command = [sys.executable, "-m", "metaid_fem", "identify", "wave.npz"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=launch.environment, **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.stack
def test_under_mpirun_one_rank_speaks_and_the_status_is_kept(launch):
    def metaid(*arguments, status=0, ranks=3):
        return launch(ranks, "-m", "metaid_fem", *arguments, status=status)

    assert json.loads(metaid("identify", ROOT / "demos/meep/rods.h5", "--json").stdout)["rank"] == 3
    assert metaid("--help", ranks=2).stdout.count("usage:") == 1
    for arguments in (["identify"], ["identify", "absent.h5"], ["inspect", "absent.h5"]):
        assert metaid(*arguments, status=2).stderr.count("metaid: error:") == 1
