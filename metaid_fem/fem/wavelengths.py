"""Whether the mesh, the step and the absorbing layers suit the waves that are sent out."""

import math
from collections.abc import Mapping

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.errors import Notice
from ..media.coefficient import eigenvalue_range
from .cell_media import medium_sampler
from .loss import Medium
from .parallel import reduced
from .space import Space

# With 6 samples a wave's speed is off by 4 % in space, and by 8 % in time.
FEWEST_SAMPLES = 6
# An axis of so few cells is the width of a strip, and no wave runs along it.
STRIP = 4
# A layer of fewer wavelengths than this returns over 1 % of any pulse.
THINNEST_LAYER = 1.5


def speeds(space: Space, medium: Medium) -> Array:
    """The least and the largest speed in each cell at t = 0, with shape (2, cells)."""
    mu, density = medium_sampler(space, medium.mu, medium.density)(0.0)
    extremes = np.sqrt(eigenvalue_range(mu, space.dimension)) / np.sqrt(density)
    return np.broadcast_to(extremes, (2, len(space.cell_dofs)))


def cell_sizes(space: Space) -> Array:
    if space.source_box is not None:
        counts = np.array(space.source_box.shape)
        return ((space.upper - space.lower) / counts)[counts >= min(STRIP + 1, counts.max())].max()
    return (math.factorial(space.dimension) * space.cell_volumes()) ** (1 / space.dimension)


def cells_crossed(space: Space, medium: Medium) -> float:
    """How many cells a wave crosses in unit time, where they are fewest."""
    rates = speeds(space, medium)[0] / cell_sizes(space)
    return float(reduced(space.comm, rates.min(initial=np.inf), MPI.MIN))


def initial_frequency(space: Space, medium: Medium, *starts: Array) -> float | None:
    """c √(∫ |∇u|² / ∫ u²) / 2π for the first start that is not constant, less its mean.

    c is the geometric mean of the speed where u slopes, which stiff inclusions cannot rule.
    """
    volumes, speed = space.cell_volumes(), speeds(space, medium)[0]
    # A driven wall's first values alone are no start.
    for start in (start for start in starts if reduced(space.comm, space.to_unknowns(start).any())):
        corners = space.nodes_to_dofs(start)[space.cell_dofs]
        slopes = np.einsum("cn,cnd->cd", corners - corners[:, :1], space.slopes())
        mean = reduced(space.comm, volumes @ corners.mean(axis=1)) / space.volume
        strains = (slopes**2).sum(axis=1)
        densities = [strains, strains * np.log(speed), ((corners - mean) ** 2).mean(axis=1)]
        strain, logs, size = reduced(space.comm, np.array(densities) @ volumes)
        if strain > 0:
            return float(np.exp(logs / strain) * np.sqrt(strain / size) / (2 * np.pi))
    return None


def poorly_sampled(
    space: Space, medium: Medium, frequencies: Mapping[str, float | None], dt: float
) -> list[Notice]:
    notices, rate = [], cells_crossed(space, medium)
    for name, frequency in frequencies.items():
        if frequency is None:
            message = (
                f"{name} is zero at every step and cell. Check the units of its signal, its place "
                "and its width against dt, the duration and the mesh."
            )
            notices.append(Notice("silent-source", message))
        elif frequency * FEWEST_SAMPLES > min(rate, 1 / dt):
            message = (
                f"{name} has frequencies around {frequency:.3g}, with {rate / frequency:.2g} cells "
                f"to a wavelength and {1 / (frequency * dt):.2g} steps to a period. Such waves run "
                "at the wrong speed. Give them 20 of each, or lower the frequency."
            )
            notices.append(Notice("unresolved-wave", message))
    return notices


def thin_layers(medium: Medium, frequency: float) -> list[Notice]:
    notices = []
    for layer in medium.layers:
        if 0 < (count := layer.crossing_time * frequency) < THINNEST_LAYER:
            message = (
                f"The {layer.wall.condition} is only {count:.2g} wavelengths wide at frequencies "
                f"around {frequency:.3g}, so its edge returns an echo: 20 % at half a wavelength. "
                'Give it two wavelengths, or use "absorbing" without a width.'
            )
            notices.append(Notice("thin-layer", message))
    return notices


def misplaced(space: Space, medium: Medium, strengths: Mapping[str, Array]) -> list[Notice]:
    """Warnings for sources that lie on a held wall, or mostly in a layer."""
    notices, held = [], [wall for wall in space.walls if wall.condition.kind == "dirichlet"]
    for name, at in strengths.items():
        total = reduced(space.comm, at.sum())
        for wall in held:
            if total and not reduced(space.comm, at[~space.nodes_on([wall])].sum()):
                message = (
                    f"{name} lies on {wall.part or 'the boundary'}, which is {wall.condition}, so "
                    "it sends no wave. Move it inside, or drive that wall with a signal."
                )
                notices.append(Notice("silent-source", message))
        for layer in medium.layers:
            if reduced(space.comm, at[layer.nodes].sum()) > total / 2:
                message = (
                    f"{name} lies in the {layer.wall.condition}, which damps what it sends. The "
                    "layer is inside the mesh, so move the source or enlarge the mesh."
                )
                notices.append(Notice("source-in-layer", message))
    return notices
