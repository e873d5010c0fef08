"""The flags that describe files of wavefields, for every command that reads them."""

import argparse
import math
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .launcher import is_first_rank, work_alone

if TYPE_CHECKING:
    from ..workflows.records import Reading, Records


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="on a grid: .npy, .npz, .mat, HDF5, NetCDF, text; on a mesh: .xdmf, .bp, VTK",
    )
    add = parser.add_argument_group("the file").add_argument
    add("--var", metavar="NAME", help="the array that holds the field")
    add("--axes", metavar="xyt", help="the order of its axes; tx for a table whose rows are times")
    add("--dt", type=_spacing, metavar="S", help="the time between two snapshots")
    add(
        "--dx",
        type=_spacings,
        metavar="H[,H[,H]]",
        help="the grid spacing, or one each for x, y, z",
    )
    add("--crop", metavar="t=10:200,x=4:", help="the samples to keep, as Python slices")
    add(
        "--boundary",
        choices=("window", "periodic", "dirichlet", "neumann"),
        help="what holds at the edges (default for grids: window, which assumes nothing)",
    )
    add("--frequency", type=_spacing, metavar="F", help="that of a complex field, in cycles")
    add = parser.add_argument_group("what to leave out").add_argument
    add(
        "--mask", type=Path, metavar="FILE", help="an array over space, true at points to leave out"
    )
    add(
        "--exclude",
        action="append",
        default=[],
        metavar="x=30,y=32,r=5",
        help="a ball, or ranges such as x=10:20,y=:4, in coordinates; may be repeated",
    )
    add("--keep-sources", action="store_true", help="do not leave out sources that are found")


def add_wavelengths_flag(group: Any) -> None:
    group.add_argument(
        "--wavelengths",
        type=band,
        metavar="MIN:MAX",
        help="use only the waves of these lengths, in the input's unit of length",
    )


def reading_of(arguments: argparse.Namespace) -> "Reading":
    from ..workflows.records import Reading

    return Reading(*(getattr(arguments, flag.name) for flag in fields(Reading)))


def run_on_records(arguments: argparse.Namespace, work: Callable[["Records"], None]) -> None:
    """Open the files and call `work`. It is the work of one process, so other ranks leave."""
    if is_first_rank():
        work_alone()
        from ..workflows.records import load

        with load(arguments.files, reading_of(arguments)) as records:
            work(records)


def _number(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number such as 0.5 or 2e-3")


def _spacing(text: str) -> float:
    if (value := _number(text)) == 0:
        raise argparse.ArgumentTypeError("it must be above zero")
    return value


def _spacings(text: str) -> tuple[float, ...]:
    return tuple(map(_spacing, text.split(",")))


def band(text: str) -> tuple[float | None, float | None]:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 5:40, 5: or :40")
    low, high = (_number(end) if end.strip() else None for end in text.split(":"))
    if high is not None and high <= (low or 0):
        raise argparse.ArgumentTypeError(f"{text} is empty: give the lower end first")
    return low, high
