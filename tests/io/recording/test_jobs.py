"""Whole processes: rank counts, signals, kills and a disk that fills."""

import contextlib
import json
import os
import random
import resource
import signal
import time

import h5py
import numpy as np
import psutil
import pytest

METAID = ("-m", "metaid_fem")
SIMULATE = (*METAID, "simulate", "case.toml", "--out", "r.xdmf", "--resume")
KILLS = int(os.environ.get("METAID_TEST_KILLS", 3))
MODULATED = 'mu = "2 + sin(2*pi*(x - 0.4*t))"'
# The command with a checkpoint after every step, so that most kills fall into a commit.
EAGER = """
import sys
from metaid_fem.cli.main import main
from metaid_fem.workflows import record
record.SHORTEST_INTERVAL = record.LONGEST_INTERVAL = 0.0
sys.exit(main())
"""


def status_of(path):
    with h5py.File(path.with_suffix(".h5"), "r") as file:
        return json.loads(file["status"][file["commits"][0] % 2])


@contextlib.contextmanager
def running(launch, ranks, *arguments):
    """The job once it has begun to step, and all its processes."""
    with launch.start(ranks, *arguments) as job:
        processes = [psutil.Process(job.pid)]
        try:
            assert any(line.startswith("simulate:") for line in job.stderr), job.stdout.read()
            processes += processes[0].children(recursive=True)
            yield job, processes
        finally:
            for process in processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()


@pytest.fixture
def unbroken(tmp_path, case_text, metaid, stored):
    def run(steps):
        case, out = tmp_path / "case.toml", tmp_path / "unbroken.xdmf"
        case.write_text(case_text((12, 12), medium=MODULATED, duration=steps / 1000, dt=0.001))
        metaid("simulate", case, "--out", out)
        return stored(out)

    return run


def test_written_on_3_ranks_and_read_on_1_and_2(launch, tmp_path, case_text, metaid):
    (tmp_path / "case.toml").write_text(case_text((24, 24), medium='mu = "2 + sin(8*pi*x)"'))
    launch(3, *SIMULATE)
    one = metaid("identify", tmp_path / "r.xdmf", "--json")
    two = json.loads(launch(2, *METAID, "identify", "r.xdmf", "--json").stdout)
    np.testing.assert_allclose(two["mu"], one["mu"], atol=1e-9)
    # A laminate, whose layers the waves run along with the mean of mu.
    assert one["mu"][1][1] == pytest.approx(2, rel=0.05)


def test_killed_at_random_moments(launch, tmp_path, unbroken, stored, metaid):
    expected, path, chance = unbroken(400 * KILLS), tmp_path / "r.xdmf", random.Random(0)
    reached = [0]
    for kill in range(KILLS):
        with running(launch, (1, 2, 3)[kill % 3], "-c", EAGER, *SIMULATE[2:]):
            while status_of(path)["step"] == reached[-1]:
                time.sleep(0.005)
            time.sleep(chance.uniform(0, 0.05))
        reached.append(status_of(path)["step"])
        count = path.read_text().count("<Time ")
        assert reached[-1] <= count <= reached[-1] + 1 < len(expected)
        np.testing.assert_allclose(stored(path, count), expected[:count], atol=1e-8)
    metaid("simulate", tmp_path / "case.toml", "--out", path, "--resume")
    np.testing.assert_allclose(stored(path), expected, atol=1e-8)


@pytest.mark.parametrize(("ranks", "number"), [(1, signal.SIGTERM), (2, signal.SIGUSR1)])
def test_a_signal_leads_to_a_checkpoint(launch, tmp_path, case_text, ranks, number):
    more = "[record]\nevery = 100000"
    (tmp_path / "case.toml").write_text(case_text(duration=1e5, more=more))
    with running(launch, ranks, *SIMULATE) as (job, _):
        time.sleep(0.2)
        job.send_signal(number)
        out, err = job.communicate(timeout=60)
    assert job.returncode == 0, err
    assert out.count("metaid simulate case.toml --out r.xdmf --resume") == 1
    assert f"Stopped at step {status_of(tmp_path / 'r.xdmf')['step']}," in out
    assert "\r" not in err


def test_no_room_on_the_rank_that_writes(launch, tmp_path, unbroken, stored, metaid):
    expected, path = unbroken(1000), tmp_path / "r.xdmf"
    with running(launch, 2, "-c", EAGER, *SIMULATE[2:]) as (job, processes):
        with h5py.File(path.with_suffix(".h5"), "r") as file:
            limit = file["u/100"].id.get_offset()
        for process in processes[1:]:
            process.rlimit(resource.RLIMIT_FSIZE, (limit, limit))
        _, err = job.communicate(timeout=100)
    assert job.returncode == 2
    assert err.count("could not be written: File too large") == 1
    assert "Traceback" not in err
    count = status_of(path)["recorded"]
    np.testing.assert_allclose(stored(path, count), expected[:count], atol=1e-8)
    metaid("simulate", tmp_path / "case.toml", "--out", path, "--resume")
    np.testing.assert_allclose(stored(path), expected, atol=1e-8)
