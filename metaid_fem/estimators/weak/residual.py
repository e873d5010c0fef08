"""Where in the record the fitted law fails."""

import numpy as np
from scipy import fft

from ...core.arrays import Array
from .regression import Iterate

MOST_SAMPLES = {1: 512, 2: 96, 3: 32}


def residual_map(fit: Iterate) -> Array:
    """The envelope of the residual over the root mean square of u_tt's, with axes (t, x, ...).

    Both are weighted as in the misfit, so they fade with the taper at the record's edges. The map
    spans the first record evenly, on a grid that may be coarser than the field's.
    """
    problem = fit.problem
    axes = problem.fields[0].transform.axes
    shape = [min(axis.length, MOST_SAMPLES[problem.law.dimension]) for axis in axes]
    weights = (problem.record == 0) * problem.gain / fit.scale
    # Folding the spectrum samples the field on the coarser grid.
    spectrum = np.zeros(shape, complex)
    cycles = problem.wavenumbers.T * [axis.length / (2 * np.pi) for axis in axes]
    folded = tuple((np.rint(cycles).astype(int) % shape).T)
    above_noise = 1 - problem.noise / np.maximum(fit.scatter, problem.noise)
    np.add.at(spectrum, folded, weights * above_noise * fit.residual)
    envelope = np.abs(fft.ifftn(spectrum, norm="forward"))
    record = (slice(round(n * a.count / a.length)) for n, a in zip(shape, axes, strict=True))
    return envelope[tuple(record)] / (np.linalg.norm(weights * problem.columns[-1]) or 1.0)
