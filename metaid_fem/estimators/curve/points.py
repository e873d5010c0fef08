"""From the waves that were fitted to the numbers that are reported."""

import numpy as np

from ...core.curve import CurvePoint
from .branches import Node
from .frequency import Finding
from .sensors import Sensors

# A speed, or an entry of μ beside its diagonal, is open if its relative error is larger.
LARGEST_ERROR = 0.1
# A field whose Im k / Re k is larger falls to a fortieth within a wavelength.
MOST_LOSS = 0.6


def nodes_of(row: int, finding: Finding, sensors: list[Sensors], power: float) -> list[Node]:
    """The waves of a row, the strongest first, with a reason on those that give no point."""
    nodes, extent = [], max(each.extent.max() for each in sensors)
    for index, wave in enumerate(finding.waves):
        fill = min(each.fill(wave.matrix) for each in sensors)
        node = Node(row, index, finding.frequency, wave, power * wave.energy, fill)
        k = wave.wavenumber
        if abs(k) * extent < 1:
            node.reason = "too-long"
        elif abs(k.imag) > MOST_LOSS * k.real and node.error < LARGEST_ERROR:
            node.reason = "band-gap"
        elif node.error > LARGEST_ERROR or not len(wave.errors):
            node.reason = "too-long" if abs(k) * extent < 2 * np.pi else "imprecise"
        # Within half the resolution of that limit, a wave merges with the alias of its opposite.
        elif fill * (1 + 2 * node.error + np.pi / (k.real * extent)) > 0.99:
            node.reason = "aliased"
        nodes.append(node)
    return sorted(nodes, key=lambda node: -node.power)


def point_of(node: Node, branch: int, *, conjugate: bool, backward: bool) -> CurvePoint:
    """`conjugate` is for input with exp(+iωt). A `backward` wave's phase runs upstream."""
    wave, omega, sign = node.wave, 2 * np.pi * node.frequency, -1 if conjugate else 1
    k, inverse = wave.wavenumber, omega * np.linalg.inv(wave.matrix)
    errors = np.concatenate([node.widening * wave.errors, wave.unknown])
    mu = inverse @ inverse
    mu_stderr = np.linalg.norm((inverse @ errors @ inverse).real, axis=0)
    diagonal = np.sqrt(abs(np.diag(mu)))
    unknown = mu_stderr > 2.5 * LARGEST_ERROR * np.outer(diagonal, diagonal)
    mu[unknown], mu_stderr[unknown] = complex(np.nan, np.nan), np.nan
    # The geometric mean k is det(K)^(1/d), so δ changes it by the factor 1 − tr δ / 2d.
    changes = -k * np.trace(errors, axis1=1, axis2=2) / (2 * len(mu))
    speed, relative = omega / k.real, np.linalg.norm(changes.real) / k.real
    attenuation = k.imag * sign * (-1 if backward else 1)
    numbers = np.array([speed, speed * relative, attenuation, np.linalg.norm(changes.imag)])
    reason = "directions" if len(wave.unknown) else "imprecise" if unknown.any() else None
    if relative > LARGEST_ERROR:
        numbers[:], reason = np.nan, reason or "imprecise"
    speed, speed_stderr, attenuation, attenuation_stderr = numbers.tolist()
    return CurvePoint(
        frequency=node.frequency,
        branch=branch,
        speed=speed,
        speed_stderr=speed_stderr,
        attenuation=attenuation,
        attenuation_stderr=attenuation_stderr,
        mu=mu.real,
        mu_imag=sign * mu.imag,
        mu_stderr=mu_stderr,
        explained=min(wave.energy, 1.0),
        reason=reason,
    )
