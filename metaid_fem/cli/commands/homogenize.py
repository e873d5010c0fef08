"""`metaid homogenize`: the matrix that periodic homogenization predicts for a case."""

import argparse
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
    from ...io.results import to_json
    from ...report.table import format_limit
    from ...workflows.cases import homogenize_case

    with together(WORLD):
        case = read_case(path)
    mu, notices, mu_range = homogenize_case(case, WORLD)
    if WORLD.rank:
        return
    for notice in notices:
        print(f"metaid: warning: {notice}", file=sys.stderr)
    if as_json:
        warnings = [notice.to_dict() for notice in notices]
        print(to_json({"mu": mu, "mu_range": mu_range, "warnings": warnings}))
    else:
        print(format_limit(mu, mu_range))
