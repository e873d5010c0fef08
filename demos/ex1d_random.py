"""Random modulation in time, 1D: section 5.4 of the paper.

μ_ε(t) takes a new value, uniform on [0.1, 1], after each time ε. No limit is proven; the table
compares with the mean 0.55.
"""

import numpy as np

import metaid_fem as mf


# ψ(x, t) = exp(−200 (x − ½ − t)²),  v₀ = ψ(·, 0),  v₁ = ∂_t ψ(·, 0)
def pulse(x):
    return np.exp(-200 * (x[0] - 0.5) ** 2)


def medium(kappa, draw):
    return mf.media.random_in_time(1 / kappa, low=0.1, high=1.0, seed=round(1000 * kappa) + draw)


mf.run_experiment(
    __doc__,
    medium=medium,
    draws=3,
    mu_hom=0.55,
    initial=mf.InitialData(pulse, lambda x: 400 * (x[0] - 0.5) * pulse(x)),
    n=1024,
    kappas=[10, 40, 80, 200],
    dt_over_h=0.5,
)
