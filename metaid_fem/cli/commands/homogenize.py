"""`metaid homogenize`: the matrix that periodic homogenization predicts for a case."""

import argparse
from pathlib import Path
from typing import Any

from ..ranks import run_on_all_ranks


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "homogenize",
        help="solve the periodic cell problems of a case",
        description="Print the law that long waves obey in a medium that is periodic in space, and "
        "at rest or periodic in time: the matrix and the drift that `metaid identify` finds.",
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
    from ...report.table import format_facts, format_limit
    from ...workflows.cases import homogenize_case
    from ...workflows.output import warn

    with together(WORLD):
        case = read_case(path)
    limit, facts = homogenize_case(case, WORLD)
    if WORLD.rank:
        return
    warn(limit.notices)
    law = {name: getattr(limit, name) for name in ("mu", "mu_range", "drift", "drift_range")}
    if as_json:
        print(to_json(law | {"warnings": [notice.to_dict() for notice in limit.notices]}))
    else:
        print(f"{format_facts(facts)}\n\n".lstrip() + format_limit(**law))
