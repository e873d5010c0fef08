"""`metaid simulate`: from a case file to a recording."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from ..ranks import run_on_all_ranks, stop_requests


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="simulate a case into a recording",
        description="Simulate the wave that a case file describes, on any number of MPI ranks. "
        "SIGTERM, SIGUSR1 or Ctrl-C saves a checkpoint and ends the run with status 0.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("case", type=Path, metavar="CASE.toml")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="RECORDING.xdmf",
        help="the recording; its data go into RECORDING.h5 beside it",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--resume", action="store_true", help="continue the recording, if there is one")
    add("--overwrite", action="store_true", help="replace the recording, if there is one")


def run(arguments: argparse.Namespace) -> int:
    return run_on_all_ranks("metaid", lambda: _simulate(arguments))


def _simulate(arguments: argparse.Namespace) -> None:
    from ...fem.parallel import WORLD, together
    from ...report.progress import Progress
    from ...report.table import format_facts

    progress: Progress | None = None

    def on_step(step: int, last: int) -> None:
        nonlocal progress
        if progress is None:
            progress = Progress("simulate", last, shown=WORLD.rank == 0, done=step)
            if WORLD.rank == 0:
                way = f"resuming at step {step} of {last}" if step else f"{last} steps"
                print(f"simulate: {way}", file=sys.stderr, flush=True)
        progress.reach(step)

    def on_facts(facts: list[tuple[str, str]]) -> None:
        if facts and WORLD.rank == 0:
            print(format_facts(facts), flush=True)

    with stop_requests() as stop_requested:
        from ...io.cases import read_case
        from ...workflows.record import record

        with together(WORLD):
            case = read_case(arguments.case)
        try:
            outcome = record(
                case,
                arguments.out,
                resume=arguments.resume,
                overwrite=arguments.overwrite,
                stop_requested=stop_requested,
                on_step=on_step,
                on_facts=on_facts,
            )
        finally:
            if progress is not None:
                progress.close()
        if WORLD.rank == 0:
            print(_closing_line(arguments, outcome), flush=True)


def _closing_line(arguments: argparse.Namespace, outcome: Any) -> str:
    out = arguments.out
    if outcome is None:
        return f"Stopped before the first step; {out} is untouched. Run the same command again."
    recorded = outcome.status.recorded
    if recorded < outcome.planned:
        again = ["metaid", "simulate", str(arguments.case), "--out", str(out), "--resume"]
        return (
            f"Stopped at step {outcome.status.step}, with {recorded} of {outcome.planned} "
            f"snapshots saved. Continue with: {shlex.join(again)}"
        )
    done = f"Wrote {out}" if outcome.advanced else f"{out} is complete already"
    return f"{done}: {recorded} snapshots. Next: {shlex.join(['metaid', 'identify', str(out)])}"
