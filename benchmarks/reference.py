"""Compute tests/fixtures/experiments.json anew, with a solver that shares no code with the package.

    python benchmarks/reference.py [DEMO ...] > experiments.json

It prints the rows, and on standard error how far each is from the stored one. The rows of ex2d at
n = 256 and that of ex3d take some minutes each.
"""

import json
import sys
from pathlib import Path

import numpy as np
from baselines.scipy_solver import Torus, solve

STORED = Path(__file__).parents[1] / "tests/fixtures/experiments.json"


def pulses(phases, sharpness):
    shapes = [np.exp(-sharpness * p**2) for p in phases]
    return sum(shapes), sum(2 * sharpness * p * s for p, s in zip(phases, shapes, strict=True))


def row_of(demo, n, kappa, initial=None):
    dimension = int(demo[2])
    torus, identity = Torus(n, dimension), np.eye(dimension)
    x = torus.nodes / n

    def wave(s):
        return np.sin(2 * np.pi * kappa * s)

    def run(dt, diagonal, modulation, start, limit, max_mode=None):
        def static(x):
            return identity[..., None] * np.array(diagonal(x))

        return solve(torus, dt, static, lambda t: modulation * wave(t), start, limit, max_mode)

    if demo == "ex1d":
        return run(0.5 / n, lambda x: 2 + wave(x), 1 / kappa, pulses(x - 0.5, 200), [[3**0.5]])
    if demo == "ex1d_strong":
        return run(0.5 / n, lambda x: 0.25, 0.24, pulses(x - 0.5, 200), [[0.25]], max_mode=24)
    if demo == "ex2d":
        phases = [p - np.round(p) for p in (*(x - 0.5), x.sum(axis=0) - 1)]
        ridge = [(x.sum(axis=0) - 1) / 2], 1 / (2 * 0.01**2)
        return run(
            1 / n,
            lambda x: [(2 + wave(x[0])) / 4, 1 / (2 + wave(x[1])) / 4],
            0.25 / kappa,
            pulses(*ridge) if initial == "ridge" else pulses(phases, 200),
            np.diag([3**0.5, 0.5]) / 4,
        )
    e = np.array([1, -1, 1])
    bump = np.exp(-50 * ((x - 0.5) ** 2).sum(axis=0))
    limit = (2 * identity - (2 - 3**0.5) * np.outer(e, e) / 3) / 4
    return run(1 / n, lambda x: (2 + wave(e @ x)) / 4, 0.25 / kappa, (bump, 0 * bump), limit)


if __name__ == "__main__":
    rows = []
    for stored in json.loads(STORED.read_text()):
        if stored["demo"] in (sys.argv[1:] or [stored["demo"]]):
            case = {key: stored[key] for key in ("demo", "n", "initial", "kappa") if key in stored}
            found = row_of(**case)
            gaps = (
                np.abs(np.subtract(found[k], stored[k])).max() / np.max(stored[k]) for k in found
            )
            print(*case.values(), f"differs by {max(gaps):.1e}", file=sys.stderr)
            rows.append(json.dumps(case | found))
    print("[", ",\n".join(rows), "]", sep="\n")
