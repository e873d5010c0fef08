"""Time and peak memory of a whole job."""

import contextlib
import json
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Job:
    seconds: float
    memory: float  # bytes: the peaks of all its processes, added up
    output: str


def measure(ranks, *arguments):
    command = ["mpirun", "-n", str(ranks)] if ranks else []
    command += [sys.executable, *map(str, arguments)]
    peaks, started = {}, time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as job:
        while True:
            try:
                output, errors = job.communicate(timeout=0.2)
                break
            except subprocess.TimeoutExpired:
                peaks |= _peaks(job.pid)
    if job.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{errors}")
    return Job(time.perf_counter() - started, sum(peaks.values()), output)


def _peaks(pid):
    peaks = {}
    with contextlib.suppress(psutil.Error, OSError, TypeError):
        for process in psutil.Process(pid).children(recursive=True):
            status = Path(f"/proc/{process.pid}/status").read_text()
            peaks[process.pid] = 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])
    return peaks


def demo(ranks, name, n, kappa, *flags):
    """One row of a demo, as a job whose output is that row."""
    with tempfile.TemporaryDirectory() as out:
        size = ["--n", n, "--kappa", kappa]
        job = measure(ranks, f"demos/{name}.py", *size, *flags, "--no-figures", "--out", out)
        (row,) = json.loads(Path(out, "results.json").read_text())["rows"]
    return Job(job.seconds, job.memory, json.dumps(row))
