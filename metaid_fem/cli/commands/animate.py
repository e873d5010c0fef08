"""`metaid animate`: from a time record to a GIF."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.files import check_picture
from ..reading import add_reading_flags, run_on_records


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "animate",
        help="save a time record as an animation",
        description="Draw evenly spaced snapshots of one record into a GIF. Of a 3D field it "
        "shows the middle plane in z.",
    )
    parser.set_defaults(run=run)
    add_reading_flags(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="FILE.gif")


def run(arguments: argparse.Namespace) -> int:
    def work(records: Any, _: Any) -> None:
        from ...data.mask import masked
        from ...data.resample import on_grid
        from ...report.animation import write_animation

        def animate() -> None:
            check_picture(arguments.out, ".gif")
            record, *others = records.stored(streamed=True)
            if others:
                raise InputError("An animation shows one record. Give one file or one series.")
            # The sources and layers of a recording belong in the picture.
            wanted = replace(records.exclusion(0), known=())
            frames = write_animation(arguments.out, on_grid(masked(record, wanted, lambda _: None)))
            print(f"Wrote {arguments.out}: {frames} frames.")

        records.alone(animate)

    return run_on_records(arguments, work)
