"""`metaid curve`: from files to the law at each frequency."""

import argparse
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from ..reading import add_reading_flags, add_wavelengths_flag, band, run_on_records


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "curve",
        help="find the waves, the gaps and the law at each frequency",
        description="Fit plane waves to each frequency of one or more shots in one medium. They "
        "may be time records or complex fields, on grids, on meshes or at scattered points. "
        "--frequency picks one frequency, or names that of a complex field.",
    )
    parser.set_defaults(run=run)
    add_reading_flags(parser)
    group = parser.add_argument_group("the curve")
    add = group.add_argument
    add("--band", type=band, metavar="FMIN:FMAX", help="its frequencies, in cycles per time unit")
    add(
        "--branches",
        type=int,
        default=1,
        metavar="N",
        help="how many waves to list, the strongest first (default: 1)",
    )
    add("--isotropic", action="store_true", help="fit one speed for all directions")
    add("--along", choices=list("xyz"), help="give the wavenumber along a guide, a strip or a beam")
    add("--period", type=float, metavar="LENGTH", help="give the Bloch wavenumber of this lattice")
    add_wavelengths_flag(group)
    add = parser.add_argument_group("the output").add_argument
    add("--against", type=Path, metavar="CASE.toml", help="compare with the bands of this medium")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--out", type=Path, metavar="DIR", help="also write curve.csv, curve.json and report.html")


def run(arguments: argparse.Namespace) -> None:
    def work(records: Any) -> None:
        from ...io.curve import CURVE_CSV, CURVE_JSON
        from ...workflows.curve import CurveOptions, run_curve
        from ...workflows.output import Output

        options = CurveOptions(*(getattr(arguments, each.name) for each in fields(CurveOptions)))
        output = Output(arguments.json, arguments.out, (CURVE_JSON, CURVE_CSV))
        output.check(arguments.files)
        compare = None
        if arguments.against:
            from ...io.cases import read_case
            from ...workflows.against import compare_with_bands

            # A fault in the file should show before the fit.
            read_case(arguments.against)
            compare = partial(
                compare_with_bands, arguments.against, along=options.along, period=options.period
            )
        run_curve(records, options, output, compare)

    run_on_records(arguments, work)
