"""The method weak on windows of exact solutions: error against PySINDy, and coverage.

The part `errors` needs `pip install pysindy`. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from tabulate import tabulate

ROOT = Path(__file__).parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]

from exact_waves import MU, noisy, random_field, relative_error, released_pulse  # noqa: E402

from metaid_fem import identify_grid  # noqa: E402

FIELDS = {
    "1D pulse": lambda: released_pulse((150, 257), MU[1], 5),
    "1D random": lambda: random_field((150, 128), MU[1], 3),
    "2D pulse": lambda: released_pulse((80, 56, 56), MU[2], 3),
    "2D random": lambda: random_field((64, 40, 40), MU[2], 2.5),
}
WIDTHS = {1: (6, 9, 12, 16, 22, 30, 40), 2: (5, 7, 9, 12, 16, 20)}
PATCHES = 2000


def rms_error(estimate, fields: list[np.ndarray]) -> float:
    truth = MU[fields[0].ndim - 1]
    return float(np.sqrt(np.mean([relative_error(estimate(u), truth) ** 2 for u in fields])))


def errors(draws: int) -> bool:
    from weak_sindy import WeakSindy

    rows, met = [], True
    for name, make in FIELDS.items():
        u = make()
        samples = {0.0: [u]} | {
            level: [noisy(u, level, seed) for seed in range(draws)] for level in (0.2, 1.0)
        }
        theirs: dict[float, list[tuple[float, int]]] = {level: [] for level in samples}
        for width in WIDTHS[u.ndim - 1]:
            baseline = WeakSindy(u.shape, width, PATCHES)
            for level, fields in samples.items():
                theirs[level].append((rms_error(baseline, fields), width))
        for level, fields in samples.items():
            ours = rms_error(lambda field: identify_grid(field, 1.0, 1.0).mu, fields)
            best, width = min(theirs[level])
            rows.append([name, level, ours, best, width, ours / best])
            met &= ours <= best / 2 if level else ours < 1e-4
        print(f"{name} done", file=sys.stderr)
    headers = ["field", "noise", "weak", "PySINDy", "its best half-width", "ratio"]
    print(tabulate(rows, headers, "github", floatfmt=("", "g", ".1e", ".1e", "g", ".2f")))
    return met


def coverage(draws: int) -> bool:
    rows, met = [], True
    for name, make in FIELDS.items():
        u = make()
        truth = MU[u.ndim - 1]
        for level in (0.2, 1.0):
            results = [identify_grid(noisy(u, level, seed), 1.0, 1.0) for seed in range(draws)]
            inside = [np.abs(result.mu - truth) <= 1.96 * result.mu_stderr for result in results]
            shares = np.mean(inside, axis=0)[np.triu_indices(len(truth))]
            warned = sum(bool(result.warnings) for result in results)
            rows.append([name, level, ", ".join(f"{share:.1%}" for share in shares), warned])
            met &= bool(np.all((shares >= 0.9) & (shares <= 0.99)))
    print(tabulate(rows, ["field", "noise", "coverage of each entry", "draws that warn"], "github"))
    return met


if __name__ == "__main__":
    parts = {"errors": (errors, 20), "coverage": (coverage, 200)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--draws", type=int, help="noise draws (default: 20 and 200)")
    arguments = parser.parse_args()
    outcomes = [run(arguments.draws or draws) for run, draws in map(parts.get, arguments.parts)]
    sys.exit(0 if all(outcomes) else 1)
