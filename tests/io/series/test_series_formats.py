"""Every format of a series on a mesh: one matrix, little memory, and one message when damaged."""

import json
import shlex
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
import pyvista
from series_files import DRAWS, DT, FORMATS, MU, comsol, damaged, simplices, snapshots, wave

import metaid_fem as mf
from metaid_fem.cli.main import main
from metaid_fem.io.extras import optional
from metaid_fem.io.isolation import end_idle
from metaid_fem.io.numbering import in_order
from metaid_fem.workflows.records import Reading, load

TIMES = (DT * np.arange(12)).tolist()


def error(mu):
    exact = MU[: len(mu), : len(mu)]
    return np.linalg.norm(mu - exact) / np.linalg.norm(exact)


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


@pytest.mark.on_ranks
@pytest.mark.parametrize("name", FORMATS)
def test_one_wave_gives_one_matrix(shared_path, name):
    from metaid_fem.fem.parallel import WORLD, on_root

    files = on_root(WORLD, lambda: FORMATS[name](shared_path, 16, TIMES))
    result = mf.identify(mf.read_recording(files), speed=1.0)
    assert error(result.mu) < 0.004
    assert not result.warnings


@pytest.mark.parametrize("dimension", [1, 3])
def test_comsol_in_other_dimensions_and_with_a_sweep(tmp_path, metaid, dimension):
    (path,) = comsol(tmp_path, 12, TIMES, dimension, lambda t: f"t={1000 * t:.5G}_ms,_c=2")
    result = metaid("identify", path, "--json")
    assert error(result["mu"]) < 0.025
    assert (result["units"]["time"], codes(result)) == ("s", [])


@pytest.mark.parametrize("name", ["vti", "pvtu", "legacy", "comsol", "bp"])
def test_inspect_gives_a_command_that_works(tmp_path, metaid, name):
    text = metaid("inspect", FORMATS[name](tmp_path, 8, TIMES)[-1])
    assert "0 to 0.33" in text
    command = text.split("Run:")[1].strip().removeprefix("metaid")
    words = subprocess.run(["sh", "-c", f"printf '%q ' {command}"], executable="bash", stdout=-1)
    assert error(metaid(*shlex.split(words.stdout.decode()), "--json")["mu"]) < 0.02


@pytest.mark.slow
def test_files_make_up_runs_by_their_names(tmp_path, metaid):
    write, runs = snapshots(".vtu", simplices, timed=False), []
    for name, start in (("one", 0), ("two", 5)):
        (tmp_path / name).mkdir()
        runs.append(write(tmp_path / name, 8, np.add(TIMES, start)))
    both = metaid("identify", *runs[0], *runs[1], "--dt", DT, "--json", "--out", tmp_path / "out")
    assert (len(both["inputs"]), codes(both)) == (2, [])
    assert error(both["mu"]) < 0.02
    gapped = [path for path in runs[0] if path.name != "u7.vtu"]
    assert "uneven-times" in codes(metaid("identify", *gapped, "--dt", DT, "--json"))


@pytest.mark.parametrize(
    "names",
    [
        ["u2", "u10"],
        ["u_0.25", "u_0.5"],
        ["u5e-05", "u0.0001"],
        ["a1.1", "a1.9", "a1.10"],
        ["a1.8", "a1.9", "a1.10", "a1.11"],
    ],
)
def test_the_order_of_names(names):
    paths = [Path(f"{name}.vtu") for name in names]
    assert in_order(paths[::-1])[0] == paths


