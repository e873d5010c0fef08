"""Waves in media that vary, at unit spacings, from a spectral solver on a larger torus."""

import numpy as np
from scipy import fft, special

MU = 0.45


def noisy(u, level, seed=0):
    return u + level * u.std() * np.random.default_rng(seed).normal(size=u.shape)


def solve(
    mu,
    shape,
    *,
    wavelength=12,
    spread=0.25,
    seed=0,
    fine=1,
    substeps=4,
    varies_in_time=False,
    equation="stiffness",
):
    """A window `shape` of u_tt = div(μ ∇u), from random waves in all directions.

    `mu(t, x, ...)` gives a scalar, or a matrix as nested lists. The solver's grid is `fine` times
    finer than the window's, and its steps are of fourth order. For the `equation` "density" it
    solves w_tt = μ Δw, as u = w_t then obeys (u_t/μ)_t = Δu.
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
    if equation == "density":
        # So that w_t, and not w, has the spectrum `band`.
        u, v = (w / np.maximum(length, 1e-9) for w in (u, v))
    v, dt, static = v * length * MU**0.5, 1 / (substeps * fine), mu(0.0, *x)

    def force(t, u):
        now = mu(t, *x) if varies_in_time else static
        if np.isscalar(now):
            return -now * length**2 * u
        if equation == "density":
            return fft.rfftn(now * fft.irfftn(-(length**2) * u, cells))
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
            field = v if equation == "density" else u
            record[step // (substeps * fine)] = fft.irfftn(field, cells)[kept]
        # Nyström's method, with stages at the two Gauss points, which straddle no whole step.
        t, early, late = step * dt, 0.5 - 12**-0.5, 0.5 + 12**-0.5
        first = force(t + early * dt, u + early * dt * v)
        first = force(t + early * dt, u + early * dt * v + (early * dt) ** 2 / 2 * first)
        second = force(t + late * dt, u + late * dt * v + (late * dt) ** 2 / 2 * first)
        u = u + dt * v + dt**2 / 2 * (late * first + early * second)
        v = v + dt / 2 * (first + second)
    return record / record.std()


def scattered(size, frequency, mu, damping=0.0, *, radius=12, equation="stiffness", seed=0):
    """The exact amplitude, for exp(−iωt), of random waves on a disc in the middle of a square.

    The disc has `mu` and `damping`, and the plate around it has MU and no loss.
    """
    x, y = np.indices((size, size)) - (size - 1) / 2
    r, where = np.unique(np.hypot(x, y), return_inverse=True)
    omega = 2 * np.pi * frequency
    k, q = omega / MU**0.5, np.sqrt((omega**2 + 1j * omega * damping) / mu)
    n = np.arange(-(most := int(k * r[-1]) + 6), most + 1)[:, None]
    # The field and its flux are continuous at the rim.
    inner = special.jv(n, q * radius)
    flux = special.jvp(n, q * radius) * q / k * (mu / MU if equation == "stiffness" else 1)
    J, H = special.jv(n, k * radius), special.hankel1(n, k * radius)
    b = (flux * J - inner * special.jvp(n, k * radius)) / (
        inner * special.h1vp(n, k * radius) - flux * H
    )
    outside, inside = r[r > radius], r[r <= radius]
    radial = np.hstack(
        [
            (J + b * H) / inner * special.jv(n, q * inside),
            special.jv(n, k * outside) + b * special.hankel1(n, k * outside),
        ]
    )
    weights = np.random.default_rng(seed).normal(size=(len(n), 2)) @ [1, 1j]
    waves = radial[:, where.ravel()] * np.exp(1j * n * np.arctan2(y, x).ravel())
    return (weights @ waves).reshape(size, size)


def scattered_in_time(count, size, *disc, frequencies=(0.043, 0.051, 0.057, 0.068), **options):
    amplitudes = [scattered(size, f, *disc, seed=n, **options) for n, f in enumerate(frequencies)]
    return np.tensordot(
        np.exp(-2j * np.pi * np.outer(range(count), frequencies)), amplitudes, 1
    ).real


def mode(shape, wavelength, spread=0.08, seed=0):
    """Plane waves of about this length in all directions, at the frequencies of `solve`."""
    rng = np.random.default_rng(seed)
    scales, k = 1 + spread * rng.normal(size=40), rng.normal(size=(40, len(shape) - 1))
    k *= (2 * np.pi / wavelength * scales / np.linalg.norm(k, axis=1))[:, None]
    in_space = np.exp(1j * np.tensordot(k, np.indices(shape[1:]), 1))
    in_time = np.exp(1j * (rng.uniform(0, 7, 40) - 0.35 * np.outer(range(shape[0]), scales)))
    u = np.tensordot(in_time, in_space, 1).real
    return u / u.std()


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
