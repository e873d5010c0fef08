"""Exact fields of dispersive and lossy media, by frequency and in time. Time goes as exp(−iωt)."""

import numpy as np
from scipy import linalg, special

STIFFNESS, FRACTION = (1.0, 4.0), 0.3


def grid(*shape):
    """Points with unit spacing, and their coordinates along the last axis."""
    return np.moveaxis(np.indices(shape), 0, -1).astype(float)


def scattered(count, side, dimension=2, seed=0):
    return np.random.default_rng(seed).uniform(0, side, (count, dimension))


def speed_of(mu):
    return np.linalg.det(mu) ** (0.5 / len(mu))


def diffuse(points, mu, frequency, seed=0, waves=60):
    """Plane waves of one frequency, with random directions and amplitudes. μ may be complex."""
    rng = np.random.default_rng(seed)
    rays = rng.normal(size=(len(mu), waves))
    k = 2 * np.pi * frequency * linalg.inv(linalg.sqrtm(mu)) @ (rays / np.linalg.norm(rays, axis=0))
    centred = points - points.reshape(-1, len(mu)).mean(axis=0)
    return np.exp(1j * centred @ k) @ (rng.normal(size=(waves, 2)) @ [1, 1j])


def radiated(points, mu, frequency, source):
    """The field of a point source in 2D."""
    x = points - source
    distance = np.sqrt(np.einsum("...i,ij,...j", x, linalg.inv(mu), x) + 0j)
    return special.hankel1(0, 2 * np.pi * frequency * distance)


def in_time(field_at, frequencies, amplitudes, count):
    """`count` snapshots, a unit of time apart, of the fields `field_at(number, frequency)`."""
    fields = np.array([field_at(*each) for each in enumerate(frequencies)])
    factors = amplitudes * np.exp(-2j * np.pi * np.outer(np.arange(count), frequencies))
    return np.tensordot(factors, fields, 1).real


def ringing(points, mu_at, band, count, seed=0, lines=80):
    """A diffuse field that rings throughout the record, with `mu_at(frequency)`."""
    frequencies = np.random.default_rng(seed).uniform(*band, lines)
    return in_time(
        lambda n, f: diffuse(points, mu_at(f), f, (seed, n), waves=4), frequencies, 1, count
    )


def pulse(field_at, centre, count, delay=None):
    """A Ricker wavelet about the frequency `centre`, which spreads as `field_at(frequency)`."""
    frequencies = np.arange(1, 12 * count * centre) / (4 * count)
    shape = (frequencies / centre) ** 2 * np.exp(-((frequencies / centre) ** 2))
    delayed = shape * np.exp(2j * np.pi * frequencies * (1.5 / centre if delay is None else delay))
    return in_time(lambda _, f: field_at(f), frequencies, delayed, count)


def with_noise(u, level, seed=0):
    """White noise whose standard deviation is `level` times the signal's, complex if `u` is."""
    normal = np.random.default_rng((seed, 1)).normal(size=(2, *u.shape))
    noise = (normal[0] + 1j * normal[1]) / np.sqrt(2) if np.iscomplexobj(u) else normal[0]
    return u + level * np.sqrt(np.mean(abs(u) ** 2)) * noise


def _transfer(frequency, depth, stiffness):
    """From (u, μ u_x) at the start of a period of two layers to the same at `depth`."""
    matrix, omega = np.eye(2), 2 * np.pi * frequency
    lengths = min(depth, FRACTION), max(depth - FRACTION, 0)
    for mu, length in zip(stiffness, lengths, strict=True):
        phase, impedance = omega * length / np.sqrt(mu), omega * np.sqrt(mu)
        cos, sin = np.cos(phase), np.sin(phase)
        matrix = np.array([[cos, sin / impedance], [-sin * impedance, cos]]) @ matrix
    return matrix


def bloch_cosine(frequency, stiffness=STIFFNESS):
    """cos k in layers of period 1. Its size exceeds 1 in a gap."""
    return np.trace(_transfer(frequency, 1.0, stiffness)) / 2


def bloch_speed(frequency, stiffness=STIFFNESS):
    return 2 * np.pi * frequency / np.arccos(bloch_cosine(frequency, stiffness))


def first_gap(stiffness=STIFFNESS):
    frequencies = np.arange(1, 3000) / 1000
    inside = [abs(bloch_cosine(f, stiffness)) > 1 for f in frequencies]
    return frequencies[np.flatnonzero(np.diff(inside))[:2] + np.array([1, 0])]


def bloch_wave(x, frequency, stiffness=STIFFNESS):
    """The wave that runs, or in a gap decays, towards larger x, with u(0) = 1."""
    factors, states = np.linalg.eig(_transfer(frequency, 1.0, stiffness) + 0j)
    flux = (states[1] * states[0].conj()).imag
    which = abs(factors).argmin() if np.ptp(abs(factors)) > 1e-9 else flux.argmax()
    depths, index = np.unique(np.round(x % 1, 12), return_inverse=True)
    cell = np.array([_transfer(frequency, d, stiffness)[0] @ states[:, which] for d in depths])
    return cell[index] * factors[which] ** (x // 1) / states[0, which]
