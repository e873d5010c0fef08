"""./run, where the caller has the stack, and the Slurm scripts' relay of signals."""

import signal
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]
WAITS = "trap 'sleep 0.2; exit 7' USR1; echo ready; while :; do sleep 0.05; done"


def status_after_a_signal(command, **settings):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **settings) as process:
        assert process.stdout.readline() == "ready\n"
        process.send_signal(signal.SIGUSR1)
        return process.wait(30), process.stdout.read()


def test_signals_and_the_exit_status_pass_through(tmp_path):
    assert status_after_a_signal([ROOT / "run", "bash", "-c", WAITS], cwd=tmp_path) == (7, "")


def test_the_package_and_the_command_are_there_in_any_folder(launch, tmp_path):
    environment = launch.environment | {"PYTHONPATH": ""}
    command = [ROOT / "run", "metaid", "--version"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment).startswith(b"metaid 0")


def test_a_batch_script_passes_the_warning_on_and_waits(launch):
    script = (
        'set -euo pipefail; source docker/slurm/launch.sh; launch bash -c "$0" || echo $? $stopped'
    )
    environment = launch.environment | {"METAID_LAUNCHER": "env"}
    outcome = status_after_a_signal(["bash", "-c", script, WAITS], cwd=ROOT, env=environment)
    assert outcome == (0, "7 true\n")


def test_tasks_that_start_as_separate_jobs_are_refused(launch, tmp_path):
    command = (
        "-m",
        "metaid_fem",
        "simulate",
        ROOT / "tests/fixtures/case-v1.toml",
        "--out",
        "a.xdmf",
    )
    batch = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
    done = launch(1, *command, env=batch | {"SLURM_STEP_ID": "0"}, status=2)
    assert "--mpi=pmix" in done.stderr and not list(tmp_path.iterdir())
    launch(1, *command, env=batch)


def test_packages_that_the_callers_stack_lacks_are_named(launch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['tabulate'] = None")
    environment = launch.environment | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([ROOT / "run", "true"], env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.endswith("pip install tabulate\n")


def test_a_job_on_several_nodes_needs_its_own_launcher(launch):
    environment = launch.environment | {"SLURM_JOB_NUM_NODES": "2", "SLURM_NTASKS": "4"}
    done = subprocess.run(["bash", "docker/slurm/launch.sh"], cwd=ROOT, env=environment)
    assert done.returncode == 2
