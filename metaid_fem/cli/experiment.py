"""The command line of the demos."""

import argparse
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..core.checks import positive, whole
from ..core.errors import InputError
from ..media.coefficient import Coefficient
from ..media.initial import InitialData
from .arguments import Parser
from .ranks import run_on_all_ranks, stop_requests

PAPER_KAPPAS = (10, 20, 40, 60, 80, 100, 120, 160, 200)


def run_experiment(
    description: str,
    *,
    medium: Callable[..., Coefficient],
    mu_hom: ArrayLike,
    initial: InitialData | Mapping[str, InitialData],
    n: int,
    kappas: Sequence[float],
    paper_n: int = 1024,
    paper_kappas: Sequence[float] = PAPER_KAPPAS,
    duration: float = 0.5,
    dt_over_h: float = 1.0,
    draws: int | None = None,
    max_mode: int | None = None,
    tolerance: float | Mapping[str, float] = 1e-8,
) -> NoReturn:
    """Sweep `medium(kappa)` on the unit torus as the command line asks, report, and exit.

    The shape of `mu_hom` sets the dimension. Of several named initial data the first is the
    default, and the last that of --paper. With `draws`, the medium is `medium(kappa, draw)`.
    `tolerance`, which may be given by name too, is that of the solves on meshes of more than
    100,000 nodes. Smaller ones cost little, and get 1e-8.
    """
    script = Path(sys.argv[0])
    choices = dict(initial) if isinstance(initial, Mapping) else {"default": initial}
    parser = _parser(description, script.stem, list(choices), draws, max_mode)
    try:
        args = parser.parse_on_ranks() or sys.exit(0)
    except InputError as error:
        parser.exit(2, f"{script.name}: error: {error}\n")

    def work() -> None:
        from ..workflows.sweep import Experiment, Sweep, fingerprint, usual_tolerance

        cells = whole(
            "--n", args.n if args.n is not None else paper_n if args.paper else n, least=2
        )
        chosen = args.kappa or (paper_kappas if args.paper else kappas)
        name = args.initial or list(choices)[-1 if args.paper else 0]
        limit = np.atleast_2d(np.asarray(mu_hom, dtype=float))
        loose = tolerance[name] if isinstance(tolerance, Mapping) else tolerance
        experiment = Experiment(
            medium=medium if draws else lambda kappa, _: medium(kappa),
            initial=choices[name],
            mu_hom=limit,
            n=cells,
            dt=dt_over_h / cells,
            duration=duration,
            max_mode=args.max_mode,
            engine=args.engine,
            refine=args.refine,
            tolerance=usual_tolerance(loose, cells ** len(limit))
            if args.tolerance is None
            else args.tolerance,
            labels={
                "demo": script.stem,
                "initial": name,
                "petsc_options": os.environ.get("PETSC_OPTIONS", ""),
                "code": fingerprint(script),
            },
        )
        keys = [
            (kappa, draw)
            for kappa in sorted({positive("--kappa", kappa) for kappa in chosen})
            for draw in range(whole("--draws", args.draws))
        ]
        sweep = Sweep(experiment, keys, args.out, args.merge)
        with stop_requests() as stop_requested:
            complete = sweep.compute(stop_requested)
        if complete:
            sweep.report(figures=not args.no_figures)

    sys.exit(run_on_all_ranks(script.name, work))


def _parser(
    description: str, name: str, initials: list[str], draws: int | None, max_mode: int | None
) -> Parser:
    parser = Parser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.set_defaults(initial=None, draws=draws or 1, max_mode=max_mode)
    add = parser.add_argument
    add("--paper", action="store_true", help="the paper's resolution, κ and initial data")
    add("--n", type=int, help="cells along each side")
    add("--kappa", type=float, nargs="+", metavar="K", help="periods along each side, 1/ε")
    add(
        "--out",
        type=Path,
        default=Path("results", name),
        metavar="DIR",
        help="default: %(default)s",
    )
    add("--engine", choices=["petsc", "fourier"], default="petsc", help="for constant coefficients")
    add("--refine", action="store_true", help="go on to the μ whose wave is closest to the data")
    add("--tolerance", type=float, help="of the solves (default: enough for μ to 1e-6)")
    add(
        "--merge",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="take finished rows from there",
    )
    add("--no-figures", action="store_true", help="write results.json only")
    if len(initials) > 1:
        add(
            "--initial",
            choices=initials,
            help=f"default: {initials[0]}; with --paper: {initials[-1]}",
        )
    if draws:
        add("--draws", type=int, help="random media for each κ (default: %(default)s)")
    if max_mode:
        add(
            "--no-band-limit",
            action="store_const",
            const=None,
            dest="max_mode",
            default=max_mode,
            help="keep all modes",
        )
    return parser
