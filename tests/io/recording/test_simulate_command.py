"""`metaid simulate` never loses a recording, and the stored format stays readable."""

import errno
import hashlib
import itertools
import json
import os
import shutil
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
import tifffile

from metaid_fem import MetaidWarning
from metaid_fem.io.cases import read_case
from metaid_fem.io.recording import place
from metaid_fem.workflows.record import record

FIXTURES = Path(__file__).parents[2] / "fixtures" / "recordings"
SIMULATE = ("simulate", "case.toml", "--out", "r.xdmf")
OUT = Path("r.xdmf")


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch, case_text):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(case_text())
    return Path("case.toml")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".toml"}


def listed(path):
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        points, _ = reader.read_points_cells()
        return points, [reader.read_data(step) for step in range(reader.num_steps)]


def test_another_reader_finds_all_steps(metaid, stored):
    metaid(*SIMULATE)
    points, steps = listed(OUT)
    assert points.shape == (72, 2)
    np.testing.assert_allclose([time for time, *_ in steps], 0.02 * np.arange(21))
    np.testing.assert_array_equal([data["u"] for _, data, _ in steps], stored(OUT))
    assert sorted(contents()) == ["r.h5", "r.xdmf"]


def test_inspect_shows_the_case_and_the_versions(metaid, case):
    metaid(*SIMULATE)
    text = metaid("inspect", OUT)
    assert case.read_text().strip() in text
    assert "dolfinx" in text
    assert text.endswith("metaid identify r.xdmf\n")


def test_an_existing_recording_stays_unless_asked(metaid, case, case_text):
    assert "Wrote" in metaid(*SIMULATE, "--resume")
    before = contents()
    assert "--overwrite" in metaid(*SIMULATE, status=2)
    case.write_text("# A remark.\n" + case_text())
    assert "complete already" in metaid(*SIMULATE, "--resume")
    case.write_text(case_text(duration=0.2))
    assert "has changed" in metaid(*SIMULATE, "--resume", status=2)
    case.write_text(case_text(more="[record]\nlower = [0.5, 0.5]\nupper = [0.51, 0.51]"))
    assert "No cell" in metaid(*SIMULATE, "--overwrite", status=2)
    assert contents() == before
    case.write_text(case_text(duration=0.2))
    assert "11 snapshots" in metaid(*SIMULATE, "--overwrite")


@pytest.mark.parametrize("name", ["r.h5", "r.xdmf"])
@pytest.mark.parametrize("flags", [(), ("--resume",)])
def test_a_stranger_is_left_alone(metaid, name, flags):
    Path(name).write_text("precious")
    assert f"{name} exists" in metaid(*SIMULATE, *flags, status=2)
    assert contents() == {name: b"precious"}


@pytest.mark.parametrize("name", ["r.h5", "r", "a:b.xdmf"])
def test_unusable_names(metaid, name):
    assert "ends in .xdmf" in metaid("simulate", "case.toml", "--out", name, status=2)


def test_a_second_writer_is_refused(metaid, monkeypatch):
    monkeypatch.setattr(place, "LOCK_PATIENCE", 0.0)
    with place.Place(OUT).locked():
        assert "Another job" in metaid(*SIMULATE, "--overwrite", status=2)
    assert not contents()


def test_what_cannot_fit_is_refused_at_once(metaid, case, case_text):
    case.write_text(case_text((400, 2), duration=9e8, dt=1, initial='displacement = "1"'))
    assert "TB of disk" in metaid(*SIMULATE, status=2)
    assert not contents()


