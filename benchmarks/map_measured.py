"""`identify_map` on what measured scans hold: further modes, a background, and loss.

The fields are those of map_accuracy.py, or exact waves on a disc. The exit status is 1 if a target
is missed.
"""

import argparse
import re
import sys
import warnings
from pathlib import Path

import numpy as np
from tabulate import tabulate

import metaid_fem as mf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import map_waves as waves
from curve_fields import with_noise

SHAPE, FREQUENCY, NOISE, DAMPING = (200, 72, 72), 0.055, 0.2, 0.06
RECORDS = {"time record": {"dt": 1}, "one frequency": {"frequency": FREQUENCY}}


def modes():
    """A lens under a mode of half the amplitude and a background of three times the amplitude."""
    lens = waves.solve(waves.lens, SHAPE)
    for wavelength in (5, 28):
        u = lens + waves.mode(SHAPE, wavelength, seed=11) / 2 + 3 * waves.mode(SHAPE, 120, seed=12)
        u = waves.noisy(u, NOISE, 13)
        advice = mf.identify_map(u, 1, 1, over="space").warnings
        band = tuple(map(float, re.search(r"--wavelengths ([\d.]+):([\d.]+)", advice).groups()))
        error = waves.error(waves.lens, mf.identify_map(u, 1, 1, over="space", wavelengths=band))
        yield f"lens under a mode of length {wavelength}, band {band}: error", error, error < 0.02


def lossy_maps(record, radius, damping, draws):
    if record == "time record":
        fields = [waves.scattered_in_time(*SHAPE[:2], waves.MU, damping, radius=radius)] * draws
    else:
        disc = SHAPE[1], FREQUENCY, waves.MU, damping
        fields = [waves.scattered(*disc, radius=radius, seed=100 + n) for n in range(draws)]
    options = {"dx": 1, "over": "space", "terms": "damping"} | RECORDS[record]
    return [mf.identify_map(with_noise(u, NOISE, 100 + n), **options) for n, u in enumerate(fields)]


def loss(record, draws):
    maps = lossy_maps(record, 12, DAMPING, draws)
    inner = [m.where(np.hypot(m.x - 35.5, m.y - 35.5) < 9).median() for m in maps]
    for name, true, target in (("damping", DAMPING, 0.15), ("mu", waves.MU, 0.03)):
        error = max(abs(float(median[name]) / true - 1) for median in inner)
        yield f"lossy disc, {record}: worst error of {name}", error, error < target
    # A disc that covers the whole square is a uniform sample.
    maps = lossy_maps(record, 51, DAMPING / 4, draws)
    for name, true in (("damping", DAMPING / 4), ("mu", waves.MU)):
        scores = np.array([abs(m[name] - true) / m[f"{name}_stderr"] for m in maps])
        held = np.mean(scores[np.isfinite(scores)] < 1.96)
        yield f"uniform, {record}: {name} in its 95 % intervals", held, 0.9 <= held <= 0.99


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=8)
    draws = parser.parse_args().draws
    warnings.simplefilter("ignore", mf.MetaidWarning)
    rows = [*modes(), *(row for record in RECORDS for row in loss(record, draws))]
    print(tabulate(rows, ["", "measured", "target met"], "github", floatfmt=("", ".1%", "g")))
    return all(met for *_, met in rows)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
