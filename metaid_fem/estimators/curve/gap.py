"""Tell a field in a band gap from a wave.

In a gap of a periodic medium the field is exp(−κx) cos(kx + φ): it has a wavenumber, but it stands
still and carries nothing. With loss, by contrast, the two directions decay opposite ways.
"""

import numpy as np
from scipy import optimize

from ...core.arrays import Array
from .plane import Model
from .rows import Row

# The least |Σ U²| / Σ |U|² of a field that may be standing.
STANDING = 0.5


def is_evanescent(row: Row, guess: Array, model: Model | None) -> bool:
    """Whether the field on a line decays without travelling. `model` has the waves, if any fit."""
    if row.dimension > 1:
        return False
    shots = max(row.shots, key=lambda each: np.linalg.norm(each.values[0]))
    field, x = shots.values[0], shots.sensors.points[:, 0] / shots.sensors.extent[0]
    total = (abs(field) ** 2).sum()
    if abs((field**2).sum(axis=0)).sum() < STANDING * total:
        return False
    waves = [K[0, 0] * shots.sensors.extent[0] for K in (model.waves if model else [guess])]
    others = [sign * k for k in waves[1:] for sign in (1, -1)]

    def left(wavenumbers: list[complex]) -> float:
        exponents = 1j * np.outer(x, [*wavenumbers, *others])
        basis = np.exp(exponents - exponents.real.max(axis=0))
        residual = field - basis @ np.linalg.lstsq(basis, field, rcond=1e-9)[0]
        return float(np.log((abs(residual) ** 2).sum() / total + 1e-13))

    def standing(values: Array) -> float:
        k = complex(*values)
        return left([k, -k.conjugate()])

    start = guess[0, 0].real * shots.sensors.extent[0]
    rates = np.outer([1, -1], 2.0 ** np.arange(-1, 8)).ravel()
    best = min((np.array([start, rate]) for rate in rates), key=standing)
    simplex = best + np.array([[0, 0], [0.5, 0], [0, 0.3 * best[1]]])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.01, "maxfev": 80}
    found = optimize.minimize(standing, best, method="Nelder-Mead", options=options)
    better = left([waves[0], -waves[0]]) - found.fun
    return bool(abs(found.x[1]) > 0.3 and better > 0.1 and better * field.size > 12)
