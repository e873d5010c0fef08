"""The method weak on windows of exact solutions: error, coverage, and dispersion in layers.

The part `errors` needs `pip install pysindy` and 10 GB of memory.
The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from tabulate import tabulate

ROOT = Path(__file__).parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]

from exact_waves import (  # noqa: E402
    MU,
    codes,
    noisy,
    random_field,
    relative_error,
    released_pulse,
    two_layers,
    unevenly_noisy,
)

from metaid_fem import identify_grid  # noqa: E402

FIELDS = {
    "1D pulse": lambda: released_pulse((150, 257), MU[1], 5),
    "1D random": lambda: random_field((150, 128), MU[1], 3),
    "2D pulse": lambda: released_pulse((80, 56, 56), MU[2], 3),
    "2D random": lambda: random_field((64, 40, 40), MU[2], 2.5),
}
WIDTHS = {1: (12, 16, 19, 22, 26, 32, 40), 2: (7, 9, 12, 15)}
DRAWS = {1: 100, 2: 20}
PATCHES = 1000
UNEVEN = ("signal", "channel", "time")


def errors() -> bool:
    from weak_sindy import weak_sindy

    rows, met = [], True
    for name, make in FIELDS.items():
        u = make()
        draws = DRAWS[u.ndim - 1]
        levels = np.repeat([0.0, 0.2, 1.0], [1, draws, draws])
        fields = np.array([noisy(u, level, seed) for seed, level in enumerate(levels)])
        widths, truth = WIDTHS[u.ndim - 1], MU[u.ndim - 1]
        found = [[identify_grid(field, 1.0, 1.0).mu for field in fields]]
        found += [weak_sindy(fields, width, PATCHES) for width in widths]
        squares = np.array([[relative_error(mu, truth) ** 2 for mu in each] for each in found])
        for level in np.unique(levels):
            ours, *theirs = np.sqrt(squares[:, levels == level].mean(axis=1))
            best = min(theirs)
            rows.append([name, level, ours, best, widths[theirs.index(best)], ours / best])
            met &= ours <= best / 2 if level else ours < 1e-4
        print(f"{name} done", file=sys.stderr)
    headers = ["field", "noise", "weak", "PySINDy", "its best half-width", "ratio"]
    print(tabulate(rows, headers, "github", floatfmt=("", "g", ".1e", ".1e", "g", ".2f")))
    return met


def coverage(draws: int = 200) -> bool:
    rows, met = [], True
    for name, make in FIELDS.items():
        u = make()
        truth = MU[u.ndim - 1]
        for kind, level in [("white", 0.2), ("white", 1.0), *((kind, 0.2) for kind in UNEVEN)]:
            draw = (
                (noisy(u, level, seed) if kind == "white" else unevenly_noisy(u, kind, level, seed))
                for seed in range(draws)
            )
            results = [identify_grid(field, 1.0, 1.0) for field in draw]
            inside = [np.abs(result.mu - truth) <= 1.96 * result.mu_stderr for result in results]
            shares = np.mean(inside, axis=0)[np.triu_indices(len(truth))]
            warned = sum(bool(result.warnings) for result in results)
            rows.append(
                [name, f"{kind}, {level:g}", ", ".join(f"{share:.1%}" for share in shares), warned]
            )
            met &= bool(np.all((shares >= 0.9) & (shares <= 0.99)))
    print(tabulate(rows, ["field", "noise", "coverage of each entry", "draws that warn"], "github"))
    return met


def layers() -> bool:
    """Exact Bloch waves in layers of period 1, with μ = 1 on 30 % and 4 on 70 %."""
    mu = 1 / (0.3 + 0.7 / 4)
    dispersion = mu**3 * (0.3 * 0.7 * (1 - 1 / 4)) ** 2 / 12
    wavenumbers = np.linspace(0.1, 2.5, 25) * np.resize([1, -1], 25)
    u = two_layers(np.arange(400) / 4, (np.arange(1280) + 0.5) / 8, wavenumbers)
    rows = []
    for periods in (12, 6, 4, 3):
        highest = np.sqrt(mu) / periods
        result = identify_grid(u, 1 / 4, 1 / 8, terms=["dispersion"], band=(0, highest))
        found = result.mu[0, 0] / mu - 1, result.terms["dispersion"] / dispersion - 1
        rows.append([periods, highest, *found, ", ".join(codes(result))])
    headers = ["shortest wave [periods]", "band up to", "error of mu", "of dispersion", "warnings"]
    print(tabulate(rows, headers, "github", floatfmt=("g", ".2f", "+.3%", "+.0%")))
    return all(abs(row[3]) < 0.25 for row in rows if row[0] >= 6)


if __name__ == "__main__":
    parts = {"errors": errors, "coverage": coverage, "layers": layers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    outcomes = [parts[name]() for name in parser.parse_args().parts]
    sys.exit(0 if all(outcomes) else 1)
