"""Time and memory of `metaid identify` on a large float32 file, as a whole process.

size     256 × 256 × 1000 samples (262 MB), beside reading and transforming them once
curve    the same, and `metaid curve` on it and on three times the snapshots
growth   the same, and ten times the snapshots (2.6 GB of disk, 6 GB of memory)
pysindy  the same, and PySINDy's weak form (`pip install pysindy`, 7 GB of memory)

The exit status is 1 if a target is missed.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tabulate import tabulate

HERE = Path(__file__).resolve().parent
MU = np.array([[0.5, 0.1], [0.1, 0.3]])
SIDE, SNAPSHOTS, WAVES, NOISE = 256, 1000, 200, 0.2


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    memory: float  # the peak, over the file's size
    error: float

    def row(self, name: str) -> list:
        return [name, self.wall, self.cpu, self.memory, self.error]


def write_field(path: Path, snapshots: int, mu: np.ndarray = MU) -> Path:
    """Plane waves of random direction, phase and length, with white noise."""
    rng = np.random.default_rng(0)
    k = rng.normal(scale=0.25, size=(2, WAVES))
    omega = np.sqrt(np.einsum("iw,ij,jw->w", k, mu, k))
    along_x, along_y = np.exp(1j * k[:, :, None] * np.arange(SIDE)).astype(np.complex64)
    phases = rng.uniform(0, 2 * np.pi, WAVES)
    header = {"descr": "<f4", "fortran_order": False, "shape": (snapshots, SIDE, SIDE)}
    in_y = np.concatenate([along_y.real, -along_y.imag])
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for t in range(snapshots):
            amplitudes = np.exp(1j * (phases - omega * t)) / math.sqrt(WAVES / 2)
            in_x = along_x.T * amplitudes.astype(np.complex64)
            snapshot = np.hstack([in_x.real, in_x.imag]) @ in_y
            file.write((snapshot + NOISE * rng.standard_normal(snapshot.shape, "f4")).tobytes())
    return path


def usage_of(command: list) -> tuple[bytes, resource.struct_rusage]:
    """What a Python process prints, and what it costs."""
    with subprocess.Popen(
        [sys.executable, *map(str, command)], stdout=subprocess.PIPE, cwd=HERE.parent
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed with wait status {status}.")
    return output, usage


def measure(command: list, path: Path) -> Run:
    start = time.perf_counter()
    output, usage = usage_of(command)
    wall = time.perf_counter() - start
    found = json.loads(output)
    mu = np.array((found.get("long_wave") or found).get("mu", np.nan), float)
    error = np.linalg.norm(mu - MU) / np.linalg.norm(MU)
    memory = 1024 * usage.ru_maxrss / path.stat().st_size
    return Run(wall, usage.ru_utime + usage.ru_stime, memory, error)


def ours(path: Path, command: str = "identify") -> Run:
    flags = ["--axes", "txy", "--dt", 1, "--dx", 1, "--json"]
    return measure(["-m", "metaid_fem", command, path, *flags], path)


def transforming(path: Path) -> float:
    """The seconds that reading the file and one real FFT take, without starting Python."""
    imports = "import sys, timeit, numpy, scipy.fft"
    work = "print(timeit.timeit(lambda: scipy.fft.rfftn(numpy.load(sys.argv[1])), number=1))"
    return float(usage_of(["-c", f"{imports}; {work}", path])[0])


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = ["size", "curve", "growth", "pysindy"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--width", type=int, default=24, help="PySINDy's half-width in samples")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = write_field(Path(folder, "field.npy"), SNAPSHOTS)
        rounds = [(ours(path), transforming(path)) for _ in range(5)]
        base = sorted((run for run, _ in rounds), key=lambda run: run.wall)[2]
        ratio = base.wall / np.median([seconds for _, seconds in rounds])
        rows = [base.row("weak")]
        targets = {"at most 20 s": base.wall <= 20, "at most 4 files of memory": base.memory <= 4}
        targets[f"at most 8 times the reading and one FFT ({ratio:.1f})"] = ratio <= 8
        if "curve" in arguments.parts:
            curve = ours(path, "curve")
            longer = ours(write_field(Path(folder, "longer.npy"), 3 * SNAPSHOTS), "curve")
            rows += [curve.row("curve"), longer.row("curve, three times the snapshots")]
            targets["curve takes at most 10 times as long"] = curve.wall <= 10 * base.wall
            targets["curve grows within n log n"] = longer.cpu <= 3.2 * curve.cpu
        if "pysindy" in arguments.parts:
            theirs = measure([HERE / "weak_sindy.py", path, arguments.width, 20 * base.wall], path)
            rows.append(theirs.row("PySINDy, given 20 times as long"))
            targets["PySINDy is no more accurate in 20 times as long"] = base.error <= theirs.error
        if "growth" in arguments.parts:
            large = ours(write_field(path, 10 * SNAPSHOTS))
            rows.append(large.row("weak, ten times the snapshots"))
            samples = SIDE**2 * SNAPSHOTS
            ratio, allowed = large.cpu / base.cpu, 10 * math.log(10 * samples) / math.log(samples)
            targets[f"growth within n log n ({ratio:.1f} of {allowed:.1f})"] = ratio <= allowed
    headers = ["", "wall [s]", "CPU [s]", "peak memory / file", "error of mu"]
    print(tabulate(rows, headers, "github", floatfmt=("", ".1f", ".1f", ".2f", ".1e")))
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return all(targets.values())


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
