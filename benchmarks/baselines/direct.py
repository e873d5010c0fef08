"""Serial SciPy with sparse direct solves: constant matrices are factored once."""

import json

import numpy as np
import problem
from scipy_solver import Torus, solve


def static(x):
    return np.eye(2)[..., None] * np.array(problem.static_diagonal(x))


torus = Torus(problem.N, 2)
start = problem.displacement(torus.nodes / problem.N), problem.velocity(torus.nodes / problem.N)
limit = np.diag(problem.MU_HOM[::2])
print(json.dumps(solve(torus, problem.DT, static, problem.modulation, start, limit)))
