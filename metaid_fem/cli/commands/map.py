"""`metaid map`: from files to the law at each place and time."""

import argparse
from pathlib import Path
from typing import Any

from ..reading import add_reading_flags, run_on_records


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "map",
        help="map mu over space, time or both",
        description="Fit u_tt = div(mu grad u), with a mu that varies, to one or more recordings "
        "of one medium. The smoothing and the resolution follow from the waves and the noise.",
    )
    parser.set_defaults(run=run)
    add_reading_flags(parser)
    add = parser.add_argument_group("the map").add_argument
    add(
        "--over",
        required=True,
        choices=("space", "time", "space-time"),
        help="what mu varies with",
    )
    add(
        "--resolution",
        type=float,
        metavar="LENGTH",
        help="the width of the finest feature, in the input's units; a duration with --over time",
    )
    add("--anisotropic", action="store_true", help="map the whole matrix in place of a scalar")
    add = parser.add_argument_group("the output").add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="write map.nc and report.html there")


def run(arguments: argparse.Namespace) -> None:
    def work(records: Any) -> None:
        from ...io.map_file import MAP
        from ...workflows.identify_map import MapOptions, run_map
        from ...workflows.output import Output

        options = MapOptions(arguments.over, arguments.resolution, arguments.anisotropic)
        output = Output(False, arguments.out, (MAP,))
        output.check(arguments.files)
        run_map(records, options, output)

    run_on_records(arguments, work)
