"""Values for missing samples, by polyharmonic interpolation: those that make u · (−Δ)³ u least.

That misses a wave by the order (kh)⁶. For one sample on a line it is Lagrange's interpolation
from three neighbours on either side.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..core.arrays import Array


def interpolator(inside: Array, holes: Array) -> Callable[[Array], Array]:
    """A function from frames, with zeros in the `holes`, to their values there.

    Parameters
    ----------
    inside, holes : boolean arrays of the shape of a frame
        The points that take part, and those among them whose values are missing.

    Returns
    -------
    function from the shape (frame, x, ...) to (frame, hole), for real or complex values
    """
    laplacian, numbers = _laplacian(inside), np.flatnonzero(holes)
    rows = laplacian[numbers] @ laplacian @ laplacian
    # A hole that is cut off from all values becomes zero.
    solve = splu(sparse.csc_array(rows[:, numbers] + 1e-9 * sparse.eye_array(len(numbers)))).solve

    def interpolate(frames: Array) -> Array:
        if np.iscomplexobj(frames):
            return interpolate(frames.real) + 1j * interpolate(frames.imag)
        return -solve(rows @ frames.reshape(len(frames), -1).T).T

    return interpolate


def _laplacian(inside: Array) -> sparse.csr_array:
    """That of the graph whose edges join neighbouring points inside."""
    paths = (
        sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n)) for n in inside.shape[::-1]
    )
    keep = sparse.diags_array(inside.ravel().astype(float))
    edges = keep @ functools.reduce(sparse.kronsum, paths) @ keep
    return sparse.csr_array(sparse.diags_array(edges.sum(axis=1)) - edges)
