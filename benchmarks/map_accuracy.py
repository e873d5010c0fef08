"""The errors of `identify_map` over seeded draws of noise, beside the pointwise u_tt/Δu.

The fields have 72² × 200 samples, or 240 × 300 in 1D, with about 12 to a wavelength. The pointwise
quotient gets the smoothing that suits each draw best, which takes the true μ to find.

The exit status is 1 if a target is missed.
"""

import argparse
import itertools
import sys
from pathlib import Path

import numpy as np
from scipy import ndimage
from tabulate import tabulate

import metaid_fem as mf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import map_waves as waves

SHAPE, LEVELS, SMOOTHINGS = (200, 72, 72), (0.2, 1.0), (1.0, 1.4, 2.0, 2.8)
# The medium, how it is solved and mapped, and the target at each level of noise.
CASES = {
    "smooth lens": (waves.lens, {}, {"over": "space"}, (0.01, 0.02)),
    "sharp disc": (waves.disc, {"fine": 2, "substeps": 2}, {"over": "space"}, (0.04, None)),
    "jump in time": (waves.jump, {"varies_in_time": True}, {"over": "time"}, (0.015, None)),
    "turning axes": (waves.turning, {}, {"over": "space", "anisotropic": True}, (0.05, 0.05)),
    "travelling": (
        waves.travelling,
        {"varies_in_time": True},
        {"over": "space-time"},
        (0.03, None),
    ),
    "uniform": (waves.uniform, {}, {"over": "space"}, (None, None)),
}
# The first three again, solved and mapped with the density in place of the stiffness.
DENSITY = {"equation": "density"}
CASES |= {
    f"{name}, density": (mu, solver | DENSITY, options | DENSITY, limits)
    for name, (mu, solver, options, limits) in list(CASES.items())[:3]
}


def pointwise(u, found, mu):
    """The least error of Σ u_tt Δu / Σ (Δu)² under Gaussians, where our map has values."""
    over_time = found.over == "time"
    expected = np.where(np.isnan(found.mu), np.nan, waves.on_map(mu, found))
    errors = []
    for widths in itertools.product(SMOOTHINGS, repeat=2):
        sigma = (widths[0], widths[1], widths[1])
        u_tt, u_xx, u_yy = (
            ndimage.gaussian_filter(u, sigma, order, truncate=5)
            for order in 2 * np.eye(3, dtype=int)
        )
        # What the filters spoil at the edges is left out, also from the error.
        inner = tuple(slice(round(3 * each), -round(3 * each)) for each in sigma)
        laplacian, axes = (u_xx + u_yy)[inner], (1, 2) if over_time else 0
        sums = (u_tt[inner] * laplacian).sum(axes), (laplacian**2).sum(axes)
        true = expected[inner[:1] if over_time else inner[1:]]
        for width in (0, 1, 2, 3, 4):
            above, below = (ndimage.gaussian_filter(each, width) for each in sums)
            errors.append(np.sqrt(np.nanmean((above / below / true - 1) ** 2)))
    return min(errors)


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--draws", type=int, default=8)
    parser.add_argument("--media", nargs="+", choices=list(CASES), default=list(CASES))
    arguments = parser.parse_args()
    draws, rows, targets = arguments.draws, [], {}
    for name in arguments.media:
        mu, solver, options, limits = CASES[name]
        u = waves.solve(mu, (300, 240) if name == "travelling" else SHAPE, **solver)
        for level, limit in zip(LEVELS, limits, strict=True):
            maps = [
                mf.identify_map(waves.noisy(u, level, n), 1, 1, **options) for n in range(draws)
            ]
            error = np.mean([waves.error(mu, found) for found in maps])
            held = np.mean([waves.held(mu, found) for found in maps])
            rival = None
            if name in list(CASES)[:3]:
                rival = pointwise(waves.noisy(u, level).astype(np.float32), maps[0], mu)
            rows.append([name, level, error, rival, held])
            if limit:
                targets[f"{name} at level {level} within {limit:.1%}"] = error <= limit
            if rival and level == 1:
                targets[f"{name} ahead of the quotient at level 1"] = error < rival
            if name == "uniform":
                targets[f"intervals hold 90 to 99 % at level {level}"] = 0.9 <= held <= 0.99
    headers = ["medium", "noise", "error", "error of u_tt/Δu", "in the 95 % intervals"]
    print(tabulate(rows, headers, "github", floatfmt=("", "g", ".2%", ".2%", ".0%")))
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return all(targets.values())


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