@pytest.mark.slow
def test_a_failure_at_any_write_can_be_resumed(metaid, case, case_text, stored, monkeypatch):
    """From the n-th write on, half of one goes through and then none: a kill, or a lost disk."""
    case.write_text(case_text((6,), duration=0.08))
    metaid("simulate", case, "--out", "unbroken.xdmf")
    expected, write = stored(Path("unbroken.xdmf")), os.pwrite
    # Five snapshots, and two commits of four writes.
    for allowed in range(13):
        calls = itertools.count(-allowed)

        def failing(file, data, offset, calls=calls):
            if (call := next(calls)) > 0 or (call == 0 and len(data) == 8):
                raise OSError(errno.ENOSPC, "")
            return write(file, data[: len(data) // 2] if call == 0 else data, offset)

        with monkeypatch.context() as patch:
            patch.setattr(os, "pwrite", failing)
            assert "No space left" in metaid(*SIMULATE, "--overwrite", status=2)
        metaid(*SIMULATE, "--resume")
        np.testing.assert_allclose(stored(OUT), expected, atol=1e-9)
        assert len(listed(OUT)[1]) == 5


def test_resume_restores_a_lost_index(metaid):
    metaid(*SIMULATE)
    before = contents()
    OUT.unlink()
    Path(".r.123.part.xdmf").write_text("left by a kill")
    metaid(*SIMULATE, "--resume")
    assert contents() == before


def test_stored_recordings_of_version_1(metaid, stored):
    shutil.copytree(FIXTURES, ".", dirs_exist_ok=True)
    assert metaid("identify", "finished.xdmf", "--json")["mu"] == [[pytest.approx(0.7, abs=1e-8)]]
    partial = metaid("identify", "stopped.xdmf", "--json")
    assert [warning["code"] for warning in partial["warnings"]] == ["incomplete"]
    metaid("simulate", "case.toml", "--out", "stopped.xdmf", "--resume")
    np.testing.assert_allclose(stored(Path("stopped")), stored(Path("finished")), atol=1e-9)


def test_a_stored_recording_of_version_2_knows_its_sources_and_layers(metaid):
    found = metaid("identify", FIXTURES / "open.xdmf", "--json")
    assert (
        found["mu"][0][0] == pytest.approx(0.7, rel=1e-3) and found["inputs"][0]["left_out"] > 0.3
    )


@pytest.mark.slow
def test_a_stopped_recording_keeps_the_walls_that_it_was_begun_with(metaid, stored):
    shutil.copytree(FIXTURES, ".", dirs_exist_ok=True)
    with pytest.warns(MetaidWarning, match="wall-echo"):
        record(read_case("composite.toml"), Path("composite.xdmf"), resume=True)
    released = np.load("composite.npy")
    np.testing.assert_allclose(stored(Path("composite"))[-1], released, atol=1e-9)

    calls = itertools.count()
    record(read_case("composite.toml"), OUT, stop_requested=lambda: next(calls) > 20)
    metaid("simulate", "composite.toml", "--out", OUT, "--resume")
    metaid("simulate", "composite.toml", "--out", "unbroken.xdmf")
    np.testing.assert_allclose(stored(OUT), stored(Path("unbroken")), atol=1e-9)
    assert np.abs(stored(OUT)[-1] - released).max() > 0.1 * np.abs(released).max()


def test_resuming_an_older_recording_of_a_tiff_gets_a_warning(case, case_text):
    tifffile.imwrite("a.tif", np.array([[1.0, 2.0]] * 2))
    case.write_text(case_text(medium='mu = {image = {file = "a.tif"}}'))
    calls = itertools.count()
    record(read_case(case), OUT, stop_requested=lambda: next(calls) > 3)
    with h5py.File("r.h5", "r+") as file:
        file.attrs["software"] = "{}"
    with pytest.warns(MetaidWarning, match="picture-read-anew"):
        record(read_case(case), OUT, resume=True)


def test_a_newer_format_is_refused(metaid):
    metaid(*SIMULATE)
    with h5py.File("r.h5", "r+") as file:
        file.attrs["format_version"] = 3
    assert "version 3" in metaid("identify", OUT, status=2)
    assert "version 3" in metaid(*SIMULATE, "--resume", status=2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--dx 1", "--dx"),
        ("--axes xyt", "--axes"),
        ("--dt 1", "own time step"),
        ("--band 1:2", "--band"),
        ("--boundary neumann", "periodic, not neumann"),
        ("--boundary periodic --crop x=:0.5", "window"),
        ("--crop z=0:1", "no axis z"),
        ("--crop x=1:0", "rising"),
        ("--crop x=0:1:2", "rising"),
        ("--crop t=:3", "3 of the 4"),
        ("--crop t=::0", "step 0"),
        ("--var v", "Choose from u"),
        ("--terms dispersion", "dispersion"),
        ("r.xdmf", "twice"),
    ],
)
def test_flags_that_do_not_apply(metaid, flags, words):
    metaid(*SIMULATE)
    assert words in metaid("identify", OUT, *flags.split(), status=2)


def test_three_plane_waves_in_three_files(metaid, case, case_text, matrices):
    for name, phase in zip("abc", ("x", "y", "x + y"), strict=True):
        case.write_text(case_text(initial=f'displacement = "sin(2*pi*({phase}))"'))
        metaid("simulate", case, "--out", f"{name}.xdmf")
    assert metaid("identify", "a.xdmf", "--json")["rank"] == 1
    result = metaid("identify", "a.xdmf", "b.xdmf", "c.xdmf", "--json", "--terms", "damping")
    np.testing.assert_allclose(result["mu"], matrices[2], atol=1e-7)
    assert result["terms"]["damping"] == pytest.approx(0, abs=1e-7)


@pytest.mark.slow
def test_report_has_a_view_and_does_without(metaid, monkeypatch):
    from metaid_fem.report import scenes

    metaid(*SIMULATE)
    metaid("identify", OUT, "--out", "with")
    assert "middle and last snapshot" in Path("with/report.html").read_text()
    monkeypatch.setattr(scenes.sys, "executable", "false")
    monkeypatch.setattr(scenes.shutil, "which", lambda _: None)
    metaid("identify", OUT, "--out", "without")
    assert "middle and last snapshot" not in Path("without/report.html").read_text()
    assert Path("without/result.json").read_text() == Path("with/result.json").read_text()


@pytest.mark.slow
def test_the_checksum_covers_the_data_and_the_data_point_to_the_index(metaid):
    metaid(*SIMULATE)
    metaid("identify", OUT, "--out", "report")
    index, heavy = Path(OUT), Path(OUT).with_suffix(".h5")
    (saved,) = json.loads(Path("report/result.json").read_text())["inputs"]
    assert saved["sha256"] == hashlib.sha256(index.read_bytes() + heavy.read_bytes()).hexdigest()
    assert f"Give {index} instead" in metaid("identify", heavy, status=2)
