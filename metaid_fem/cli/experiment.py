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

    This is the whole of a demo script. For each κ it simulates the wave, identifies μ and compares
    that with `mu_hom`. It takes its flags from `sys.argv`, and writes `results.json` and its
    pictures into the folder of `--out`. Collective.

    Parameters
    ----------
    description : str
        The text at the top of `--help`.
    medium : callable
        Gives the coefficient μ with κ = 1/ε periods along each side, in any form that `simulate`
        takes. It is called as `medium(kappa)`, or with `draws` as `medium(kappa, draw)`.
    mu_hom : array_like of shape (d, d), or a number in 1D
        The medium's limit, a squared speed in sides of the torus per time. It sets the dimension.
    initial : InitialData, or a dictionary of them
        Of several, the first is the default and the last is that of `--paper`.
    n : int
        Cells along each side.
    kappas : sequence of float
        The κ of the sweep.
    paper_n, paper_kappas : int, sequence of float
        What `--paper` puts in the place of `n` and `kappas`.
    duration : float
        The length of each run in time.
    dt_over_h : float
        The time step times `n`.
    draws : int, optional
        The number of random media for each κ.
    max_mode : int, optional
        Confines the wave to Fourier modes up to this number, as in `simulate`.
    tolerance : float, or a dictionary with the keys of `initial`
        That of the solves on meshes of more than 100,000 nodes. Smaller ones cost little, and get
        1e-8 or less.

    Raises
    ------
    SystemExit
        Always. The status is 0 after a sweep that ended or was stopped, and 2 after an error.

    Examples
    --------
    A script ends with this call. Here its command line is set by hand.

    >>> import contextlib, sys, unittest.mock
    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> pulse = mf.InitialData(lambda x: np.exp(-200 * (x[0] - 0.5) ** 2))
    >>> flags = unittest.mock.patch.object(sys, "argv", ["sweep.py", "--no-figures"])
    >>> with flags, contextlib.suppress(SystemExit):
    ...     mf.run_experiment(
    ...         "A laminate", medium=mf.media.ex1d, mu_hom=3**0.5, initial=pulse, n=128, kappas=[20]
    ...     )
    κ      μ11  range ...
    20  1.71864...
    limit 1.7320508
    ...
    wrote results/sweep/results.json
    """
    script = Path(sys.argv[0])
    choices = dict(initial) if isinstance(initial, Mapping) else {"default": initial}
    parser = _parser(description, script.stem, list(choices), draws, max_mode)
    try:
        args = parser.parse_on_ranks() or sys.exit(0)
    except InputError as error:
        parser.exit(2, f"{script.name}: error: {error}\n")

    def work() -> None:
        from ..workflows.sweep import Experiment, PeriodSweep, fingerprint, usual_tolerance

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
        sweep = PeriodSweep(experiment, keys, args.out, args.merge)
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
