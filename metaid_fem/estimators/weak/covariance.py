"""Standard errors of the weak estimator.

To first order an estimate errs by Re Σ conj(h) R over the bins, where h = A⁻¹ · weight · α. Noise
with the spectrum n leaves the residual R = χ̂ ∗ (P n), with P the law's symbol, which ties
neighbouring bins together. So the error's variance is Σ σ² |P|² |χ̂ ∗ h|² over all (ω, k).
"""

import math

import numpy as np
from scipy import fft, ndimage, sparse

from ...core.arrays import Array
from ...data.field import blocks
from .bins import Bins, operators
from .regression import Iterate
from .windows import TimeAxis

# The sum over ω is sampled once it would take more rows, or more bins, than these.
MOST_ROWS = 128
MOST_BINS = 2**21


def standard_errors(fit: Iterate, wanted: slice = slice(None)) -> Array:
    """The standard errors of the parameters theta[wanted]."""
    problem = fit.problem
    # The part of α's noise that moves with the residual is what the fit takes out.
    clean = problem.columns[:-1] - fit.coupling[:-1] * fit.residual / fit.variance
    influence = fit.identifiability.inverse[wanted] @ (clean * fit.weights)
    variance = np.zeros(len(influence))
    for number, (bins, used) in enumerate(zip(problem.fields, problem.used, strict=True)):
        if len(used):
            mine = problem.owner == number
            index = [part[used] for part in bins.index]
            excess, error = fit.excess(number)
            # The floor is the sharper measure of the noise, unless the residual contradicts it.
            factor = excess if excess > 1 + 2 * error else 1.0
            variance += factor * _variance(fit, bins, index, influence[:, mine], mine)
    return np.sqrt(variance)


def _variance(fit: Iterate, bins: Bins, index: list[Array], influence: Array, mine: Array) -> Array:
    time, space = bins.transform.time, bins.transform.space
    shape = [axis.length for axis in space]
    size = math.prod(shape)
    sources, row = np.unique(index[0], return_inverse=True)
    places = np.ravel_multi_index(index[1:], shape)
    spectra = [sparse.csr_array((h, (places, row)), (size, len(sources))) for h in influence]
    shares = np.abs(influence) ** 2 * (fit.variance * fit.problem.noise)[mine]
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    rows, counts = _sample_rows(time, index[0], shares.sum(axis=0), size)
    window = math.prod(np.ix_(*(np.pad(a.windows[0], (0, a.length - a.count)) for a in space)))
    in_space = tuple(range(1, len(shape) + 1))
    variance = np.zeros(len(influence))
    for part in blocks(len(rows), max(size, len(sources))):
        grid = np.ix_(rows[part], *map(np.arange, shape))
        density = bins.floor.at(grid) * np.abs(_symbol(fit, bins, grid)) ** 2
        kernels = [_kernel(time, sources, sign * rows[part]) for sign in (1, -1)]
        for p, spectrum in enumerate(spectra):
            ahead, behind = (
                fft.ifftn((spectrum @ kernel).T.reshape(-1, *shape), axes=in_space, norm="forward")
                for kernel in kernels
            )
            spread = fft.fftn((ahead + behind.conj()) / 2 * window, axes=in_space)
            variance[p] += counts[part] @ (density * np.abs(spread) ** 2).sum(axis=in_space)
    return variance / (time.length * size)


def _kernel(time: TimeAxis, sources: Array, targets: Array) -> Array:
    """The spectrum at `targets` of the conjugate test functions of the rows `sources`."""
    shifted = time.kernel[(targets - sources[:, None]) % time.length]
    return shifted - np.outer(time.static[sources].conj(), time.kernel[targets])


def _symbol(fit: Iterate, bins: Bins, grid: tuple[Array, ...]) -> Array:
    axes = bins.transform.axes
    law = operators(tuple(axis.spacing for axis in axes))
    waves = [1j * axis.wavenumbers[part] for axis, part in zip(axes, grid, strict=True)]
    symbol = np.zeros(())
    for value, column in zip(np.append(-fit.theta, 1.0), fit.problem.chosen, strict=True):
        for factor, orders in law[column]:
            powers = (wave**q for wave, q in zip(waves, orders, strict=True) if q)
            symbol = symbol + value * factor * math.prod(powers)
    return symbol


def _sample_rows(time: TimeAxis, rows: Array, shares: Array, size: int) -> tuple[Array, Array]:
    """Rows ω ≥ 0 drawn evenly by their expected part in the sum, and how many each stands for."""
    every = np.arange(time.length // 2 + 1)
    mirrored = np.where((every == 0) | (2 * every == time.length), 1.0, 2.0)
    most = int(np.clip(MOST_BINS // size, 16, MOST_ROWS))
    if len(every) <= most or not shares.any():
        return every[:most], mirrored[:most]
    near = ndimage.gaussian_filter1d(np.bincount(rows, shares, len(every)), 3.0)
    expected = most * np.sqrt(near) / np.sqrt(near).sum()
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0))
    return drawn, mirrored[drawn] / np.minimum(expected[drawn], 1.0)
