"""`metaid inspect`: what a file holds, and the command to run on it."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.files import check_picture
from ...io.kinds import is_mesh_file
from ..launcher import is_first_rank, work_alone
from ..ranks import run_on_all_ranks


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="show what a file holds, or what a case will run",
        description="List what a file holds, and print the command that identifies mu from it. "
        "For a case file, say what will run: unknowns, steps, sampling, memory and disk.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="PICTURE.png",
        help="for a case file: draw its medium, sources and boundaries",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.file.suffix.lower() == ".toml":
        return run_on_all_ranks("metaid", lambda: _run_on_case(arguments.file, arguments.out))
    if arguments.out is not None:
        raise InputError("--out draws a case file. For a wavefield, use `metaid animate`.")
    if is_first_rank():
        work_alone()
        (_run_on_mesh if is_mesh_file(arguments.file) else _run_on_grid)(arguments.file)
    return 0


def _run_on_mesh(path: Path) -> None:
    from ..inspect_mesh import describe

    print(describe(path))


def _run_on_case(path: Path, out: Path | None) -> None:
    from ...fem.parallel import WORLD, together
    from ...io.cases import read_case
    from ...workflows.preview import preview

    with together(WORLD):
        case = read_case(path)
        if out is not None:
            check_picture(out, ".png")
    preview(case, out)


def _run_on_grid(path: Path) -> None:
    from ...io.gridded.formats import read_contents
    from ..inspect_gridded import advice, listing

    with contextlib.ExitStack() as open_files:
        contents = read_contents(path, open_files)
        print(listing(path, contents), end="\n\n")
        print(advice(path, contents))
