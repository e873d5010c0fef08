"""Seeded fields in which a constant law fails for one known cause, and sound ones.

They come from a finite difference solver of fourth order on a torus, which shares no code with the
package. Lengths and times count samples.
"""

from dataclasses import dataclass

import numpy as np
from exact_waves import MU, random_field
from scipy import fft, ndimage

CAUSES = ["time", "space", "source", "term", "waves", "microstructure"]
SHAPES = {1: (160, 128), 2: (100, 48, 48), 3: (60, 26, 26, 26)}


@dataclass
class Case:
    u: np.ndarray
    place: tuple = ()
    term: str | None = None
    periodic: bool = False


def solve(shape, mu, start, force=None, substeps=3, order=4):
    """u_tt = div(μ(t) ∇u) + force(t), by leapfrog from rest. μ(t) may vary in space."""
    weights = {2: [1.0], 4: [9 / 8, -1 / 24]}[order]

    def slope(u, axis, back):
        return sum(
            w * (np.roll(u, back - n - 1, axis) - np.roll(u, back + n, axis))
            for n, w in enumerate(weights)
        )

    u, v, dt, frames = start.copy(), np.zeros(start.shape), 1 / substeps, []
    for step in range(shape[0] * substeps):
        if step % substeps == 0:
            frames.append(u.copy())
        now = mu(step * dt)
        a = sum(slope(now * slope(u, axis, 0), axis, 1) for axis in range(u.ndim))
        v += dt * (a + (force(step * dt) if force else 0)) * (0.5 if step == 0 else 1)
        u += dt * v
    return np.array(frames)


def smooth(shape, width, rng):
    """Random values without a mean, which vary over about `width` samples."""
    noise = fft.rfftn(rng.normal(size=shape))
    u = fft.irfftn(ndimage.fourier_gaussian(noise, width, shape[-1]), shape)
    return (u - u.mean()) / u.std()


def make(cause, dimension, seed):
    """`cause` is one of CAUSES or "none"."""
    rng, shape = np.random.default_rng([seed, dimension]), SHAPES[dimension]
    x, size, width = np.indices(shape[1:]), shape[1], rng.uniform(2.2, 3.2)
    start = smooth(shape[1:], width, rng)
    centre = rng.uniform(0.4, 0.6, dimension) * size
    distance = np.linalg.norm(x.T - centre, axis=-1).T
    factor = rng.uniform(1.3, 2) ** rng.choice([-1, 1])
    if cause == "time":
        moment, duration = rng.uniform(0.35, 0.65) * shape[0], [0.01, 15][seed % 2]
        rise = lambda t: (1 + np.tanh((t - moment) / duration)) / 2  # noqa: E731
        return Case(solve(shape, lambda t: 0.5 + 0.5 * (factor - 1) * rise(t), start), (moment,))
    if cause == "space":
        radius = rng.uniform(0.15, 0.22) * size
        bump = [distance < radius, np.exp(-((distance / radius) ** 2))][seed % 2]
        return Case(solve(shape, lambda t: 0.5 + 0.5 * (factor - 1) * bump, start), tuple(centre))
    if cause == "source":
        omega, cycles = rng.uniform(0.25, 0.4), rng.uniform(1.5, 5)
        length, spot = min(2 * np.pi * cycles / omega, shape[0]), np.exp(-(distance**2) / 3)

        def force(t):
            return spot * np.sin(omega * t) * np.sin(np.pi * min(t / length, 1)) ** 2

        driven = solve(shape, lambda t: 0.5, 0 * start, force)
        others = solve(shape, lambda t: 0.5, start) * driven.std() * (seed % 2)
        return Case(driven + others, tuple(centre))
    if cause == "term":
        name = ["damping", "drift", "mass"][seed % 3]
        value = {"damping": 0.02, "drift": np.array([0.08, -0.05, 0.03])[:dimension], "mass": 0.02}
        planted = {name: value[name] * rng.uniform(0.7, 1.5)}
        return Case(random_field(shape, MU[dimension], width, seed, **planted), term=name)
    if cause == "waves":
        ratio, share = rng.uniform(1.5, 2.2), rng.uniform(0.6, 1.4)
        slow = random_field(shape, MU[dimension] / ratio**2, width, seed + 100)
        return Case(random_field(shape, MU[dimension], width, seed) + share * slow)
    if cause == "microstructure" or seed % 3 == 2:
        return _composite(shape, rng, coarse=cause == "microstructure")
    return Case(random_field(shape, MU[dimension], width, seed))


def _composite(shape, rng, coarse):
    """Layers or squares, with waves of about four periods or of about thirty."""
    dimension = len(shape) - 1
    size = {1: 256, 2: 64, 3: 32}[dimension] if coarse else {1: 512, 2: 128, 3: 48}[dimension]
    period = (8 if dimension > 1 else 16) if coarse else (4 if dimension < 3 else 2)
    contrast = rng.uniform(6, 25) if coarse else rng.uniform(1.5, 4)
    x = np.indices((size,) * dimension)
    stiff = (2 * x // period)[: rng.integers(1, dimension + 1)].sum(axis=0) % 2 == 0
    mu = np.where(stiff, 1, 1 / contrast)
    start = smooth(x.shape[1:], period * rng.uniform(0.5, 0.8) if coarse else size / 6, rng)
    every = round(period / 4 if coarse else size / 40)
    u = solve((every * shape[0],), lambda t: mu, start, substeps=2, order=2)[::every]
    return Case(u, periodic=True)


def named(result):
    return {notice.data["cause"] for notice in result.warnings if "cause" in notice.data}
