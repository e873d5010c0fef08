"""Strong modulation in time, 1D: section 5.3 of the paper.

    μ_ε(t) = 0.25 + 0.24 sin(2πt/ε),      μ_hom = ⟨μ⟩ = 0.25

Waves with ω ≈ π/ε grow exponentially in this medium, even from rounding errors. The pulse holds
none of them, so the run keeps only its 25 lowest modes; --no-band-limit shows what happens else.
"""

import numpy as np

import metaid_fem as mf


# ψ(x, t) = exp(−200 (x − ½ − t)²),  v₀ = ψ(·, 0),  v₁ = ∂_t ψ(·, 0)
def pulse(x):
    return np.exp(-200 * (x[0] - 0.5) ** 2)


mf.run_experiment(
    __doc__,
    medium=mf.media.ex1d_strong,
    mu_hom=0.25,
    initial=mf.InitialData(pulse, lambda x: 400 * (x[0] - 0.5) * pulse(x)),
    n=1024,
    kappas=[10, 20, 40, 80, 160],
    dt_over_h=0.5,
    max_mode=24,
)
