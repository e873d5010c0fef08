"""`metaid map`: from files to the law at each place and time."""

import argparse
from pathlib import Path
from typing import Any

from ..reading import add_reading_flags, add_wavelengths_flag, run_on_records


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "map",
        help="map mu over space, time or both",
        description="Fit u_tt = div(mu grad u), with a mu that varies, to one or more recordings "
        "of one medium. The smoothing and the resolution follow from the waves and the noise.",
    )
    parser.set_defaults(run=run)
    add_reading_flags(parser)
    add = (group := parser.add_argument_group("the map")).add_argument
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
    add(
        "--equation",
        default="stiffness",
        choices=("stiffness", "density"),
        help="density fits (rho u_t)_t = div(grad u), and gives mu = 1/rho",
    )
    add("--terms", default="", metavar="damping", help="map the loss too")
    add_wavelengths_flag(group)
    add = parser.add_argument_group("the output").add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="write the map and its report there")


def run(arguments: argparse.Namespace) -> None:
    def work(records: Any) -> None:
        from ...core.checks import checked_wavelengths
        from ...core.law import parse_terms
        from ...io.map_file import MAP, MAP_IMAGE
        from ...workflows.identify_map import MapOptions, run_map
        from ...workflows.output import Output

        form = arguments.over, arguments.resolution, arguments.anisotropic, arguments.equation
        band = checked_wavelengths(arguments.wavelengths)
        options = MapOptions(*form, parse_terms(arguments.terms), band)
        output = Output(False, arguments.out, (MAP, MAP_IMAGE))
        output.check(arguments.files)
        run_map(records, options, output)

    run_on_records(arguments, work)
