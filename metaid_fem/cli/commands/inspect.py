"""`metaid inspect`: what a file holds, and the command to run on it."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from ...io.kinds import is_mesh_file
from ..launcher import is_first_rank, work_alone


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="show what a file holds",
        description="List what a file holds, and print the command that identifies mu from it.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", type=Path, metavar="FILE")


def run(arguments: argparse.Namespace) -> int:
    if is_mesh_file(arguments.file):
        from .. import inspect_mesh

        return inspect_mesh.run(arguments)
    if is_first_rank():
        work_alone()
        _run_on_grid(arguments.file)
    return 0


def _run_on_grid(path: Path) -> None:
    from ...io.gridded.formats import read_contents
    from ..inspect_gridded import advice, listing

    with contextlib.ExitStack() as open_files:
        contents = read_contents(path, open_files)
        print(listing(path, contents), end="\n\n")
        print(advice(path, contents))
