"""`curve` on exact fields: errors, coverage, Bloch waves, and a comparison with picking peaks.

The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy import fft
from tabulate import tabulate

ROOT = Path(__file__).parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]

from curve_fields import (  # noqa: E402
    bloch_speed,
    bloch_wave,
    diffuse,
    first_gap,
    grid,
    ringing,
    scattered,
    speed_of,
    with_noise,
)
from exact_waves import MU, relative_error  # noqa: E402

from metaid_fem import identify_curve  # noqa: E402

# About 12 samples to a wavelength.
FREQUENCY = 0.05


def one_frequency(points, mu, seed, **options):
    u = with_noise(diffuse(points, mu, FREQUENCY, seed), 0.2, seed)
    where = {"points": points} if points.ndim == 2 else {"dx": 1}
    return identify_curve(u, frequency=FREQUENCY, **where, **options).points[0]


def root_mean_square(values):
    return float(np.sqrt(np.mean(np.square(values))))


def errors(draws=10):
    for name, points, target in (
        ("64 × 64 points", grid(64, 64), 5e-3),
        ("300 scattered points", scattered(300, 64), 1.5e-2),
    ):
        found = [relative_error(one_frequency(points, MU[2], s).mu, MU[2]) for s in range(draws)]
        yield f"error of μ, {name}", f"{root_mean_square(found):.1e}", max(found) < target
    lossy = (one_frequency(grid(64, 64), MU[2] * (1 - 0.1j), seed) for seed in range(draws))
    found = [np.trace(point.mu_imag) / np.trace(MU[2]) / -0.1 - 1 for point in lossy]
    yield "error of a loss of 10 %", f"{root_mean_square(found):.1%}", np.abs(found).max() < 0.2


def coverage(draws=200):
    def record(points, count):
        def draw(seed):
            mu = MU[points.shape[-1]]
            u = ringing(points, lambda _: mu, (0.03, 0.07), count, seed)
            return identify_curve(with_noise(u, 0.2, seed), 1, 1, frequency=FREQUENCY).points[0]

        return draw

    kinds = {
        "a complex field, 40 × 40": lambda seed: one_frequency(grid(40, 40), MU[2], seed),
        "a complex field, 300 points": lambda seed: one_frequency(scattered(300, 64), MU[2], seed),
        "a record of 20 periods, 1D": record(grid(64), 400),
        "a record of 5 periods, 1D": record(grid(64), 100),
        "a record of 5 periods, 32 × 32": record(grid(32, 32), 100),
    }
    for name, draw in kinds.items():
        points = [point for point in map(draw, range(draws)) if np.isfinite(point.mu).all()]
        truth = MU[len(points[0].mu)]
        inside = np.mean([np.abs(p.mu - truth) <= 1.96 * p.mu_stderr for p in points], axis=0)
        shares = inside[np.triu_indices(len(truth))]
        text = f"{', '.join(f'{share:.1%}' for share in shares)} of {len(points)}"
        yield f"coverage, {name}", text, bool(np.all((shares >= 0.9) & (shares <= 0.99)))


def layers():
    (edge, top), x = first_gap(), (np.arange(320) + 0.5) / 8
    frequencies = np.linspace(0.04, top, 60)
    u = with_noise(np.array([bloch_wave(x, f) for f in frequencies]), 0.01)
    points = identify_curve(u, dx=1 / 8, frequency=frequencies).points
    below = [p.speed / bloch_speed(p.frequency) - 1 for p in points if p.frequency <= 0.8 * edge]
    inside = [np.isfinite(p.speed) for p in points if edge < p.frequency <= top]
    worst = np.abs(below).max()
    yield "Bloch waves, largest error up to 80 % of the gap", f"{worst:.3%}", worst < 5e-3
    yield "Bloch waves, speeds inside the gap", f"{sum(inside)} of {len(inside)}", not any(inside)


def picked_speed(u, padding=16):
    """From the peak of the zero-padded spectrum in space."""
    spectrum = np.abs(fft.fftn(u, [padding * size for size in u.shape]))
    peak = np.unravel_index(spectrum.argmax(), spectrum.shape)
    cycles = [fft.fftfreq(size)[at] for size, at in zip(spectrum.shape, peak, strict=True)]
    return FREQUENCY / np.linalg.norm(cycles)


def peaks(draws=30):
    for dimension in 1, 2:
        mu, ours, theirs = 0.36 * np.eye(dimension), [], []
        for seed in range(draws):
            u = with_noise(diffuse(grid(*[36] * dimension), mu, FREQUENCY, seed), 0.2, seed)
            point = identify_curve(u, dx=1, frequency=FREQUENCY, isotropic=True).points[0]
            ours.append(point.speed / speed_of(mu) - 1)
            theirs.append(picked_speed(u) / speed_of(mu) - 1)
        ours, theirs = root_mean_square(ours), root_mean_square(theirs)
        name = f"three wavelengths, {dimension}D: our error, that of the peak"
        yield name, f"{ours:.2%}, {theirs:.2%}", ours <= theirs / 2


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, layers, peaks, coverage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    rows = [row for name in parser.parse_args().parts for row in parts[name]()]
    print(tabulate(rows, ["", "measured", "target met"], "github"))
    sys.exit(0 if all(met for *_, met in rows) else 1)
