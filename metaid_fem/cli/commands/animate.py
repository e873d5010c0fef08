"""`metaid animate`: from a time record to a GIF."""

import argparse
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


def run(arguments: argparse.Namespace) -> None:
    def work(records: Any) -> None:
        from ...data.mask import Exclusion, masked
        from ...data.resample import on_grid
        from ...report.animation import write_animation
        from ...workflows.output import warn

        check_picture(arguments.out, ".gif")
        field, *others = records.stored(streamed=True)
        if others:
            raise InputError("An animation shows one record. Give one file or one series.")
        records.note_unused("boundary", "frequency", "keep_sources", where="in an animation")
        # The sources and layers of a recording belong in the picture.
        field = masked(field, Exclusion.of(None, arguments.exclude))
        frames = write_animation(arguments.out, on_grid(field))
        warn(records.notices)
        print(f"Wrote {arguments.out}: {frames} frames.")

    run_on_records(arguments, work)
