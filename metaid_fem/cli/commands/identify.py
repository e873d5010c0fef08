"""`metaid identify`: from files to the effective law."""

import argparse
from pathlib import Path
from typing import Any

from ..reading import add_reading_flags, band, run_on_records


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "identify",
        help="fit mu to a wavefield",
        description="Fit u_tt = div(mu grad u) to one or more recordings of one medium. "
        "Flags that describe the file are needed only where it does not tell.",
    )
    parser.set_defaults(run=run)
    add_reading_flags(parser)
    add = parser.add_argument_group("the fit").add_argument
    add("--method", choices=("weak", "box"), help="the estimator (default for grids: weak)")
    add(
        "--band",
        type=band,
        metavar="FMIN:FMAX",
        help="frequencies to use, in cycles per time unit",
    )
    add(
        "--terms",
        default="",
        metavar="LIST",
        help="further terms of the law, such as damping,drift",
    )
    add(
        "--refine",
        action="store_true",
        help="go on to the matrix whose wave is closest to the data",
    )
    add = parser.add_argument_group("the output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--out", type=Path, metavar="DIR", help="also write result.json and report.html there")


def run(arguments: argparse.Namespace) -> int:
    def work(records: Any, reading: Any) -> None:
        from ...core.law import parse_terms
        from ...io.results import check_folder
        from ...workflows.identify_files import Fitting, identify_records

        terms = parse_terms(arguments.terms)
        fitting = Fitting(arguments.method, arguments.band, terms, arguments.refine)
        records.alone(lambda: check_folder(arguments.out, arguments.files))
        identify_records(records, reading, fitting, as_json=arguments.json, out=arguments.out)

    return run_on_records(arguments, work)
