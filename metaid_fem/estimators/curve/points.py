"""From the waves to the law: the speed, μ and the drift, wherever they describe the waves.

The law ω² = k·μk + 2ω drift·k is that of `identify`. On a line its two waves have the speeds
speed ± drift, and μ is their product.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.curve import CurvePoint, PlaneWave
from . import rules
from .modes import Mode


def asymmetry(forward: Mode, backward: Mode) -> tuple[complex, float]:
    """The sum of two opposite wavenumbers, which is 0 in a reciprocal medium, and its error."""
    variance = forward.error**2 + backward.error**2 + 2 * forward.covariance[backward].real
    return forward.k + backward.k, float(np.sqrt(max(variance, 1e-18 * abs(forward.k) ** 2)))


def is_reciprocal(branch: list[list[Mode]], overlap: float) -> bool:
    """Whether the two directions of a branch on a line agree. It has its modes for each bin."""
    pairs = [modes for modes in branch if len(modes) == 2 and not any(m.evanescent for m in modes)]
    if not pairs:
        return True
    sums, errors = np.array([asymmetry(*pair) for pair in pairs]).real.T
    # Exact data have tiny errors, which the flaws of the model exceed.
    errors = np.hypot(errors, [rules.NEGLIGIBLE * abs(pair[0].k) for pair in pairs])
    scores = np.clip(sums / errors, -2 * rules.SIGNIFICANT, 2 * rules.SIGNIFICANT)
    pooled = abs(np.median(scores)) * np.sqrt(max(len(scores) / overlap / (np.pi / 2), 1))
    runs = np.convolve(scores, np.ones(len(scores[: rules.FEWEST_SENSORS])), "valid")
    return bool(max(pooled, abs(runs).max() / rules.FEWEST_SENSORS) < rules.SIGNIFICANT)


def line_point(modes: list[Mode], branch: int, reciprocal: bool) -> CurvePoint:
    """`modes` are one direction or both. Both share one wavenumber if they agree."""
    point = CurvePoint.undetermined(modes[0].frequency, branch, 1, "band-gap")
    covariance = np.array([[m.covariance.get(n, m.error**2) for n in modes] for m in modes])
    k = np.array([mode.k for mode in modes])
    signs = np.array([mode.direction for mode in modes])
    if len(modes) == 2 and reciprocal and modes[0].evanescent == modes[1].evanescent:
        total, error = asymmetry(*modes)
        if abs(total) < rules.SIGNIFICANT * error:
            # Generalized least squares under the constraint that the sum is zero.
            gains = covariance.sum(axis=1) / error**2
            k, covariance = k - gains * total, covariance - np.outer(gains, gains.conj()) * error**2
            # The two directions are the only check on each other.
            covariance *= max(1, abs(total / error) ** 2 / 2)
    errors = np.sqrt(abs(covariance.diagonal()))
    precise = errors <= rules.LARGEST_ERROR * abs(k)
    decaying = np.array([mode.evanescent for mode in modes])
    if not (precise & decaying if decaying.any() else precise).any():
        return point if decaying.any() else replace(point, reason="imprecise")
    waves = [PlaneWave(k[[n]].real, k[[n]].imag, errors[n]) for n in np.flatnonzero(precise)]
    fraction = min(sum(mode.fraction for mode in modes), 1.0)
    point = replace(point, waves=tuple(waves), explained=fraction)

    def with_error(weights: Array) -> float:
        return float(np.sqrt(abs(weights @ covariance @ weights.conj())))

    # In a gap for one direction, the numbers are those of the wave that decays.
    used = decaying & precise if decaying.any() else precise
    weights = used / errors**2 if reciprocal else 1.0 * used
    weights /= weights.sum()
    attenuation = float(weights @ (abs(k.imag) if decaying.any() else signs * k.imag))
    point = replace(point, attenuation=attenuation, attenuation_stderr=with_error(weights * signs))
    if decaying.any():
        return point
    omega = modes[0].omega
    speeds = omega / abs(k.real)
    # The product of the two complex speeds, or the square of their mean if they are the same.
    mu = (
        omega**2 / (weights @ (signs * k)) ** 2
        if reciprocal
        else np.prod((omega / (signs * k)) ** (2 * weights))
    )
    speed, speed_error = weights @ speeds, with_error(weights * speeds / k.real)
    drift, drift_error = (0.0 if used.sum() == 2 else np.nan), np.nan
    if used.sum() == 2 and not reciprocal:
        drift, drift_error = np.mean(omega / k.real), with_error(omega / k.real**2 / 2)
    elif not reciprocal:
        mu = complex(np.nan, np.nan)
    return replace(
        point,
        speed=float(speed),
        speed_stderr=speed_error,
        wavelength=float(speed / point.frequency),
        mu=np.array([[mu.real]]),
        mu_imag=np.array([[mu.imag]]),
        mu_stderr=np.array([[abs(mu) * with_error(2 * weights / k)]]),
        drift=np.array([drift]),
        drift_stderr=np.array([drift_error]),
        reason=None if np.isfinite(mu) else "directions",
        **_group_speed(
            [mode for mode, counts in zip(modes, used, strict=True) if counts], reciprocal
        ),
    )


def contour_point(mode: Mode, branch: int) -> CurvePoint:
    assert mode.contour is not None
    fitted, omega = mode.contour, mode.omega
    dimension = fitted.contour.dimension
    point = CurvePoint.undetermined(mode.frequency, branch, dimension, "not-elliptic")
    point = replace(point, explained=min(mode.fraction, 1.0), waves=fitted.waves())
    loss: dict[str, Any] = {
        "attenuation": mode.k.imag * mode.direction,
        "attenuation_stderr": fitted.wavenumber_errors[1],
    }
    if mode.evanescent:
        return replace(point, reason="band-gap", **loss)
    if not fitted.contour.is_ellipse:
        return point if point.waves else replace(point, reason="imprecise")
    (mu, mu_error), (drift, drift_error) = fitted.law(omega)
    diagonal = np.sqrt(abs(np.diag(mu)))
    # μ is the square of a speed, and so has twice its relative error.
    unknown = mu_error > 2 * rules.LARGEST_ERROR * np.outer(diagonal, diagonal)
    unknown |= unknown.diagonal()[:, None] | unknown.diagonal()
    mu[unknown], mu_error[unknown] = complex(np.nan, np.nan), np.nan
    reason = "directions" if len(fitted.unknown) else "imprecise" if unknown.any() else None
    point = replace(point, mu=mu.real, mu_imag=mu.imag, mu_stderr=mu_error, reason=reason)
    if reason == "imprecise":
        return CurvePoint.undetermined(mode.frequency, branch, dimension, reason)
    if reason:
        return point
    if mode.coloured and np.isnan(drift_error).all():
        drift = drift_error
    speed = omega / mode.k.real
    return replace(
        point,
        speed=speed,
        speed_stderr=speed * mode.error / mode.k.real,
        wavelength=speed / mode.frequency,
        drift=drift,
        drift_stderr=drift_error,
        **loss,
        **_group_speed([mode], True),
    )


def without_stray_drift(points: list[CurvePoint]) -> list[CurvePoint]:
    """A medium that drifts shifts its contours at most frequencies. A rare shift is a poor fit."""
    drifting = [point for point in points if np.isfinite(point.drift_stderr).any()]
    if len(drifting) >= rules.NOTABLE * sum(np.isfinite(point.speed) for point in points):
        return points
    return [
        CurvePoint.undetermined(p.frequency, p.branch, len(p.mu), "isolated")
        if p in drifting
        else p
        for p in points
    ]


def _group_speed(modes: list[Mode], reciprocal: bool) -> dict[str, Any]:
    """dω/d|k|, which is negative for a backward wave."""
    known = [m for m in modes if m.slope_error < rules.LARGEST_ERROR * abs(m.slope)]
    if len(known) < (1 if reciprocal else len(modes)):
        return {}
    speeds = np.array([np.sign(mode.k.real) / mode.slope for mode in known])
    errors = np.array([mode.slope_error for mode in known]) * speeds**2
    weights = errors ** (-2.0 * reciprocal) / np.sum(errors ** (-2.0 * reciprocal))
    return {"group_speed": weights @ speeds, "group_speed_stderr": np.linalg.norm(weights * errors)}
