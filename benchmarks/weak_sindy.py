"""The same fit by PySINDy's weak form: least squares over random patches of the record.

    python weak_sindy.py FIELD.npy WIDTH SECONDS

adds patches for that long, and prints μ as JSON. The field has axes (t, x, ...) and unit spacings.
It needs `pip install pysindy`.
"""

import json
import math
import sys
import time

import numpy as np
import pysindy

BATCH = 3e7  # samples


def weak_sindy(
    fields: np.ndarray, width: float, patches: int, seconds: float = math.inf
) -> np.ndarray:
    """μ for each of `fields`, with axes (field, t, x, ...). `width` is a patch's half-width."""
    deadline = time.perf_counter() + seconds
    # PySINDy wants the axes (x, ..., t, field), and draws its patches from NumPy's global stream.
    values = np.moveaxis(fields, (0, 1), (-1, -2)).astype(float)
    counts, d = np.array(values.shape[:-1]), fields.ndim - 2
    grid = np.stack(np.meshgrid(*map(np.arange, 1.0 * counts), indexing="ij", copy=False), -1)
    np.random.seed(0)
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.IdentityLibrary(),
        spatiotemporal_grid=grid,
        derivative_order=2,
        implicit_terms=True,
        include_interaction=False,
        H_xt=np.minimum(width, 0.49 * (counts - 1)),
        K=1,
    )
    # Only the derivatives of the law are computed. Version 2.1 fails on the argument for that.
    unit, (rows, columns) = np.eye(d + 1, dtype=int), np.triu_indices(d)
    library.multiindices = [*(unit[rows] + unit[columns]), 2 * unit[d]]
    library.num_derivatives = len(rows) + 1
    # PySINDy holds the weights of all its patches at once, so they are drawn in batches.
    batches, size = [], max(int(BATCH / (2 * width) ** (d + 1)), 1)
    for start in range(0, patches, size):
        library.K = min(size, patches - start)
        library._set_up_weights()
        batches.append(np.asarray(library.fit_transform([values])[0]))
        if time.perf_counter() > deadline:
            break

    integrals = np.concatenate(batches).reshape(-1, len(rows) + 2, len(fields))
    upper = np.zeros((len(fields), d, d))
    for matrix, system in zip(upper, np.moveaxis(integrals, -1, 0), strict=True):
        matrix[rows, columns] = np.linalg.lstsq(system[:, 1:-1], system[:, -1])[0]
    return (upper + upper.transpose(0, 2, 1)) / 2


if __name__ == "__main__":
    (mu,) = weak_sindy(np.load(sys.argv[1])[None], float(sys.argv[2]), 10**9, float(sys.argv[3]))
    print(json.dumps({"mu": mu.tolist()}))
