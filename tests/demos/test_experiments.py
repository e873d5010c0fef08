import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[2]
# From an independent NumPy and SciPy solver of the same discrete problem.
REFERENCE = json.loads((ROOT / "tests/fixtures/experiments.json").read_text())
SMALL = ("--n", 64, "--kappa", 4)


@pytest.fixture
def demo(launch, tmp_path):
    def run(name, *flags, ranks=1, out="out", figures=False):
        quiet = [] if figures else ["--no-figures"]
        run.done = launch(ranks, ROOT / f"demos/{name}.py", *flags, *quiet, "--out", out)
        return json.loads((tmp_path / out / "results.json").read_text())

    return run


def assert_meets(row, expected, mu=1e-6, rest=1e-4):
    np.testing.assert_allclose(row["mu"], expected["mu"], rtol=0, atol=mu)
    for name in ("cost", "cost_hom", "error", "error_hom"):
        assert row[name] == pytest.approx(expected[name], rel=rest), name


def assert_is_a_picture(path):
    pixels = imread(path)[..., :3].reshape(-1, 3)
    assert len(np.unique(pixels, axis=0)) > 100


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("ex1d", {"mu_error": 2.10, "root_cost": 1.04, "error": 1.05}),
        ("ex1d_strong", {"mu_error": 1.08, "root_cost": 1.00, "error": 1.00}),
    ],
)
def test_the_1d_sweeps_meet_the_reference_and_the_rates(demo, name, rates):
    results = demo(name, "--paper")
    rows = {row["kappa"]: row for row in results["rows"]}
    for expected in (row for row in REFERENCE if row["demo"] == name):
        assert_meets(rows[expected["kappa"]], expected)
    assert {key: results["rates"][key] for key in rates} == pytest.approx(rates, abs=0.02)
    assert "parametric-growth" not in demo.done.stderr


def test_random_media_converge_at_half_order(demo):
    results = demo("ex1d_random", "--paper", "--n", 256, "--engine", "fourier")
    assert len({(row["kappa"], row["draw"]) for row in results["rows"]}) == 27
    assert 0.3 < results["rates"]["root_cost"] < 0.7
    assert np.mean([row["mu"] for row in results["rows"][-3:]]) == pytest.approx(0.55, abs=0.06)


@pytest.mark.parametrize(
    "expected", [row for row in REFERENCE if row["n"] in (32, 256)], ids=lambda row: row["demo"]
)
def test_the_larger_reference_rows_are_met(demo, expected):
    initial = ["--initial", expected["initial"]] if "initial" in expected else []
    flags = ["--n", expected["n"], "--kappa", expected["kappa"], *initial]
    assert_meets(demo(expected["demo"], *flags, ranks=2)["rows"][0], expected)


def test_ranks_and_engines_agree(demo, tmp_path):
    (serial,) = demo("ex2d", *SMALL, figures=True)["rows"]
    assert_meets(serial, next(row for row in REFERENCE if row["n"] == 64))
    for picture in ("convergence.png", "fields.png"):
        assert_is_a_picture(tmp_path / "out" / picture)
    for ranks, engine in [(2, "petsc"), (3, "fourier")]:
        (row,) = demo("ex2d", *SMALL, "--engine", engine, ranks=ranks, out=f"{engine}{ranks}")[
            "rows"
        ]
        assert_meets(row, serial, mu=1e-8, rest=1e-8 if engine == "petsc" else 1e-6)


def test_the_tolerance_for_large_meshes_is_enough_on_any_ranks(demo):
    flags = ("--n", 128, "--kappa", 5)
    (tight,) = demo("ex2d", *flags, "--engine", "fourier")["rows"]
    (loose,) = demo("ex2d", *flags, "--tolerance", 1e-4, out="loose")["rows"]
    assert_meets(loose, tight)
    for ranks in (3, 8):
        (row,) = demo("ex2d", *flags, "--tolerance", 1e-4, ranks=ranks, out=f"on{ranks}")["rows"]
        assert_meets(row, loose, mu=1e-10, rest=1e-7)


def test_a_stopped_sweep_goes_on_and_parts_merge(demo, launch, tmp_path):
    flags = ("--n", 256, "--kappa", 5, 10, 20, 40)
    with launch.start(1, ROOT / "demos/ex1d.py", *flags, "--out", "out") as process:
        next(line for line in process.stderr if "25%" in line)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    saved = json.loads((tmp_path / "out/results.json").read_text())["rows"]
    assert 1 <= len(saved) < 4
    whole = demo("ex1d", *flags)["rows"]
    assert (len(whole), whole[: len(saved)]) == (4, saved)

    (part,) = demo("ex1d", "--n", 256, "--kappa", 8, out="part")["rows"]
    merged = demo("ex1d", *flags, 8, "--merge", "out", "part", out="all")["rows"]
    assert merged == [whole[0], part, *whole[1:]]


def test_a_sweep_never_reuses_rows_from_other_code(launch, tmp_path):
    for folder in ("metaid_fem", "demos"):
        shutil.copytree(ROOT / folder, tmp_path / folder)

    def reuses():
        flags = ("--n", 32, "--kappa", 4, "--no-figures", "--out", "out")
        path = f"{tmp_path}:{launch.environment['PYTHONPATH']}"
        return "skipping 1" in launch(1, "demos/ex1d.py", *flags, env={"PYTHONPATH": path}).stderr

    assert (reuses(), reuses()) == (False, True)
    with (tmp_path / "metaid_fem/estimators/box/cost.py").open("a") as source:
        source.write("# changed\n")
    assert not reuses()


def test_a_released_sweep_opens_and_is_never_lost(demo, tmp_path):
    from metaid_fem.io.sweeps import read_sweep

    fixture = ROOT / "tests/fixtures/sweep-v1.json"
    settings, rows = read_sweep(fixture)
    assert (settings["n"], list(rows)) == (64, [(4, 0), (8, 0)])
    (tmp_path / "out").mkdir()
    shutil.copy(fixture, tmp_path / "out/results.json")
    demo("ex1d", "--n", 32, "--kappa", 4)
    assert (tmp_path / "out/results.1.json").read_bytes() == fixture.read_bytes()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--n", 16, "--kappa", 2), "not positive definite"),
        (("--n", 10**6), "of memory"),
        (("--engine", "other"), "invalid choice"),
    ],
)
def test_bad_input_gives_one_message(launch, flags, words):
    done = launch(2, ROOT / "demos/ex2d.py", *flags, status=2)
    assert done.stderr.count(words) == 1
    assert "Traceback" not in done.stderr
