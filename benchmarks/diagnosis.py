"""How often the diagnosis names the cause that was planted: python benchmarks/diagnosis.py

Each cause has 14 fields on grids and 14 on meshes: six in 1D, six in 2D and two in 3D. Sound fields
have three times as many. Half of those on grids have the noise level 0.2.
"""

import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from causes import CAUSES, make, named
from causes_on_meshes import make_on_mesh
from exact_waves import noisy

import metaid_fem as mf


def on_grid(cause, dimension, seed):
    case = make(cause, dimension, seed)
    return case, mf.identify_grid(noisy(case.u, 0.2 * (seed // 2 % 2), seed), 1, 1)


def on_mesh(cause, dimension, seed):
    case = make_on_mesh(cause, dimension, seed)
    return case, mf.identify(case.u)


warnings.simplefilter("ignore", mf.MetaidWarning)
for cause in sys.argv[1:] or [*CAUSES, "none"]:
    for identify in on_grid, on_mesh:
        counts = {1: 18, 2: 18, 3: 6} if cause == "none" else {1: 6, 2: 6, 3: 2}
        misses = []
        for dimension, count in counts.items():
            for seed in range(20, 20 + count):
                case, result = identify(cause, dimension, seed)
                term = result.missing_term and result.missing_term.name
                if named(result) != {cause} - {"none"} or (cause == "term" and term != case.term):
                    codes = ", ".join(notice.code for notice in result.warnings)
                    misses.append(f"{dimension}D seed {seed}: misfit {result.misfit:.2g}, {codes}")
        total = sum(counts.values())
        print(f"{cause} {identify.__name__}: {total - len(misses)} of {total}", *misses, sep="\n  ")
