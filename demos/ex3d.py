"""A tilted laminate in 3D, which the paper does not have: all six entries differ from zero.

μ_ε(x, y, z, t) = ¼ (2 + sin(2π(x − y + z)/ε) + ε sin(2πt/ε))
μ_hom = ¼ (2 I − (2 − √3) e eᵀ),      e = (1, −1, 1)/√3
"""

import numpy as np

import metaid_fem as mf

e = np.array([1, -1, 1]) / np.sqrt(3)

mf.run_experiment(
    __doc__,
    medium=mf.media.ex3d,
    mu_hom=(2 * np.eye(3) - (2 - np.sqrt(3)) * np.outer(e, e)) / 4,
    initial=mf.InitialData(lambda x: np.exp(-50 * ((x - 0.5) ** 2).sum(axis=0))),
    n=64,
    kappas=[2, 4, 8],
    paper_n=64,
    paper_kappas=[2, 3, 4, 6, 8],
    tolerance=1e-5,
)
