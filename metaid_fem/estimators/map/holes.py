"""Dead channels, filled in from their neighbours.

No derivative may touch a masked point, so each one would blank a patch half a wavelength wide. A
hole of up to 2^d points is given the values that make Σ (Δ²u)² least. That misses a wave by the
order (kh)⁸, and the map is still NaN in the hole itself.
"""

import functools
from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import factorized

from ...core.arrays import Array
from ...data.field import LazySamples, Wavefield

# Δ² spans this many points along each axis.
SPAN = 5
# The largest kh, at about six samples to a wavelength, at which that miss is below 1 %.
COARSEST = 1.1


def without_holes(field: Wavefield, wavenumber: float) -> Wavefield:
    if field.mask is None or not wavenumber * max(field.dx) < COARSEST:
        return field
    labels, _ = ndimage.label(field.mask, np.ones((3,) * field.dimension))
    holes = field.mask & (np.bincount(labels.ravel()) <= 2**field.dimension)[labels]
    # A hole beside the edge, or beside one that stays open, has too few neighbours.
    nearby = functools.partial(ndimage.maximum_filter, size=SPAN, mode="constant", cval=1)
    while (near := holes & nearby(field.mask & ~holes)).any():
        holes &= ~near
    if not holes.any():
        return field
    numbers, stored, mask = np.flatnonzero(holes), field.values, field.mask
    laplacian = _laplacian(field)
    whole = ~nearby(mask & ~holes).ravel()
    rows = (laplacian[numbers] @ laplacian).multiply(whole).tocsr() @ laplacian @ laplacian
    solve = factorized(sparse.csc_array(rows[:, numbers]))

    def compute(start: int, stop: int) -> Array:
        block = np.where(mask, 0, stored[start:stop]).astype(dtype).reshape(stop - start, -1)
        sides = -(rows @ block.T)
        filled = solve(sides.real) + 1j * solve(sides.imag) if dtype.kind == "c" else solve(sides)
        block[:, numbers] = filled.T
        return block.reshape(-1, *mask.shape)

    dtype, still = np.result_type(stored.dtype, np.float32), mask & ~holes
    values = LazySamples(stored.shape, dtype, compute)
    return replace(field, values=values, mask=still if still.any() else None)


def _laplacian(field: Wavefield) -> sparse.csr_array:
    lines = [
        sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n))
        * (min(field.dx) / h) ** 2
        for n, h in zip(field.values.shape[1:], field.dx, strict=True)
    ]
    return sparse.csr_array(functools.reduce(sparse.kronsum, lines[::-1]))
