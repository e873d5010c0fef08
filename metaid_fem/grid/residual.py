"""Where in the record the fitted law fails."""

import numpy as np
from scipy import fft

from ..core.arrays import Array
from ..core.form import law_of, minimise
from ..core.result import Result
from .checks import survey
from .field import Field
from .seam import close_seams
from .weak import choose_taper, fit_with_floor
from .weak_bins import collect
from .weak_fit import Fit
from .weak_spectrum import Band, Transform

MOST_SAMPLES = {1: 512, 2: 96, 3: 32}


def residual_map(field: Field, result: Result, boundary: str, band: Band) -> Array:
    """The envelope of the residual over the root mean square of u_tt's, with axes (t, x, ...).

    Both are weighted as in the misfit, so they fade with the window at the record's edges. The map
    spans the record evenly, on a grid that may be coarser than the field's.
    """
    periodic = boundary == "periodic" and all(n.code != "not-periodic" for n in result.warnings)
    if periodic:
        field = close_seams(field)[0]
    found, law = survey(field), law_of(result.form)
    transform = Transform(field, found, periodic, choose_taper(field, found, law))
    bins = collect(transform, band)
    problem = fit_with_floor([bins], law).problem
    fit = Fit(problem, minimise(result.form))
    axes = transform.axes
    shape = [min(axis.length, MOST_SAMPLES[field.dimension]) for axis in axes]
    weights = problem.gain / fit.scale
    # Folding the spectrum samples the field on the coarser grid.
    spectrum = np.zeros(shape, complex)
    folded = tuple(
        np.rint(k * axis.length / (2 * np.pi)).astype(int) % count
        for k, axis, count in zip(problem.wavenumbers, axes, shape, strict=True)
    )
    above_noise = 1 - problem.noise / np.maximum(fit.scatter, problem.noise)
    np.add.at(spectrum, folded, weights * above_noise * fit.residual)
    envelope = np.abs(fft.ifftn(spectrum, norm="forward"))
    record = (
        slice(round(n * axis.count / axis.length)) for n, axis in zip(shape, axes, strict=True)
    )
    return envelope[tuple(record)] / (np.linalg.norm(weights * problem.columns[-1]) or 1.0)
