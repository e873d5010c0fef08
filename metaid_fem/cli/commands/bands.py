"""`metaid bands`: the frequencies that the medium of a case allows at each wavevector."""

import argparse
import re
from pathlib import Path
from typing import Any

from ..ranks import run_on_all_ranks


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "bands",
        help="predict the bands and the gaps of a case",
        description="Print the Bloch bands of a periodic medium, or its Floquet bands with their "
        "growth if it is modulated in time, and list their gaps.",
    )
    parser.set_defaults(run=run)
    # argparse would take a wavevector such as -1,0 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("case", type=Path, metavar="CASE.toml")
    add("--bands", type=int, default=4, metavar="N", help="how many of the lowest (default: 4)")
    add(
        "--wavevector",
        type=wavevector,
        action="append",
        metavar="KX[,KY[,KZ]]",
        help="in radians per length, and as often as you like (default: a path through the zone)",
    )
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--out", type=Path, metavar="DIR", help="also write bands.csv, bands.json and report.html")


def wavevector(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def run(arguments: argparse.Namespace) -> int:
    return run_on_all_ranks("metaid", lambda: _bands(arguments))


def _bands(arguments: argparse.Namespace) -> None:
    from ...fem.parallel import WORLD, together
    from ...io.bands import BANDS_CSV, BANDS_JSON, write_bands
    from ...io.cases import read_case
    from ...report.bands_page import write_bands_page
    from ...workflows.cases import band_solver
    from ...workflows.output import Output

    output = Output(arguments.json, arguments.out, (BANDS_JSON, BANDS_CSV))
    with together(WORLD):
        case = read_case(arguments.case)
        output.check([case.path])
    solver, facts = band_solver(case, WORLD)
    bands, facts = (
        solver.bands(arguments.bands, arguments.wavevector),
        [("case", str(case.path)), *facts],
    )
    with together(WORLD):
        if WORLD.rank == 0:
            output.deliver(
                facts=facts,
                table=repr(bands),
                entries=bands.to_dict(),
                notices=bands.warnings,
                save=lambda folder: write_bands(folder, bands, case.text),
                draw=lambda path: write_bands_page(path, bands, title=case.path.name, facts=facts),
            )
