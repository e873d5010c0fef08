"""Exact solutions of the effective law, sampled with unit spacings unless stated."""

import numpy as np
from scipy import fft, optimize

from metaid_fem.core.fit import conclude
from metaid_fem.workflows.identify_grid import fit_fields

MU = {
    1: np.array([[0.49]]),
    2: np.array([[0.5, 0.1], [0.1, 0.3]]),
    3: np.array([[0.5, 0.1, -0.05], [0.1, 0.3, 0.04], [-0.05, 0.04, 0.4]]),
}


def frequencies(k, mu, damping=0.0, drift=None, mass=0.0, dispersion=0.0):
    """Both ω for which exp(i (k·x − ω t)) solves the law. k has shape (d, ...)."""
    half = (0 if drift is None else np.tensordot(drift, k, 1)) - 0.5j * damping
    stiffness = np.einsum("i...,ij,j...->...", k, mu, k) + mass - dispersion * (k**2).sum(0) ** 2
    root = np.sqrt(half**2 + np.maximum(stiffness, 0) + 0j)
    return half + root, half - root


def _on_torus(shape, mu, amplitudes, terms):
    """A window of the two branches with `amplitudes(k, first, second)`, on a larger torus."""
    torus = [fft.next_fast_len(2 * n) for n in shape[1:]]
    k = np.array(np.meshgrid(*(2 * np.pi * fft.fftfreq(n) for n in torus), indexing="ij"))
    first, second = frequencies(k, mu, **terms)
    a, b = amplitudes(k, first, second)
    window = tuple(map(slice, shape[1:]))
    u = np.empty(shape)
    for t in range(shape[0]):
        u[t] = fft.ifftn(a * np.exp(-1j * first * t) + b * np.exp(-1j * second * t)).real[window]
    return u / u.std()


def released_pulse(shape, mu, width, **terms):
    """A Gaussian released from rest near the window's centre."""

    def amplitudes(k, first, second):
        centre = 0.47 * np.array(shape[1:])
        pulse = np.exp(-0.5 * width**2 * (k**2).sum(0) - 1j * np.tensordot(centre, k, 1))
        gap = first - second
        share = np.divide(first, gap, out=np.full(gap.shape, 0.5 + 0j), where=gap != 0)
        return pulse * (1 - share), pulse * share

    return _on_torus(shape, mu, amplitudes, terms)


def random_field(shape, mu, width, seed=0, **terms):
    """Waves in all directions, with random phases and a Gaussian spectrum."""
    rng = np.random.default_rng(seed)

    def amplitudes(k, first, second):
        normal = rng.normal(size=(2, 2, *first.shape))
        return (normal[0] + 1j * normal[1]) * np.exp(-0.5 * width**2 * (k**2).sum(0))

    return _on_torus(shape, mu, amplitudes, terms)


def plane_waves(shape, mu, wave_vectors, **terms):
    t, *x = np.ix_(*map(np.arange, shape))
    u = np.zeros(shape)
    for phase, k in enumerate(np.array(wave_vectors, dtype=float)):
        omega = frequencies(k, mu, **terms)[0]
        u += np.exp(1j * (sum(a * b for a, b in zip(k, x, strict=True)) - omega * t + phase)).real
    return u / u.std()


def plane_pulse(shape, mu, direction, width, start):
    """A Gaussian front that crosses n·x = `start` at t = 0."""
    t, *x = np.ix_(*map(np.arange, shape))
    n = np.array(direction) / np.linalg.norm(direction)
    travelled = sum(a * b for a, b in zip(n, x, strict=True)) - start - np.sqrt(n @ mu @ n) * t
    u = np.exp(-0.5 * (travelled / width) ** 2)
    return u / u.std()


def two_layers(t, x, wavenumbers, fraction=0.3, stiffness=(1.0, 4.0)):
    """Bloch waves of u_tt = (μ u_x)_x in layers of period 1, by the transfer matrix."""

    def transfer(omega, depth):
        matrix = np.eye(2)
        lengths = (min(depth, fraction), max(depth - fraction, 0.0))
        for mu, length in zip(stiffness, lengths, strict=True):
            phase, impedance = omega * length / np.sqrt(mu), omega * np.sqrt(mu)
            cos, sin = np.cos(phase), np.sin(phase)
            matrix = np.array([[cos, sin / impedance], [-sin * impedance, cos]]) @ matrix
        return matrix

    u = np.zeros((len(t), len(x)))
    for phase, k in enumerate(wavenumbers):
        omega = optimize.brentq(
            lambda omega, k=k: np.trace(transfer(omega, 1.0)) / 2 - np.cos(k),
            abs(k) * np.sqrt(min(stiffness)),
            abs(k) / np.sqrt(fraction / stiffness[0] + (1 - fraction) / stiffness[1]),
        )
        cell = transfer(omega, 1.0)
        state = np.array([1.0, (np.exp(1j * k) - cell[0, 0]) / cell[0, 1]])
        mode = [(transfer(omega, p % 1) @ state)[0] * np.exp(1j * k * (p // 1)) for p in x]
        u += np.outer(np.exp(-1j * (omega * t - phase**2)), mode).real
    return u


def noisy(u, level, seed=0):
    return u + level * u.std() * np.random.default_rng(seed).normal(size=u.shape)


def relative_error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def identify_fields(fields, **options):
    return conclude(fit_fields(fields, **options))


def codes(result):
    return [notice.code for notice in result.warnings]


def unevenly_noisy(u, kind, level, seed):
    """Noise that varies with the "signal", the "channel" or the "time"."""
    noise = level * np.random.default_rng(seed).normal(size=u.shape)
    if kind == "signal":
        return u * (1 + noise)
    if kind == "channel":
        # One side is noisier, and so are a few single channels.
        size = np.exp(np.random.default_rng(0).normal(0, 0.7, u.shape[1:]))
        size = size * np.linspace(0.3, 2, u.shape[-1])
    else:
        size = 0.3 + 3 * np.exp(-((np.linspace(-2, 5, len(u))) ** 2))
        size = size.reshape(-1, *[1] * (u.ndim - 1))
    return u + u.std() * noise * size / np.sqrt(np.mean(size**2))
