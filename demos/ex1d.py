"""Weak modulation in time, 1D: section 5.1 of the paper.

μ_ε(x, t) = 2 + sin(2πx/ε) + ε sin(2πt/ε),      μ_hom = ⟨1/μ₀⟩⁻¹ = √3
"""

import numpy as np

import metaid_fem as mf


# ψ(x, t) = exp(−200 (x − ½ − t)²),  v₀ = ψ(·, 0),  v₁ = ∂_t ψ(·, 0)
def pulse(x):
    return np.exp(-200 * (x[0] - 0.5) ** 2)


mf.run_experiment(
    __doc__,
    # Any function of κ = 1/ε that returns a medium will do here, for example
    # lambda kappa: lambda x, t: 2 + np.sin(2 * np.pi * kappa * x[0])
    medium=mf.media.ex1d,
    mu_hom=np.sqrt(3),
    initial=mf.InitialData(pulse, lambda x: 400 * (x[0] - 0.5) * pulse(x)),
    n=1024,
    kappas=[10, 20, 40, 80, 160],
    dt_over_h=0.5,
)
