"""A measured curve against the bands that the medium of a case predicts. It runs on one rank."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.bands import BandComparison
from ..core.curve import Curve
from ..core.errors import DataError, InputError, flag
from ..fem.parallel import MPI
from ..io.cases import read_case
from .cases import band_solver

# By dimension. Each wave costs an eigenvalue problem, as does each point of the drawn line.
MOST_WAVES, LINE = {1: 400, 2: 100, 3: 40}, {1: 161, 2: 41, 3: 21}
# A wave counts as along the line within this cosine.
ALIGNED = np.cos(np.radians(5))


def compare_with_bands(
    path: Path, curve: Curve, along: str | None = None, period: float | None = None
) -> BandComparison:
    """`along` and `period` are those that the curve was fitted with."""
    solver, _ = band_solver(read_case(path), MPI.COMM_SELF, any_boundary=True)
    lengths = solver.cell.lengths
    measured, k = _travelling_waves(curve, MOST_WAVES[len(lengths)])
    if k.shape[1] == 1:
        k = k * np.eye(3)["xyz".index(along or "x") if len(lengths) > 1 else 0, : len(lengths)]
    if k.shape[1] != len(lengths) or not k.any():
        raise InputError(
            f"{path} is {len(lengths)}D, and lacks an axis of the waves. Give its own case."
        )
    directions = k / np.linalg.norm(k, axis=1, keepdims=True).clip(1e-300)
    aligned = np.abs(directions @ directions.T) > ALIGNED
    chief = aligned.sum(axis=1).argmax()
    direction = directions[chief] * np.sign(max(directions[chief], key=abs))

    # Bands repeat with the cell. A curve that was folded with a longer period has more images.
    images = max(round((period or 0) / (np.abs(direction) @ lengths)), 1)
    shifts = np.outer(np.arange(images) * 2 * np.pi / (period or 1), direction)
    count, reach = 1, 1.1 * np.abs(k @ direction).max()
    while True:
        line = solver.bands(count := 2 * count, np.outer(np.linspace(-reach, reach, 7), direction))
        if line.frequencies[:, -1].min() > measured.max() or 2 * count > solver.cell.size:
            break
    count = max(int((line.frequencies.min(axis=0) < 1.1 * measured.max()).sum()), 1)
    points = np.outer(np.linspace(-reach, reach, LINE[len(lengths)]), direction)
    line = solver.bands(count, points)
    bands = solver.bands(count, (k[:, None] + shifts).reshape(-1, len(lengths)))
    candidates = bands.frequencies.reshape(len(k), -1)
    predicted = candidates[np.arange(len(k)), np.abs(candidates - measured[:, None]).argmin(axis=1)]
    return BandComparison(k, measured, predicted, aligned[chief], direction, line, bands.warnings)


def _travelling_waves(curve: Curve, most: int) -> tuple[Array, Array]:
    """Their frequencies and wavevectors. Those of a gap decay, and lie on no band."""
    entries = curve.to_dict()

    def travels(frequency: float, wave: dict[str, Any]) -> bool:
        # A wave in a gap decays in the direction in which it was sent.
        stopped = any(
            gap["lower"] <= frequency <= gap["upper"]
            and (gap["direction"] or 0) * wave["decay"][0] >= 0
            for gap in entries["gaps"]
        )
        return not stopped and math.hypot(*wave["decay"]) < math.hypot(*wave["wavevector"]) / 2

    waves = [
        (point["frequency"], wave["wavevector"])
        for point in entries["points"]
        for wave in point["waves"]
        if point["reason"] in (None, "directions", "not-elliptic")
        and travels(point["frequency"], wave)
    ]
    if not waves:
        raise DataError(
            f"The curve has no travelling wave to compare. Leave out {flag('against')}."
        )
    chosen = np.sort(np.random.default_rng(0).permutation(len(waves))[:most])
    return np.array([waves[n][0] for n in chosen]), np.array([waves[n][1] for n in chosen])
