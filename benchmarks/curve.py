"""`curve` on exact fields: metamaterials, errors, coverage, noise and speed.

The exit status is 1 if a target is missed.
"""

import argparse
import itertools
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import ndimage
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
    with_noise,
)
from curve_media import LAYOUTS, RECORDS, contours, error_in_sigmas, line_media, line_record, trial  # noqa: E402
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
    for record, in_gap in itertools.product(("complex", "time"), (False, True)):
        scores = np.array([error_in_sigmas(record, in_gap, seed) for seed in range(draws)])
        inside = np.mean(abs(given := scores[np.isfinite(scores)]) < 1.96)
        name = f"coverage, {record}, {'a gap' if in_gap else 'waves both ways'}"
        yield name, f"{inside:.1%} of {len(given)}", 0.9 <= inside <= 0.99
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


def media(seeds=range(100, 102)):
    rng = np.random.default_rng(0)
    for names, kinds, target in (line_media(rng), RECORDS, 0.9), (contours(rng), LAYOUTS, 0.85):
        for name in names:
            s = sum((trial(name, kind, seed)[1] for kind in kinds for seed in seeds), Counter())
            text = f"found {s['found']}/{s['slices']}, wrong {s['wrong']}/{s['claims']}"
            text += f", decays {s['decays']}/{s['gap slices']}, false gaps {s['false gaps']}"
            yield name, text, s["found"] >= target * s["slices"] and not s["false gaps"]


def noise(draws=10):
    for shape, width in itertools.product([(300, 64), (48, 24, 24)], (0, 1, 3)):
        given = 0
        for seed in range(draws):
            u = np.random.default_rng(seed).normal(size=shape)
            u = ndimage.gaussian_filter(u, [0, *[width] * (u.ndim - 1)])
            curve = identify_curve(u, 1, 1)
            given += any(not point.is_blank for point in curve.points) or bool(curve.gaps)
        yield f"curves from noise {shape}, smoothed over {width}", f"{given} of {draws}", not given


def speed():
    for record in RECORDS[:2]:
        rng = np.random.default_rng(0)
        given = line_record(line_media(rng)["beam"], record, rng, count=120)
        start = time.process_time()
        identify_curve(**given)
        seconds = time.process_time() - start
        yield f"120 sensors, 700 samples, {record}", f"{seconds:.1f} s", seconds <= 2


if __name__ == "__main__":
    parts = {part.__name__: part for part in (media, errors, layers, coverage, noise, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    rows = [row for name in parser.parse_args().parts for row in parts[name]()]
    print(tabulate(rows, ["", "measured", "target met"], "github"))
    sys.exit(0 if all(met for *_, met in rows) else 1)
