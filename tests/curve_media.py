"""Exact fields of metamaterials, and a score for their curves. Samples are 1 apart in x and t."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from curve_fields import bloch_cosine, bloch_wave, grid, scattered, with_noise

import metaid_fem as mf

# The source's band, and the part of it that is scored in SLICES pieces, in radians per sample.
BAND, SCORED, SLICES = (0.15, 0.7), (0.19, 0.66), 16
RECORDS, LAYOUTS = ("pulse", "ringing", "sweep"), ("grid", "points")


@dataclass(frozen=True)
class LineMedium:
    """`forward(ω)` is the k that carries energy along x. `backward` is its opposite by default."""

    forward: Callable
    backward: Callable | None = None
    period: int = 0

    def k(self, omega, way):
        if way > 0:
            return complex(self.forward(omega))
        return complex(self.backward(omega) if self.backward else -self.forward(omega))

    def in_gap(self, omega):
        k = self.k(omega, 1)
        return k.imag > (1e-9 if self.period else abs(k.real))

    def field(self, omega, way, x):
        """The wave that enters from one end."""
        distance = x if way > 0 else x[-1] - x
        if not self.period:
            return np.exp(1j * way * self.k(omega, way) * distance)
        return bloch_wave((distance + 0.5) / self.period, omega * self.period / (2 * np.pi))


def _root(square):
    k = np.sqrt(complex(square))
    return k if k.imag >= 0 else -k


def line_media(rng):
    speed, drift, loss = rng.uniform([0.6, 0.03, 0.005], [0.9, 0.15, 0.02])
    edge, period = rng.uniform(0.3, 0.42), int(rng.integers(9, 12))

    def bloch(omega):
        k = np.arccos(bloch_cosine(omega * period / (2 * np.pi)) + 0j)
        return complex(k.real, abs(k.imag)) / period

    def resonant(omega):
        return omega / speed * _root(1 + edge**2 / 2 / (edge**2 - omega**2 - 0.01j * omega))

    return {
        "lossy": LineMedium(lambda w: w / speed * (1 + 1j * loss)),
        "beam": LineMedium(lambda w: np.sqrt(w / speed)),
        "cut-off": LineMedium(lambda w: _root(w**2 - edge**2 + 0.002j * w) / speed),
        "resonators": LineMedium(resonant),
        "negative-index": LineMedium(lambda w: 0.004j - 0.12 / (speed * w)),
        "flow": LineMedium(lambda w: w / (speed + drift), lambda w: -w / (speed - drift)),
        "layers": LineMedium(bloch, period=period),
    }


def line_record(medium, record, rng, count=80, steps=700, level=0.05):
    """The arguments of `identify_curve` for waves from both ends."""
    x, is_sweep = np.arange(count), record == "sweep"
    omegas = np.linspace(*BAND, 40) if is_sweep else 2 * np.pi * np.fft.rfftfreq(6 * steps)
    spectrum = np.zeros((len(omegas), count), complex)
    for row in np.flatnonzero((omegas >= BAND[0]) & (omegas <= BAND[1])):
        omega = omegas[row]
        phases = omega * np.array([70, 190]) if record == "pulse" else rng.uniform(0, 7, 2)
        amplitude = 1 if is_sweep else np.sin(np.pi * (omega - BAND[0]) / np.ptp(BAND))
        ahead, back = amplitude * np.exp(1j * phases) * [1, 0.7]
        spectrum[row] = ahead * medium.field(omega, 1, x) + back * medium.field(omega, -1, x)
    seed = rng.integers(1000)
    if is_sweep:
        return {"u": with_noise(spectrum, level, seed), "dx": 1, "frequency": omegas / (2 * np.pi)}
    u = np.fft.irfft(spectrum.conj(), axis=0)[:steps]
    return {"u": with_noise(u, level, seed), "dt": 1, "dx": 1}


def contours(rng):
    """For each medium, its wavevectors at one frequency in their order along the contour."""
    k, squeeze, shift, lobe, tilt = rng.uniform([0.5, 0.5, 0.04, 0.04, 0], [0.7, 0.9, 0.2, 0.1, 3])
    angle = np.linspace(0, 2 * np.pi, 1200, endpoint=False)
    ray, s = np.exp(1j * angle), np.linspace(-1.3, 1.3, 600)
    arm = 0.7 * np.cosh(s) + 1j * squeeze * np.sinh(s)
    shapes = {
        "ellipse": ray.real + 1j * ray.imag / squeeze,
        "flow": ray / (1 + shift * ray.real),
        "square": ray * (1 + lobe * np.cos(4 * angle)),
        "hexagon": ray * (1 + lobe / 2 * np.cos(6 * angle)),
        "hyperbola": np.r_[arm, -arm],
    }
    return {
        name: (k * np.exp(1j * tilt) * z).view(float).reshape(-1, 2) for name, z in shapes.items()
    }


def plane_record(contour, layout, rng, level=0.1):
    points = grid(64, 64) if layout == "grid" else scattered(1500, 48, seed=rng.integers(1000))
    u = np.exp(1j * points @ rng.choice(contour, 300).T) @ np.exp(1j * rng.uniform(0, 7, 300))
    where = {"dx": 1} if layout == "grid" else {"points": points}
    return {"u": with_noise(u, level), "frequency": 0.05, **where}


def _is_wrong(miss, size, error):
    """Off by 2 %, and also by four standard errors or by 10 %."""
    return miss > max(0.02 * size, min(4 * error, 0.1 * size), 0.004)


def line_score(medium, curve):
    """A slice is found if both waves are within 2 %, and one in a gap if a decay is within 15 %."""
    edges, score, found = np.linspace(*SCORED, SLICES + 1), Counter(), set()
    for point in curve.points:
        if not SCORED[0] <= (omega := 2 * np.pi * point.frequency) < SCORED[1]:
            continue
        part = np.searchsorted(edges, omega, "right") - 1
        near_gap = any(medium.in_gap(omega + step) for step in (-0.02, 0, 0.02))
        score["false gaps"] += point.reason == "band-gap" and not near_gap
        truths = np.array([medium.k(omega, 1), medium.k(omega, -1)])
        for wave in point.waves:
            misses = wave.wavevector[0] - truths.real
            if medium.period:
                misses = np.angle(np.exp(1j * misses * medium.period)) / medium.period
            way = np.argmin(abs(misses) + abs(wave.decay[0] - truths.imag))
            miss, k = abs(misses[way]), truths[way]
            size = max(abs(k), abs(wave.wavevector[0]))
            score.update(claims=1, wrong=int(_is_wrong(miss, size, wave.wavevector_stderr)))
            found |= {(part, way)} if miss < max(0.02 * size, 0.004) else set()
            if medium.in_gap(omega) and abs(wave.decay[0] / k.imag - 1) < 0.15:
                found.add((part, "decay"))
    for part in range(SLICES):
        omegas = np.linspace(edges[part], edges[part + 1], 5)
        gaps, decay = [*map(medium.in_gap, omegas)], medium.k(omegas[2], 1).imag
        if not any(gaps) and decay < 0.05:
            score.update(slices=1, found=int({(part, 0), (part, 1)} <= found))
        elif all(gaps) and decay < 0.4:
            score.update({"gap slices": 1, "decays": int((part, "decay") in found)})
    return score


def plane_score(contour, curve, pieces=24):
    score, found = Counter(slices=pieces), set()
    for wave in curve.points[0].waves:
        misses = np.linalg.norm(contour - wave.wavevector, axis=1)
        size = np.linalg.norm(contour[nearest := misses.argmin()])
        score.update(claims=1, wrong=int(_is_wrong(misses[nearest], size, wave.wavevector_stderr)))
        found |= {nearest * pieces // len(contour)} if misses[nearest] < 0.02 * size else set()
    return score + Counter(found=len(found))


def trial(name, kind, seed, **size):
    """The curve of one medium in one kind of record or layout, and its score."""
    rng = np.random.default_rng(seed)
    if kind in LAYOUTS:
        contour = contours(rng)[name]
        curve = mf.identify_curve(**plane_record(contour, kind, rng))
        return curve, plane_score(contour, curve)
    medium = line_media(rng)[name]
    curve = mf.identify_curve(**line_record(medium, kind, rng, **size))
    return curve, line_score(medium, curve)


def error_in_sigmas(record, in_gap, seed):
    """How far one draw's forward wave is off: in k, or in a gap in its decay. NaN if not given."""
    medium = LineMedium(lambda w: _root(w**2 - 0.6**2) / 3 if in_gap else w / 0.7)
    rng, x, omega = np.random.default_rng(seed), np.arange(64), 2 * np.pi * 0.06

    def both_ways(w):
        ahead, back = np.exp(1j * rng.uniform(0, 7, 2)) * [1, 0.8]
        return ahead * medium.field(w, 1, x) + back * medium.field(w, -1, x)

    if record == "complex":
        u, dt = both_ways(omega), None
    else:
        omegas = rng.uniform(0.25, 0.5, 120)
        u, dt = np.exp(-1j * np.outer(np.arange(300), omegas)) @ [*map(both_ways, omegas)], 1
        u = u.real
    (point,) = mf.identify_curve(with_noise(u, 0.1, seed), dt, 1, frequency=0.06).points
    k = medium.k(2 * np.pi * point.frequency, 1)
    if in_gap:
        return (point.attenuation - k.imag) / point.attenuation_stderr
    return (point.speed - 0.7) / point.speed_stderr
