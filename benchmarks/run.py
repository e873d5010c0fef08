"""Run us and the baselines side by side:  ./run python benchmarks/run.py [PART ...]

baselines  one κ of the 2D experiment, as whole processes, with the answers compared
ranks      one rank against two at n = 1024
growth     time and memory per unknown and step over a tenfold growth, in each dimension
limits     a step in matrix-vector products and a snapshot in FFTs; iterations
start      the time of `metaid --help`

Use an idle machine. The weak method has weak_speed.py and weak_accuracy.py.
"""

import argparse
import json
import statistics
import sys

import numpy as np
from processes import demo, measure
from tabulate import tabulate

# n, κ, ranks, the start, and the baselines that are bearable there. Ratios are to the first.
PROBLEMS = [
    (128, 5, 1, "three-waves", ["careful", "textbook", "direct"]),
    (512, 20, 2, "three-waves", ["careful"]),
    (512, 20, 2, "ridge", ["careful"]),
]
ENGINES = ["petsc", "fourier"]


def show(rows, *headers):
    print(tabulate(rows, headers, "github", floatfmt=".3g"), end="\n\n", flush=True)


def one_kappa(name, n, kappa, ranks, start):
    if name in ENGINES:
        return demo(ranks, "ex2d", n, kappa, "--engine", name, "--initial", start)
    return measure(ranks, f"benchmarks/baselines/{name}.py", n, kappa, start)


def baselines(repeats):
    rows = []
    for n, kappa, ranks, start, others in PROBLEMS:
        names = [*others, *ENGINES]
        for name in names:
            one_kappa(name, 16, kappa, 1, start)  # compiles its forms
        rounds = [
            [one_kappa(name, n, kappa, ranks, start) for name in names] for _ in range(repeats)
        ]
        jobs = [
            sorted(runs, key=lambda j: j.seconds)[repeats // 2]
            for runs in zip(*rounds, strict=True)
        ]
        base = json.loads(jobs[0].output)
        for name, job in zip(names, jobs, strict=True):
            row = json.loads(job.output)
            gap = np.abs(np.subtract(row["mu"], base["mu"])).max()
            others = max(abs(row[key] / base[key] - 1) for key in ("cost", "error", "error_hom"))
            if gap > 1e-6 or others > 1e-4:
                sys.exit(f"{name} disagrees with {names[0]}: {row} against {base}")
            ratios = [jobs[0].seconds / job.seconds, job.memory / jobs[0].memory]
            rows.append([n, ranks, start, name, job.seconds, job.memory / 1e9, *ratios, gap])
    show(
        rows,
        "n",
        "ranks",
        "start",
        "program",
        "s",
        "GB",
        "times faster",
        "memory ratio",
        "μ differs by",
    )


def ranks(_):
    jobs = {count: demo(count, "ex2d", 1024, 40) for count in (1, 2)}
    rows = [[c, j.seconds, j.memory / 1e9, jobs[1].seconds / j.seconds] for c, j in jobs.items()]
    show(rows, "ranks", "s", "GB", "times faster")


def growth(_, steps=64):
    """Net of what a tiny run needs. The steps and the cells to a period stay the same."""
    rows = []
    for d, sizes in {1: (100_000, 1_000_000), 2: (320, 1024), 3: (40, 88)}.items():
        *_, idle = (measure(2, "benchmarks/one_size.py", d, 8, 4) for _ in range(2))
        for n in sizes:
            job = measure(2, "benchmarks/one_size.py", d, n, steps)
            seconds, memory = job.seconds - idle.seconds, job.memory - idle.memory
            rows.append([d, n, n**d, job.seconds, 1e9 * seconds / n**d / steps, memory // n**d])
    show(rows, "d", "n", "unknowns", "s", "ns per unknown and step", "bytes per unknown")


def limits(_):
    print(measure(2, "benchmarks/step_limits.py").output)
    print(measure(0, "benchmarks/fft_limit.py").output)


def start(_):
    seconds = [measure(0, "-m", "metaid_fem", "--help").seconds for _ in range(9)]
    print(f"metaid --help: {statistics.median(seconds):.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (baselines, ranks, growth, limits, start)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", choices=list(parts), metavar="PART")
    parser.add_argument("--repeats", type=int, default=3, help="baselines take the median")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments.repeats)
