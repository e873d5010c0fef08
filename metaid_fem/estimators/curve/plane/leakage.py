"""The moments of a bin, which weigh its waves by their relative distance ε from its frequency."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ....core.arrays import Array
from .. import rules
from ..spectra import FrequencyBin
from ..taper import ORDERS
from .likelihood import Projection
from .patches import Patches


def moments_of(field: FrequencyBin, shift: float | None) -> FrequencyBin:
    """The moments about a frequency that is higher by the fraction `shift`, or none for None."""
    if shift is None:
        return field.plain()
    # The binomial expansion of ((ε − shift) / (1 + shift))ⁿ.
    binomial = linalg.pascal(len(ORDERS), "lower") * (-shift) ** abs(ORDERS[:, None] - ORDERS)
    mixed = []
    for shots in field.shots:
        assert shots.tapers is not None
        mix = (
            binomial
            / (1 + shift) ** ORDERS[:, None]
            / (1j * field.omega * shots.tapers.dt) ** ORDERS
        )
        noise = mix @ shots.tapers.noise @ mix.conj().T
        mixed.append(replace(shots, values=np.tensordot(mix, shots.values, 1), noise=noise))
    return FrequencyBin(field.frequency * (1 + shift), tuple(mixed))


def measure_leakage(
    field: FrequencyBin, projections: list[Projection], moments: list[Patches]
) -> tuple[float | None, float, str | None]:
    """The mean ε of the waves, or None if nothing leaks, its spread, and any objection."""
    sums = [p.leakage(m.values[1]) for p, m in zip(projections, moments, strict=True)]
    waves, product, weighted, noise_mean, noise_variance = np.transpose(sums)
    noise: Array = np.array([m.noise[1, 1].real for m in moments if m.noise is not None])
    signal = max(waves.sum() - noise_mean.sum(), waves.sum() / 2)
    excess = weighted.sum() - noise @ noise_mean
    by_chance = rules.SIGNIFICANT * np.sqrt(noise**2 @ noise_variance)
    if excess < max(by_chance, rules.NEGLIGIBLE**2 * noise.min() * signal):
        return None, 0.0, None
    shift, spread = product.sum() / signal, np.sqrt(excess / signal)
    periods = field.frequency * min(shots.tapers.duration for shots in field.shots if shots.tapers)
    # The waves lie beyond the next bin, or further out than the taper's main lobe.
    if abs(shift) * periods > 1 or spread > 2.5 * np.sqrt(noise.max()):
        return None, 0.0, "leakage"
    spread = np.sqrt(max(spread**2 - shift**2, 0)) / (1 + shift)
    return float(shift), spread, "short-record" if spread > rules.WIDEST_SPREAD else None
