"""Weak modulation in time, 2D: section 5.2 of the paper.

    μ_ε(x, y, t) = ¼ diag(2 + sin(2πx/ε), 1/(2 + sin(2πy/ε))) + ¼ ε sin(2πt/ε) I
    μ_hom = ¼ diag(√3, ½)

The paper's ridge is nearly one plane wave, which says little about three entries. Waves in three
directions determine them well.
"""

import numpy as np

import metaid_fem as mf


def pulses(phases, sharpness):
    """v₀ = ψ(·, 0) and v₁ = ∂_t ψ(·, 0) for ψ = Σ_p exp(−sharpness · (p − t)²)."""
    return mf.InitialData(
        lambda x: sum(np.exp(-sharpness * p**2) for p in phases(*x)),
        lambda x: sum(2 * sharpness * p * np.exp(-sharpness * p**2) for p in phases(*x)),
    )


def three_waves(x, y):
    # Only the nearest periodic image counts: the next is below 1e-21.
    return [p - np.round(p) for p in (x - 0.5, y - 0.5, x + y - 1)]


def ridge(x, y):
    return [(x + y - 1) / 2]


mf.run_experiment(
    __doc__,
    medium=mf.media.ex2d,
    mu_hom=np.diag([np.sqrt(3), 0.5]) / 4,
    initial={"three-waves": pulses(three_waves, 200), "ridge": pulses(ridge, 1 / (2 * 0.01**2))},
    n=400,
    kappas=[5, 10, 20, 40],
    # Enough for μ to 1e-6. With the ridge, μ hangs on the faint short waves from its corners.
    tolerance={"three-waves": 1e-4, "ridge": 2e-8},
)
