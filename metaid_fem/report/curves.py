"""What a fitted law predicts along a direction: speeds and the dispersion curve."""

import numpy as np

from ..core.arrays import Array
from ..core.result import Result


def has_all_speeds(result: Result) -> bool:
    return bool(np.isfinite(result.mu).all() and np.isfinite(result.terms.get("drift", 0.0)).all())


def speeds_along(result: Result, directions: Array) -> tuple[Array, Array]:
    """Forward and backward speeds along unit vectors of shape (..., d)."""
    # u = f(n·x − s t) has s = n·drift ± √((n·drift)² + n·μn).
    carried = directions @ result.terms.get("drift", np.zeros(len(result.mu)))
    stiffness = np.einsum("...i,ij,...j->...", directions, result.mu, directions)
    root = np.sqrt(np.maximum(carried**2 + stiffness, 0.0))
    return root + carried, root - carried


def dispersion_curve(result: Result, direction: Array, wavenumbers: Array) -> Array:
    """Both frequencies of the wave exp(2πi (wavenumber n·x − frequency t)), shape (2, ...).

    NaN stands where that wave does not oscillate, or the data do not determine the law along n.
    """
    forward, backward = _known_speeds(result, direction)
    damping, mass, dispersion = (
        result.terms.get(name, 0.0) for name in ("damping", "mass", "dispersion")
    )
    k = 2 * np.pi * wavenumbers
    # ω² + (i damping − 2 k n·drift) ω = k² n·μn + mass − dispersion k⁴,
    # where 2 n·drift = forward − backward and n·μn = forward · backward.
    half = (k * (forward - backward) - 1j * damping) / 2
    square = half**2 + k**2 * forward * backward + mass - dispersion * k**4
    omega = half + np.multiply.outer([1, -1], np.sqrt(square))
    return np.where(square.real >= 0, omega.real / (2 * np.pi), np.nan)


def _known_speeds(result: Result, direction: Array) -> tuple[float, float]:
    if has_all_speeds(result):
        forward, backward = speeds_along(result, direction)
        return float(forward), float(backward)
    for speed in result.speeds:
        if np.allclose(speed.direction, direction):
            return speed.forward, speed.backward
    return np.nan, np.nan
