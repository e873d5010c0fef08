"""`metaid homogenize`: the matrix that periodic homogenization predicts for a case."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from ..ranks import run_on_all_ranks


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "homogenize",
        help="solve the periodic cell problems of a case",
        description="Print the homogenized matrix of a periodic medium that does not change in "
        "time. With a density it is divided by the mean density, like the matrix that "
        "`metaid identify` finds.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("case", type=Path, metavar="CASE.toml")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    return run_on_all_ranks("metaid", lambda: _homogenize(arguments.case, arguments.json))


def _homogenize(path: Path, as_json: bool) -> None:
    from ...fem.parallel import WORLD, together
    from ...io.cases import read_case
    from ...workflows.cases import homogenize_case

    with together(WORLD):
        case = read_case(path)
    mu, notices = homogenize_case(case, WORLD)
    if WORLD.rank:
        return
    for notice in notices:
        print(f"metaid: warning: {notice}", file=sys.stderr)
    if as_json:
        print(
            json.dumps(
                {"mu": mu.tolist(), "warnings": [notice.to_dict() for notice in notices]}, indent=2
            )
        )
    else:
        print(_table(mu), end="\n\n")
        print("mu_hom is the limit of long waves, over the mean density. It holds for this mesh:")
        print("refine the mesh to see how many digits are right.")


def _table(mu: Any) -> str:
    from tabulate import tabulate

    # Entries at the level of the solver's tolerance are zeros.
    mu = mu * (abs(mu) > 1e-9 * (mu.diagonal()[:, None] * mu.diagonal()).clip(0) ** 0.5) + 0.0
    rows = [["" if n else "mu_hom", *(f"{v:.7g}" for v in row)] for n, row in enumerate(mu)]
    return tabulate(rows, tablefmt="plain", disable_numparse=True)