@pytest.mark.parametrize("way", ["NaN", "late NaN", "list", "grid", "exclude"])
def test_bad_nodes_are_left_out(tmp_path, metaid, way):
    files = FORMATS["vti"](tmp_path, 20, TIMES)
    for step, path in enumerate(files[4:] if way == "late NaN" else files):
        grid = pyvista.read(path)
        bad = np.hypot(*(grid.points[:, :2] - [2.6, 1.27]).T) < 0.06
        grid["u"][bad] = np.nan if "NaN" in way else 9.0 * (-1) ** step
        grid.save(path)
    np.save(tmp_path / "list.npy", bad)
    np.save(tmp_path / "grid.npy", bad.reshape(23, 21).T)
    exclude = ("x=2.6,y=1.27,r=0.06",) * (way == "exclude")
    mask = tmp_path / f"{way}.npy" if way in ("list", "grid") else None
    with load(files, Reading(crop="x=2.09:", mask=mask, exclude=exclude)) as records:
        (field,) = records.cleaned(records.stored())
    assert np.array_equal(field.mask, bad.reshape(23, 21).T[2:])
    assert (*field.origin, *field.dx) == pytest.approx((0, 2.1, 1, 0.05, 0.045))
    flags = ["--mask", mask] if mask else [f"--exclude={region}" for region in exclude]
    result = metaid("identify", *files, *flags, "--crop", "x=2.09:", "--keep-sources", "--json")
    assert error(result["mu"]) < 0.004
    assert result["inputs"][0]["left_out"] == pytest.approx(bad.sum() / (19 * 23))


def test_a_series_opens_as_a_data_array(tmp_path):
    with mf.open_field(FORMATS["vti"](tmp_path, 8, TIMES), crop="t=2:") as u:
        points = np.stack(np.meshgrid(u.x, u.y, indexing="ij"), -1).reshape(-1, 2)
        assert u.dims == ("t", "x", "y") and u.t.values == pytest.approx(TIMES[2:])
        assert u[3].values.ravel() == pytest.approx(wave(points, TIMES[5]))


def test_a_failed_snapshot_is_no_mask(tmp_path, capsys):
    files = FORMATS["vti"](tmp_path, 8, TIMES)
    grid = pyvista.read(tmp_path / "u9.vti")
    grid["u"][:] = np.nan
    grid.save(tmp_path / "u9.vti")
    assert main(["identify", *map(str, files)]) == 2
    assert "By snapshot 9" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["vti", "comsol", "scripted xdmf", "bp"])
@pytest.mark.slow
def test_memory_does_not_grow_with_the_length(tmp_path, name):
    def peak(count):
        """Python's own allocations here, and all those of the process that reads for us."""
        (folder := tmp_path / str(count)).mkdir()
        files = FORMATS[name](folder, 64, (DT * np.arange(count)).tolist())
        end_idle()
        tracemalloc.start()
        assert sum(1 for _ in mf.read_recording(files)) == count
        own = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        readers = [c for c in psutil.Process().children() if "_serve" in c.cmdline()[-1]]
        states = (Path(f"/proc/{reader.pid}/status").read_text() for reader in readers)
        return own + sum(1024 * int(state.split("VmHWM:")[1].split()[0]) for state in states)

    # Holding the 108 further snapshots would take 3.8 MB.
    assert peak(120) - peak(12) < 1.5e6


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.slow
def test_damage_gives_a_result_or_one_message(tmp_path, capfd, name):
    (sound := tmp_path / "sound").mkdir()
    given = [path.name for path in FORMATS[name](sound, 3, TIMES[:4])]
    # HDF5's own structures are its library's to check.
    files = sorted(f for f in sound.rglob("*") if f.is_file() and f.suffix not in (".h5", ".json"))
    for draw in range(DRAWS):
        chance, folder = np.random.default_rng(draw), shutil.copytree(sound, tmp_path / str(draw))
        path = files[chance.integers(len(files))]
        (folder / path.relative_to(sound)).write_bytes(damaged(path.read_bytes(), chance))
        paths = [str(folder / each) for each in given]
        status = main(["inspect", paths[0]] if draw % 3 == 2 else ["identify", *paths])
        err = capfd.readouterr().err
        assert status == 0 or (status, err.count("\n")) == (2, 1), (draw, path, err)
        shutil.rmtree(folder)


def test_without_dolfinx_a_series_is_read_and_a_missing_extra_is_named(tmp_path, launch):
    script = (
        "import sys; sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None);"
        "from metaid_fem.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    files = FORMATS["scripted xdmf"](tmp_path, 24, (DT * np.arange(60)).tolist())
    done = launch(1, "-c", script, "identify", *files, "--method", "weak", "--json")
    assert error(np.array(json.loads(done.stdout)["mu"])) < 0.004
    with pytest.raises(mf.MissingStackError, match=r"pip install 'metaid-fem\[vtk\]'"):
        optional("no_such_module", "Reading VTK files", "vtk")
