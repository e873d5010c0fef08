"""`metaid inspect`: what a file holds, and the command to run on it."""

import argparse
import contextlib
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="show what a file holds",
        description="List what a file holds, and print the command that identifies mu from it.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", type=Path, metavar="FILE")


def run(arguments: argparse.Namespace) -> None:
    from ..io.gridded.formats import read_contents
    from .inspect_gridded import advice, listing

    with contextlib.ExitStack() as open_files:
        contents = read_contents(arguments.file, open_files)
        print(listing(arguments.file, contents), end="\n\n")
        print(advice(arguments.file, contents))
