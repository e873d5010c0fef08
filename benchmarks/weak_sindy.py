"""The same fit by PySINDy's weak form: least squares over random patches of the record.

    python weak_sindy.py FIELD.npy WIDTH PATCHES

prints μ as JSON. The field has axes (t, x, ...) and unit spacings. Needs `pip install pysindy`.
"""

import json
import sys

import numpy as np
import pysindy


class WeakSindy:
    """`width` is a patch's half-width in samples. The weights are set up once for each shape."""

    def __init__(self, shape: tuple[int, ...], width: float, patches: int) -> None:
        self.dimension = d = len(shape) - 1
        # PySINDy wants time as the last axis, and draws its patches from NumPy's global stream.
        counts = np.array([*shape[1:], shape[0]])
        grid = np.stack(
            np.meshgrid(*(np.arange(n, dtype=float) for n in counts), indexing="ij"), -1
        )
        unit = np.eye(d + 1, dtype=int)
        in_space = [unit[i] + unit[j] for i, j in zip(*np.triu_indices(d), strict=True)]
        np.random.seed(0)
        self.library = pysindy.WeakPDELibrary(
            function_library=pysindy.IdentityLibrary(),
            spatiotemporal_grid=grid,
            derivative_order=2,
            multiindices=np.array([*in_space, 2 * unit[d]]),
            implicit_terms=True,
            include_interaction=False,
            H_xt=np.minimum(width, 0.49 * (counts - 1)),
            K=patches,
        )

    def __call__(self, u: np.ndarray) -> np.ndarray:
        values = np.moveaxis(u, 0, -1)[..., None].astype(float)
        columns = np.asarray(self.library.fit_transform([values])[0])
        upper = np.zeros((self.dimension, self.dimension))
        upper[np.triu_indices(self.dimension)] = np.linalg.lstsq(columns[:, 1:-1], columns[:, -1])[
            0
        ]
        return (upper + upper.T) / 2


if __name__ == "__main__":
    field = np.load(sys.argv[1])
    print(json.dumps(WeakSindy(field.shape, float(sys.argv[2]), int(sys.argv[3]))(field).tolist()))
