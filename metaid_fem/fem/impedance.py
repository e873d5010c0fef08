"""The impedance Z of absorbing walls, where the flux is −Z u_t. All of it is collective.

In a uniform material Z = √(ρ n·μn) lets a wave along the normal n leave without an echo. Long
waves in a composite meet the impedance of the homogenized medium instead. That follows from the
Neumann-to-Dirichlet map of the medium beside the wall, at a real Laplace frequency s:

    s² ρ w − div(μ ∇w) = 0,      μ ∂_n w = s Z on the wall.

On the wall, w is the medium's admittance in units of 1/Z. It is 1 in a uniform material. In a fine
composite it is w₀ + a s, so Richardson extrapolation gives the effective impedance Z/w₀. A wave of
the angular frequency ω meets w₀ + iaω, and the fraction |a| ω / 2w₀ of it still returns.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import Notice
from ..core.symmetric import along
from ..media.coefficient import Coefficient, as_entries
from .assembly import SAME_PATTERN, vector
from .cell_media import medium_sampler
from .facets import Wall
from .parallel import reduced
from .solver import Solver
from .space import Space

# An echo above this fraction of the amplitude gets a warning.
ECHO = 0.03
# Extrapolation is trusted if its step is below this fraction of the change that it makes to Z. A
# gradient or a bend gives 1/3, and the edge of a thick layer more.
CONVERGED = 0.2


def effective_walls(
    space: Space, mu: Coefficient, density: Coefficient, frequency: float, duration: float
) -> tuple[list[Wall], list[Notice]]:
    """The space's walls, of which those that absorb on a composite suit waves up to `frequency`."""
    walls = {wall.part: wall for wall in space.walls}
    absorbing = [wall for wall in space.walls if wall.condition.kind == "absorbing"]
    values = medium_sampler(space, mu, density)(0.0)
    # A constant medium in a box needs no solve.
    is_constant = not reduced(space.comm, values[0].shape[1] * values[1].shape[1] != 1)
    if is_constant and space.fills_box:
        return space.walls, []
    local = [wall_impedance(space, mu, density, w) for w in absorbing]
    loads = np.array([lumped(space, w, Z(0.0)) for w, Z in zip(absorbing, local, strict=True)])
    s, fields = _admittances(space.unconstrained(), values, loads, np.pi * frequency)
    instants, notices = np.random.default_rng(0).uniform(0, duration, 16), []
    for wall, Z, load, w in zip(absorbing, local, loads, fields, strict=True):
        slow, middle, fast = reduced(space.comm, w @ load) / reduced(space.comm, load.sum())
        limit, step = 2 * slow - middle, max(abs(middle - slow), abs(fast - middle) / 2)
        is_composite = max(step / CONVERGED, ECHO / 2) < abs(limit - 1) and limit > 0
        changes = reduced(space.comm, not np.allclose([Z(t) / Z(0.0) for t in instants], 1, ECHO))
        if is_composite and not changes and space.has_effective_walls:
            limits = space.nodes_to_dofs(np.maximum(2 * w[0] - w[1], w[0] / 2))[wall.dofs]
            area = reduced(space.comm, np.linalg.norm(normals(space, wall), axis=1).sum())
            mean = reduced(space.comm, load.sum()) / limit / area
            walls[wall.part] = replace(wall, scale=1 / limits.mean(axis=1), impedance=mean)
            echo = abs(middle - slow) / limit * np.pi * frequency / s
        else:
            # The first term measures a gradient or a bend, for which the second vanishes.
            echo = min((abs(np.log(middle)) + abs(np.log(slow / middle**2))) / 2, 1)
        if echo > ECHO and wall.condition.width is None:
            message = (
                f"The absorbing wall on {wall.part or 'the boundary'} may return roughly "
                f"{echo:.0%} of waves with frequencies around {frequency:.3g}. Within half a "
                "wavelength of it the medium is neither uniform nor a fine composite at rest, or "
                "the wall bends. Give it a width of two wavelengths, or more room before it."
            )
            notices.append(Notice("wall-echo", message))
    return list(walls.values()), notices


def normals(space: Space, wall: Wall) -> Array:
    """The outward normals (F, d), each as long as its facet is large."""
    slopes = space.slopes(wall.cells)[np.arange(len(wall.cells)), wall.opposite]
    return -space.dimension * space.cell_volumes(wall.cells)[:, None] * slopes


def wall_impedance(
    space: Space, mu: Coefficient, density: Coefficient, wall: Wall
) -> Callable[[float], Array]:
    """From t to the local impedance of each facet, times its area."""
    return local_impedance(space, mu, density, wall.cells, normals(space, wall))


def local_impedance(
    space: Space, mu: Coefficient, density: Coefficient, cells: Array, normals: Array
) -> Callable[[float], Array]:
    """From t to √(ρ n·μn) in these cells."""
    medium_at, weights = medium_sampler(space, mu, density, cells), along(normals.T)

    def at(t: float) -> Array:
        stiffness, (rho,) = medium_at(t)
        return np.sqrt(rho * (weights * as_entries(stiffness, space.dimension)).sum(axis=0))

    return at


def lumped(space: Space, wall: Wall, by_facet: Array) -> Array:
    """On the nodes, with equal parts for the corners of each facet."""
    return space.summed(wall.dofs, np.repeat(by_facet / space.dimension, space.dimension))


def _admittances(
    space: Space, values: tuple[Array, Array], loads: Array, s: float
) -> tuple[float, Array]:
    """s or a larger one, and w at s, 2s and 4s for each wall's Z, with shape (walls, 3, nodes)."""
    stiffness, mass = map(space.assembler.weighted, ("stiffness", "mass"), values)
    total_mass = reduced(space.comm, np.sum(values[1] * space.cell_volumes()))
    totals, fields = reduced(space.comm, loads.sum(axis=1)), list[Array]()
    s = max(s, totals.min() / total_mass / 100)
    while len(fields) < 3:
        rate, system, w = s * 2 ** len(fields), stiffness.copy(), np.zeros_like(loads)
        system.axpy(rate**2, mass, SAME_PATTERN)
        solver, solution = Solver("wall", system, 1e-10, "gamg"), mass.createVecLeft()
        for load, row in zip(loads, w, strict=True):
            solver.solve(vector(rate * load, space.comm), solution, "beside an absorbing wall")
            row[:] = solution.array_r
        fields.append(w)
        # ∫ ρ w over its mean on the wall is the mass that w reaches. It must not feel the far side.
        reached = totals**2 / rate / reduced(space.comm, (loads * w).sum(axis=1))
        if reached.max() > total_mass / 3:
            s, fields = 2 * s, []
    return s, np.stack(fields, axis=1)
