"""Run a case into a recording, from its start or from its last checkpoint."""

import contextlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from mpi4py import MPI

from ..core.errors import InputError, Notice, about
from ..data.regions import to_json
from ..fem.parallel import WORLD, on_root, reduced
from ..fem.simulation import Simulation, simulate
from ..io.cases import Case
from ..io.recording.edges import plain_boundary
from ..io.recording.layout import Header, Status
from ..io.recording.place import Place
from ..io.recording.writer import Writer, begin, refresh_index, software_versions

# Seconds between two checkpoints.
SHORTEST_INTERVAL, LONGEST_INTERVAL = 1.0, 300.0
# This entry among a recording's versions tells that it has effective absorbing walls, and that its
# pictures were read with their tags.
REVISION = "simulator"
_READ_ANEW = Notice(
    "picture-read-anew",
    "The release that began this recording ignored some tags of pictures. If yours has pixels that "
    "are not square, or is a boolean, inverted, turned or big-endian TIFF, run with --overwrite.",
)


@dataclass(frozen=True)
class Recorded:
    """`status` is what the recording holds now, out of `planned` snapshots."""

    status: Status
    planned: int
    advanced: bool = True


def record(
    case: Case,
    path: Path,
    *,
    resume: bool = False,
    overwrite: bool = False,
    stop_requested: Callable[[], bool] = lambda: False,
    on_step: Callable[[int, int], None] = lambda step, last: None,
    on_facts: Callable[[list[tuple[str, str]]], None] = lambda facts: None,
    comm: MPI.Comm = WORLD,
) -> Recorded | None:
    """None if the stop came before anything was touched. Collective, as is `stop_requested`."""
    place = Place(path)
    with contextlib.ExitStack() as stack:
        on_root(comm, lambda: stack.enter_context(place.locked()))
        begun = on_root(comm, lambda: place.found(case.fingerprint, resume, overwrite))
        if begun is not None and begun[1].recorded == begun[0].snapshots:
            on_root(comm, lambda: refresh_index(place))
            return Recorded(begun[1], begun[0].snapshots, advanced=False)
        space = case.space(comm)
        if begun is not None and REVISION not in json.loads(begun[0].software):
            space.has_effective_walls = False
            if any(medium.may_have_tags for medium in case.pictures.values()):
                space.notices = [*space.notices, _READ_ANEW]
        with about(case.path):
            wave = cast(Simulation, simulate(space, **case.wave_settings(space)))
        on_facts(case.facts(space))
        if stop_requested():
            return None
        header = _header(case, wave)
        if begun is None:
            begin(place, header, wave, case.region)
        writer = stack.enter_context(contextlib.closing(Writer(place, wave)))
        for notice in writer.status.notices:
            wave.notify(notice.code, notice.message)
        _march(wave, writer, header, stop_requested, on_step)
        return Recorded(writer.status, header.snapshots)


def _header(case: Case, wave: Simulation) -> Header:
    return Header(
        case=case.text,
        fingerprint=case.fingerprint,
        software=json.dumps(json.loads(software_versions()) | {REVISION: "2"}),
        boundary=plain_boundary(wave.space) if case.region is None else "window",
        dt=wave.dt * case.every,
        every=case.every,
        snapshots=wave.steps // case.every + 1,
        tolerance=wave.tolerance,
        regions=json.dumps([to_json(region) for region in wave.excluded]),
    )


def _march(
    wave: Simulation,
    writer: Writer,
    header: Header,
    stop_requested: Callable[[], bool],
    on_step: Callable[[int, int], None],
) -> None:
    last, began = (header.snapshots - 1) * header.every, time.monotonic()
    due = began + SHORTEST_INTERVAL if writer.status.commits else began
    for step, run in enumerate(wave.march(writer.start), writer.start.index):
        if step == writer.recorded * header.every:
            try:
                writer.append(run.displacement())
            except InputError:
                with contextlib.suppress(InputError):
                    writer.commit(run.state())
                raise
        on_step(step, last)
        leaving = stop_requested() or step == last
        if leaving or reduced(wave.space.comm, time.monotonic() >= due):
            now = time.monotonic()
            writer.commit(run.state())
            # Saving takes about a thirtieth of the time, and a kill costs about a twentieth.
            cost = time.monotonic() - now
            pause = max(SHORTEST_INTERVAL, 30 * cost, (now - began) / 20)
            due = time.monotonic() + min(pause, LONGEST_INTERVAL)
        if leaving:
            return
