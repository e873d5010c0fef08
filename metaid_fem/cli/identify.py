"""`metaid identify`: from files to the effective law."""

import argparse
import contextlib
import math
from pathlib import Path
from typing import Any

from ..core.errors import DataError, InputError
from .launcher import is_first_rank, is_mesh_file, work_alone

_OPTIONS = ("var", "axes", "dt", "dx", "boundary", "method", "crop", "band", "terms")
_RENUMBERED = "These indices count from the first sample kept, towards larger coordinates."


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "identify",
        help="fit mu to a wavefield",
        description="Fit u_tt = div(mu grad u) to one or more recordings of one medium. "
        "Flags that describe the file are needed only where it does not tell.",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="on a grid: .npy, .npz, .mat, HDF5, NetCDF, text; on a mesh: .xdmf, .pvd",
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
    add = parser.add_argument_group("the fit").add_argument
    add(
        "--boundary",
        choices=("window", "periodic", "dirichlet", "neumann"),
        help="what holds at the edges (default for grids: window, which assumes nothing)",
    )
    add("--method", choices=("weak", "box"), help="the estimator (default for grids: weak)")
    add(
        "--band",
        type=_band,
        metavar="FMIN:FMAX",
        help="frequencies to use, in cycles per time unit",
    )
    add("--terms", default="", metavar="LIST", help="any of damping,drift,mass,dispersion")
    add = parser.add_argument_group("the output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--out", type=Path, metavar="DIR", help="also write result.json and report.html there")


def run(arguments: argparse.Namespace) -> int:
    on_meshes = [path for path in arguments.files if is_mesh_file(path)]
    if on_meshes == arguments.files:
        from . import identify_mesh

        return identify_mesh.run(arguments)
    if is_first_rank():
        if on_meshes:
            raise InputError(
                f"{on_meshes[0]} is a recording on a mesh, and other files are on grids. "
                "Identify the two kinds apart."
            )
        work_alone()
        _run_on_grids(arguments)
    return 0


def _run_on_grids(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from ..core.law import parse_terms
    from ..grid.crop import parse_crop
    from ..grid.identify import identify_fields
    from ..io.gridded.layout import Options
    from ..io.gridded.load import open_sources
    from .identify_output import Provenance, check_folder, write_output

    terms = parse_terms(arguments.terms)
    crop = parse_crop(arguments.crop) if arguments.crop else {}
    method, boundary = arguments.method or "weak", arguments.boundary or "window"
    check_folder(arguments.out, arguments.files)
    with contextlib.ExitStack() as open_files:
        options = Options(arguments.var, arguments.axes, arguments.dt, arguments.dx, crop)
        sources = open_sources(arguments.files, options, open_files)
        fields = [source.field(streamed=method == "box") for source in sources]
        try:
            result = identify_fields(
                fields, method=method, boundary=boundary, band=arguments.band, terms=terms
            )
        except DataError as error:
            if "index " in str(error) and any(source.layout.renumbers for source in sources):
                raise DataError(f"{error} {_RENUMBERED}") from None
            raise
        notices = dict.fromkeys(notice for source in sources for notice in source.notices())
        used = {"method": method, "boundary": boundary, "terms": terms}
        provenance = Provenance(
            inputs=[source.to_dict() for source in sources],
            options={name: getattr(arguments, name) for name in _OPTIONS} | used,
            facts=[fact for source in sources for fact in source.facts()],
            units=sources[0].layout.units,
        )
        result = replace(result, warnings=(*result.warnings, *notices))
        write_output(result, provenance, as_json=arguments.json, out=arguments.out, field=fields[0])


def _number(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number such as 0.5 or 2e-3")


def _spacing(text: str) -> float:
    if (value := _number(text)) == 0:
        raise argparse.ArgumentTypeError("a spacing must be above zero")
    return value


def _spacings(text: str) -> tuple[float, ...]:
    return tuple(map(_spacing, text.split(",")))


def _band(text: str) -> tuple[float | None, float | None]:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 5:40, 5: or :40")
    low, high = (_number(end) if end.strip() else None for end in text.split(":"))
    if high is not None and high <= (low or 0):
        raise argparse.ArgumentTypeError(f"{text} is empty: give the lower frequency first")
    return low, high
