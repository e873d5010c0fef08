"""Time and memory of `metaid map` with its report, beside `metaid identify` without one.

The file has 256 × 256 × 1000 float32 samples (262 MB). --growth adds one with ten times the
snapshots (2.6 GB of disk, 7 GB of memory).

The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from tabulate import tabulate
from weak_speed import SNAPSHOTS, usage_of, write_field

MU = 0.45 * np.eye(2)
OVER = ["space", "time", "space-time"]


def cost(path: Path, *command: str) -> tuple[float, float]:
    """The CPU time, and the peak of the memory over the file's size."""
    flags = ["--axes", "txy", "--dt", 1, "--dx", 1]
    _, usage = usage_of(["-m", "metaid_fem", *command, path, *flags])
    return usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss / path.stat().st_size


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--over", nargs="+", choices=OVER, default=OVER)
    parser.add_argument("--growth", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        maps = {over: ("map", "--over", over, "--out", folder) for over in arguments.over}
        path, targets = write_field(Path(folder, "field.npy"), SNAPSHOTS, MU), {}
        rows = {"identify": cost(path, "identify")}
        for over, command in maps.items():
            time, memory = rows[over] = cost(path, *command)
            targets[f"{over}: at most 4 times as long"] = time <= 4 * rows["identify"][0]
            targets[f"{over}: at most 4 files of memory"] = memory <= 4
        if arguments.growth:
            write_field(path, 10 * SNAPSHOTS, MU)
            for over, command in maps.items():
                time, memory = rows[f"{over}, ten times the length"] = cost(path, *command)
                targets[f"{over}: linear growth"] = time <= 11 * rows[over][0] and memory <= 4
    headers = ["", "CPU [s]", "peak memory / file"]
    print(tabulate([(name, *own) for name, own in rows.items()], headers, "github", floatfmt=".2f"))
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return all(targets.values())


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
