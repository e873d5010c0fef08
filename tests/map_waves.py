"""Waves in media that vary, at unit spacings, from a spectral solver on a larger torus."""

import numpy as np
from scipy import fft

MU = 0.45


def noisy(u, level, seed=0):
    return u + level * u.std() * np.random.default_rng(seed).normal(size=u.shape)


def solve(
    mu, shape, *, wavelength=12, spread=0.25, seed=0, fine=1, substeps=4, varies_in_time=False
):
    """A window `shape` of u_tt = div(μ ∇u), from random waves in all directions.

    `mu(t, x, ...)` gives a scalar, or a matrix as nested lists. The solver's grid is `fine` times
    finer than the window's, and its steps are of fourth order.
    """
    count, *window = shape
    torus = [fft.next_fast_len(int(1.3 * n), real=True) for n in window]
    cells = [fine * n for n in torus]
    lines = [
        (np.arange(fine * n) / fine + (n - w) // 2) % n - (n - w) // 2
        for n, w in zip(torus, window, strict=True)
    ]
    x = np.meshgrid(*lines, indexing="ij")
    k = [2 * np.pi * fine * fft.fftfreq(n) for n in cells[:-1]]
    k = np.meshgrid(*k, 2 * np.pi * fine * fft.rfftfreq(cells[-1]), indexing="ij")
    length = np.sqrt(sum(part**2 for part in k))
    rng = np.random.default_rng(seed)
    band = np.exp(-0.5 * ((length * wavelength / (2 * np.pi) - 1) / spread) ** 2) * (length > 0)
    u, v = (band * fft.rfftn(rng.normal(size=cells)) for _ in range(2))
    v, dt, static = v * length * MU**0.5, 1 / (substeps * fine), mu(0.0, *x)

    def force(t, u):
        now = mu(t, *x) if varies_in_time else static
        if np.isscalar(now):
            return -now * length**2 * u
        slopes = [fft.irfftn(1j * part * u, cells) for part in k]
        if isinstance(now, list):
            fluxes = [sum(a * b for a, b in zip(row, slopes, strict=True)) for row in now]
        else:
            fluxes = [now * slope for slope in slopes]
        return sum(1j * part * fft.rfftn(flux) for part, flux in zip(k, fluxes, strict=True))

    record = np.empty(shape)
    for step in range(count * substeps * fine):
        if step % (substeps * fine) == 0:
            kept = tuple(slice(0, fine * n, fine) for n in window)
            record[step // (substeps * fine)] = fft.irfftn(u, cells)[kept]
        # Nyström's method, with stages at the two Gauss points, which straddle no whole step.
        t, early, late = step * dt, 0.5 - 12**-0.5, 0.5 + 12**-0.5
        first = force(t + early * dt, u + early * dt * v)
        first = force(t + early * dt, u + early * dt * v + (early * dt) ** 2 / 2 * first)
        second = force(t + late * dt, u + late * dt * v + (late * dt) ** 2 / 2 * first)
        u = u + dt * v + dt**2 / 2 * (late * first + early * second)
        v = v + dt / 2 * (first + second)
    return record / record.std()


def on_map(mu, found):
    """The true μ at the points of a map. It gets zeros along the axes that the map lacks."""
    names = [name for name in "txyz" if name in found.dims]
    grid = dict(
        zip(names, np.meshgrid(*(found[n].values for n in names), indexing="ij"), strict=True)
    )
    zeros = np.zeros(found.resolution.shape)
    values = mu(*(grid.get(name, zeros) for name in "txyz"[: max("txyz".index(names[-1]), 1) + 1]))
    return np.moveaxis(values, (0, 1), (-2, -1)) if isinstance(values, list) else values + zeros


def error(mu, found):
    """The root mean square of the relative error where the map has values."""
    true = on_map(mu, found)
    size = true**2 if "i" not in found.dims else np.mean(true**2, axis=(-2, -1), keepdims=True)
    return np.sqrt(np.nanmean((found.mu.values - true) ** 2 / size))


def held(mu, found):
    """The share of the 95 % intervals that hold the true value."""
    scores = (abs(found.mu - on_map(mu, found)) / found.mu_stderr).values
    return np.mean(scores[np.isfinite(scores)] < 1.96)


def uniform(*_):
    return MU


def lens(t, x, y):
    return MU * (1 - 0.4 * np.exp(-((x - 36) ** 2 + (y - 34) ** 2) / (2 * 10**2)))


def disc(t, x, y, edge=0.5):
    """Twice the μ within the radius 12. The edge rises over about one sample."""
    return MU * (1.5 - 0.5 * np.tanh((np.hypot(x - 36.3, y - 34.6) - 12) / edge))


def jump(t, *_):
    return MU * (1.0 + 0.5 * (t > 100.5))


def turning(t, x, y):
    """Principal values in the ratio 2, on axes that turn by a right angle across 72 samples."""
    angle = np.pi / 2 * np.clip(x, -5, 77) / 72
    c, s = np.cos(2 * angle) / 3, np.sin(2 * angle) / 3
    return [[MU * (1 + c), MU * s], [MU * s, MU * (1 - c)]]


def travelling(t, x):
    return MU * (1 + 0.25 * np.sin(2 * np.pi * (x - 0.15 * t) / 60))
