"""The 2D experiment for baselines that do not use metaid_fem. Arguments: n, κ, [ridge]."""

import json
import sys

import numpy as np

N, KAPPA = int(sys.argv[1]), float(sys.argv[2])
RIDGE = sys.argv[3:] == ["ridge"]
SHARPNESS = 5000 if RIDGE else 200
DT, STEPS = 1 / N, N // 2
MU_HOM = np.array([np.sqrt(3) / 4, 0, 1 / 8])


def static_diagonal(x):
    return (2 + np.sin(2 * np.pi * KAPPA * x[0])) / 4, 1 / (
        4 * (2 + np.sin(2 * np.pi * KAPPA * x[1]))
    )


def modulation(t):
    return np.sin(2 * np.pi * KAPPA * t) / (4 * KAPPA)


def phases(x):
    if RIDGE:
        return [(x[0] + x[1] - 1) / 2]
    return [p - np.round(p) for p in (x[0] - 0.5, x[1] - 0.5, x[0] + x[1] - 1)]


def displacement(x):
    return sum(np.exp(-SHARPNESS * p**2) for p in phases(x))


def velocity(x):
    return sum(2 * SHARPNESS * p * np.exp(-SHARPNESS * p**2) for p in phases(x))


def weight(step):
    """The trapezoidal rule, for the level after `step`."""
    return DT / 2 if step == STEPS - 1 else DT


def report(mu, gram, squared_errors):
    row = {"mu": [[mu[0], mu[1]], [mu[1], mu[2]]], "cost": gram[3, 3] - gram[:3, 3] @ mu}
    row["error"], row["error_hom"] = np.sqrt(squared_errors)
    print(json.dumps(row))
