"""How finely the mesh and the step sample the waves that sources send out."""

import math
from collections.abc import Mapping

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.errors import Notice
from ..media.coefficient import eigenvalue_range, require_positive, require_scalar
from .cell_media import sampler
from .loss import Medium
from .parallel import reduced, together
from .space import Space

# With 6 samples a wave's speed is off by 4 % in space, and by 8 % in time.
FEWEST_SAMPLES = 6
# An axis of so few cells is the width of a strip, and no wave runs along it.
STRIP = 4


def speeds(space: Space, medium: Medium) -> Array:
    """The least and the largest speed in each cell at t = 0, with shape (2, cells)."""
    with together(space.comm):
        mu = sampler(space, "mu", medium.mu)(0.0)
        density = require_scalar("The density", sampler(space, "The density", medium.density)(0.0))
        require_positive("mu", mu, space.centroids, 0.0)
        require_positive("The density", density, space.centroids, 0.0)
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
    """√(∫ c² |∇u|² / ∫ u²) / 2π for the first start that is not constant, less its mean."""
    volumes, speed = space.cell_volumes(), speeds(space, medium)[0]
    for start in starts:
        corners = space.nodes_to_dofs(start)[space.cell_dofs]
        slopes = np.einsum("cn,cnd->cd", corners - corners[:, :1], space.slopes())
        mean = reduced(space.comm, volumes @ corners.mean(axis=1)) / space.volume
        densities = [speed**2 * (slopes**2).sum(axis=1), ((corners - mean) ** 2).mean(axis=1)]
        strain, size = reduced(space.comm, np.array(densities) @ volumes)
        if strain > 0:
            return float(np.sqrt(strain / size) / (2 * np.pi))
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
