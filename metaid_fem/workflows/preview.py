"""What a case will run, before it does: its size, its sampling and its layout. Collective."""

import functools
import math
from pathlib import Path

import numpy as np
from mpi4py import MPI

from ..core.checks import point
from ..core.errors import TooLargeError, about
from ..core.memory import format_bytes
from ..data.regions import Region
from ..fem.collect import gathered
from ..fem.loss import Medium
from ..fem.meshes import BYTES_PER_CELL
from ..fem.parallel import WORLD, on_root, reduced
from ..fem.simulation import Simulation, count_steps, simulate
from ..fem.space import Space
from ..fem.wavelengths import cells_crossed, initial_frequency, speeds
from ..io.cases import Case
from ..io.cases.domain import BoxMesh
from ..io.recording.layout import bytes_needed
from ..report.table import format_facts

Facts = list[tuple[str, str]]


def preview(case: Case, out: Path | None) -> None:
    """Print the facts, and draw the layout into the picture `out`."""
    try:
        space = case.space()
    except TooLargeError as error:
        if not isinstance(case.domain, BoxMesh) or out is not None:
            raise
        _print(_box_too_large(case, case.domain, error))
        return
    with about(case.path):
        wave = None if case.lacking else simulate(space, **case.wave_settings(space))
        assert wave is None or isinstance(wave, Simulation)
        medium = wave.medium if wave else Medium.on(space, **case.coefficients(space), damping=0.0)
        _print(_facts(case, space, medium, wave))
    if out is not None:
        _draw(case, space, medium, wave.excluded if wave else medium.layer_regions, out)


def _print(facts: Facts) -> None:
    on_root(WORLD, lambda: print(format_facts(facts)))


def _facts(case: Case, space: Space, medium: Medium, wave: Simulation | None) -> Facts:
    recorded = space.dof_points[: space.owned_dofs]
    if case.region is not None:
        recorded = recorded[((recorded >= case.region[0]) & (recorded <= case.region[1])).all(1)]
    local = [len(space.cell_dofs), len(space.for_stepping.unknown_dofs), len(recorded)]
    cells, unknowns, points = map(int, reduced(space.comm, local))
    least, largest = speeds(space, medium)
    slowest = reduced(space.comm, least.min(initial=np.inf), MPI.MIN)
    fastest = reduced(space.comm, largest.max(initial=0.0), MPI.MAX)
    facts = [
        ("extent", f"{point(space.lower)} to {point(space.upper)}"),
        *case.facts(space),
        *(("boundary", f"{part or 'everywhere'}: {on}") for part, on in space.conditions.items()),
        *_sizes(case, space.dimension, cells, unknowns, points),
        ("speed", f"{slowest:.4g} to {fastest:.4g} at t = 0"),
    ]
    if wave is None:
        return facts
    rate = cells_crossed(space, medium)
    frequencies = dict(wave.forcing.frequencies) if wave.forcing else {}
    assert wave.velocity is not None
    frequencies["The start"] = initial_frequency(
        wave.stepped, medium, wave.initial.u, wave.velocity
    )
    for name, frequency in frequencies.items():
        if frequency:
            sampling = (
                f"{name} has frequencies around {frequency:.3g}: {rate / frequency:.0f} cells to "
                f"the shortest wavelength, {1 / (frequency * wave.dt):.0f} steps to a period"
            )
            facts.append(("sampling", sampling))
    return facts + [("left out", f"{region}, when identifying") for region in wave.excluded[:8]]


def _sizes(case: Case, dimension: int, cells: int, unknowns: int, points: int) -> Facts:
    facts = [
        ("cells", f"{cells:,}"),
        ("unknowns", f"{unknowns:,}"),
        ("memory", f"about {format_bytes(BYTES_PER_CELL[dimension] * cells)}, and 0.3 GB a rank"),
    ]
    if case.lacking:
        return [*facts, ("steps", f"none, as the case has no {' and no '.join(case.lacking)}")]
    snapshots = count_steps(**case.time) // case.every + 1
    mesh = 8 * (dimension + 1) * cells * points // unknowns + 8 * (dimension + 6) * points
    disk = format_bytes(bytes_needed(snapshots, points) + mesh)
    return [
        *facts,
        ("steps", f"{(snapshots - 1) * case.every:,} of dt = {case.time['dt']:.6g}"),
        ("disk", f"about {disk} for {snapshots:,} snapshots of {points:,} points"),
    ]


def _box_too_large(case: Case, box: BoxMesh, error: TooLargeError) -> Facts:
    """The sizes alone, so that a job for a cluster can be planned on a laptop."""
    nodes, fraction = math.prod(box.cells), 1.0
    if case.region is not None:
        lower, upper = np.clip(case.region, box.lower, box.upper)
        fraction = float(np.prod((upper - lower) / (box.upper - box.lower)))
    cells = math.factorial(len(box.cells)) * nodes
    sizes = _sizes(case, len(box.cells), cells, nodes, round(fraction * nodes))
    return [*sizes, ("too large", str(error))]


def _draw(case: Case, space: Space, medium: Medium, regions: tuple[Region, ...], out: Path) -> None:
    from ..report.case_picture import CaseDrawing, write_drawing

    whole = functools.partial(gathered, space)
    corners = space.dof_points[space.cell_dofs]
    reach = np.linalg.norm(corners - space.centroids.T[:, None], axis=2).max(axis=1)
    drawing = CaseDrawing(
        space.lower,
        space.upper,
        whole(space.centroids.T),
        whole(reach),
        whole(np.sqrt(np.prod(speeds(space, medium), axis=0))),
        [(wall.condition, whole(space.dof_points[wall.dofs])) for wall in space.walls],
        tuple(space.periodic_axes),
        regions,
        [np.broadcast_to(s.at, space.dimension) for s in case.sources if s.at is not None],
        case.region,
    )
    on_root(space.comm, lambda: write_drawing(out, drawing))
