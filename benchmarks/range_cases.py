"""Seeded media with a known limit, and a wave in each, for `model_range.py`.

Every medium lies on the unit box and is scaled so that the largest entry of its limit is 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

import metaid_fem as mf

KINDS = [
    ("layers", 1),
    ("layers", 2),
    ("checkerboard", 2),
    ("inclusions", 2),
    ("travelling", 1),
    ("layers", 3),
    ("layers", 1),
    ("inclusions", 2),
    ("travelling", 2),
    ("checkerboard", 2),
    ("layers", 2),
    ("inclusions", 3),
    ("tilted", 2),
    ("checkerboard", 3),
]

# In 1D, 2D and 3D. They keep a case to a second or two.
MOST_PERIODS = {
    "layers": (64, 64, 32),
    "travelling": (64, 16),
    "tilted": (0, 16),
    "checkerboard": (0, 32, 8),
    "inclusions": (0, 24, 4),
}


@dataclass
class Case:
    label: str
    limit: np.ndarray
    wave: mf.Wave


def make_case(seed):
    random = np.random.default_rng(seed)
    kind, dimension = KINDS[seed % len(KINDS)]
    layered = kind in ("layers", "travelling")
    most = MOST_PERIODS[kind][dimension - 1]
    periods = int(random.choice([n for n in (4, 6, 8, 12, 16, 24, 32, 48, 64) if n <= most][-7:]))
    # A travelling medium of higher contrast has troughs that this mesh would not resolve.
    contrast = 2 * (10 if kind == "travelling" else 50) ** random.random()
    fine = {"travelling": 24, "inclusions": 8, "tilted": 8}.get(kind, 4)
    per_period = max(fine, 4 * math.ceil({1: 64, 2: 16, 3: 0}[dimension] / periods))
    across = {2: 48, 3: 8}.get(dimension) if layered else periods * per_period
    cells = (periods * per_period, *[across] * (dimension - 1))
    build = _travelling if kind == "travelling" else _static
    medium, limit = build(random, kind, dimension, contrast, periods, per_period)

    boundary = str(random.choice(["periodic", "dirichlet", "neumann"], p=[0.7, 0.15, 0.15]))
    space = mf.Space.box(cells, boundary=boundary, comm=MPI.COMM_SELF)
    data = str(random.choice(["rich", "pulse", "plane"], p=[0.45, 0.35, 0.2]))
    duration = float(random.choice([0.5, 1, 2, 4][: 5 - dimension + (dimension == 2)]))
    dt = 1 / {1: 400, 2: 100, 3: 40}[dimension]
    if kind == "travelling":
        dt = min(dt, 2 / cells[0])
    wave = mf.simulate(
        space, medium, _initial(random, data, space), duration=duration, dt=dt, tolerance=1e-7
    )
    label = (
        f"{kind} {dimension}D, contrast {contrast:.0f}, {periods} periods, {boundary}, {data}, "
        f"T = {duration:g}"
    )
    return Case(label, limit, wave)


def _static(random, kind, dimension, contrast, periods, per_period):
    """The limit is that of one cell on the wave's own mesh, so that the mesh adds no error."""
    values = random.permutation([1.0, contrast])
    fraction, radius = random.choice([0.25, 0.5, 0.75]), random.uniform(0.25, 0.4)

    def medium(scale, period):
        if kind == "layers":
            return mf.media.laminate(scale * values, period, fraction)
        if kind == "tilted":
            return mf.media.laminate(scale * values, period, fraction, normal=[1, -1])
        if kind == "checkerboard":
            return mf.media.checkerboard(scale * values, period)
        # Discs and balls are made of whole pixels, so that the mesh follows them.
        ((_, profile),) = mf.media.inclusions(scale * values, period, radius).terms
        pixel = period / per_period
        return mf.Separable((1, lambda x: profile((x // pixel + 0.5) * pixel)))

    cell = mf.Space.box((per_period,) * dimension, comm=MPI.COMM_SELF)
    limit = mf.homogenize(cell, medium(1.0, 1.0))
    return medium(1 / limit.max(), 1 / periods), limit / limit.max()


def _travelling(random, kind, dimension, contrast, periods, per_period):
    """Across layers that move at c the limit is c² + ⟨1/(μ − c²)⟩⁻¹, and along them ⟨μ⟩."""
    amplitude = (contrast - 1) / (contrast + 1)
    speed = random.uniform(0.2, 0.6) * np.sqrt(1 - amplitude)
    across = speed**2 + np.sqrt((1 - speed**2) ** 2 - amplitude**2)
    limit = np.diag([across, 1.0][:dimension])
    scale = 1 / limit.max()
    medium = mf.media.travelling(scale, scale * amplitude, 1 / periods, speed * np.sqrt(scale))
    return medium, scale * limit


def _initial(random, data, space):
    """Long waves in many directions, one pulse, or one plane wave, which is poor in 2D and 3D."""
    if data == "rich":
        return mf.rich_initial_data(space)
    centre = random.uniform(0.45, 0.55, (space.dimension, 1))
    width = random.uniform(0.12 if space.dimension == 3 else 0.07, 0.14)
    k = np.array([1, random.integers(2), 0][: space.dimension])

    def displacement(x):
        if data == "pulse":
            u = np.exp(-(((x - centre) / width) ** 2).sum(axis=0) / 2)
        else:
            u = np.sin(2 * np.pi * k @ x)
        is_free = data == "plane" and space.boundary != "dirichlet"
        return u if is_free else u * np.prod(np.sin(np.pi * x), axis=0)

    return mf.InitialData(displacement)
