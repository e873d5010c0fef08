"""`metaid identify`: from files to the effective law."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ...io.kinds import has_stack, is_mesh_file
from ..ranks import run_on_all_ranks
from ..reading import add_reading_flags, band, reading_of, run_on_records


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
    if has_stack() and arguments.method != "weak" and all(map(is_mesh_file, arguments.files)):
        return run_on_all_ranks("metaid", lambda: _run_on_meshes(arguments))

    def work(records: Any) -> None:
        from ...workflows.identify_files import run_identify

        options, output = _options(arguments)
        output.check(arguments.files)
        run_identify(records, options, output)

    run_on_records(arguments, work)
    return 0


def _run_on_meshes(arguments: argparse.Namespace) -> None:
    from ...fem.parallel import WORLD, on_root
    from ...workflows.identify_files import run_identify_on_meshes
    from ...workflows.records import load

    options, output = _options(arguments)
    on_root(WORLD, lambda: output.check(arguments.files))
    with load(arguments.files, reading_of(arguments), on_root=partial(on_root, WORLD)) as records:
        run_identify_on_meshes(records, options, output)


def _options(arguments: argparse.Namespace) -> tuple[Any, Any]:
    from ...core.law import parse_terms
    from ...io.results import RESULT
    from ...workflows.identify_grid import FitOptions
    from ...workflows.output import Output

    terms = parse_terms(arguments.terms)
    options = FitOptions(arguments.method, arguments.band, terms, arguments.refine)
    return options, Output(arguments.json, arguments.out, (RESULT,))
