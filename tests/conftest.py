"""Tests on several ranks, and whole processes.

A test marked `on_ranks` runs here on one rank, and again on 2 and 3 ranks in the two MPI jobs of
test_ranks.py. It works on COMM_WORLD, takes `shared_path` in place of `tmp_path`, and starts no
process. To try one file: mpirun -n 3 python -m pytest -m on_ranks FILE
"""

import json
import locale
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Read before MPI starts: a child must not inherit what MPI then puts into the environment.
ENVIRONMENT = {
    **os.environ,
    "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


class Launcher:
    """`launch(3, "-m", "metaid_fem", ...)` runs Python on that many ranks in the test's folder.

    It checks the exit status (`status=None` does not) and returns the CompletedProcess.
    `launch.start(...)` returns a Popen in a process session of its own.
    """

    def __init__(self, folder):
        self.folder, self.environment = folder, dict(ENVIRONMENT)

    def start(self, ranks, *arguments, env=None, cwd=None):
        mpirun = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        return subprocess.Popen(
            [*mpirun, sys.executable, *map(str, arguments)],
            cwd=cwd or self.folder,
            env=self.environment | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __call__(self, ranks, *arguments, status=0, env=None, cwd=None, timeout=400):
        with self.start(ranks, *arguments, env=env, cwd=cwd) as process:
            try:
                out, err = process.communicate(timeout=timeout)
            finally:
                process.terminate()
        assert status in (None, process.returncode), f"status {process.returncode}\n{out}\n{err}"
        return subprocess.CompletedProcess(process.args, process.returncode, out, err)


@pytest.fixture
def launch(tmp_path):
    return Launcher(tmp_path)


@pytest.fixture
def metaid(capfd):
    """Run the command in this process. Gives its output (parsed, with --json), or its error."""
    from metaid_fem.cli.main import main

    def run(*arguments, status=0):
        capfd.readouterr()
        found = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        assert found == status, out + err
        if status:
            assert not out
            assert err.count("error:") == 1
            return err
        return json.loads(out) if "--json" in arguments else out

    return run


@pytest.fixture
def read(tmp_path):
    """The case with this text."""
    from metaid_fem.io.cases import read_case

    def read_text(text):
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        return read_case(tmp_path / "case.toml")

    return read_text


@pytest.fixture(autouse=True)
def restored_locale():
    """Gmsh and VTK set the locale C, under which later tests could not read UTF-8."""
    before = locale.setlocale(locale.LC_ALL)
    yield
    locale.setlocale(locale.LC_ALL, before)


@pytest.fixture
def shared_path():
    """An empty folder, the same on all ranks."""
    from mpi4py import MPI

    with tempfile.TemporaryDirectory() as folder:
        yield Path(MPI.COMM_WORLD.bcast(folder))
        MPI.COMM_WORLD.Barrier()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """A failure on one rank ends the job, since the others would wait for it."""
    report = yield
    mpi = sys.modules.get("mpi4py.MPI")
    if report.failed and mpi is not None and mpi.COMM_WORLD.size > 1:
        message = f"\n{item.nodeid} on rank {mpi.COMM_WORLD.rank}:\n{report.longreprtext}\n"
        item.config.pluginmanager.getplugin("capturemanager").suspend(in_=True)
        os.write(2, message.encode())
        mpi.COMM_WORLD.Abort(1)
    return report


def pytest_xdist_auto_num_workers(config):
    """Under MPI the ranks are the workers. Tests start ranks too, so a few workers are enough."""
    under_mpi = any(name in os.environ for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE"))
    return 0 if under_mpi or config.option.keyword else min(os.cpu_count() or 1, 4)


def pytest_itemcollected(item):
    if "launch" in item.fixturenames:
        item.add_marker("slow")
        item.add_marker("stack")
