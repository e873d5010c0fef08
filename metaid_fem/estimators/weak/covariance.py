"""The covariance of the weak estimate under the noise.

To first order θ errs by Re Σ conj(H) R over the bins, where H = A⁻¹ · weight · α. A bin's residual
R is the sum of the samples against L* φ, the adjoint of the law on the bin's test function. So each
sample has the influence

    h(t, x) = L* Re Σ σ conj(H) φ(t, x),    and    Cov(θ_p, θ_q) = Σ_(t, x) h_p h_q.
"""

import math

import numpy as np
from scipy import fft, sparse

from ...core.arrays import Array
from ...data.field import blocks
from .bins import operators
from .regression import Iterate
from .spectrum import Transform

# The sum over time takes snapshots that hold this many samples, but no fewer than FEWEST.
SAMPLES = 2**16
FEWEST = 24


def covariance(fit: Iterate) -> Array:
    """Cov(θ), which is zero along the combinations that the data leave open."""
    problem = fit.problem
    # The part of α's noise that moves with the residual is what the fit takes out.
    clean = problem.columns[:-1] - fit.coupling[:-1] * fit.residual / fit.variance
    gains = fit.identifiability.inverse @ (clean.conj() * fit.weights * np.sqrt(problem.noise))
    total = np.zeros((len(gains),) * 2)
    for number, (bins, used) in enumerate(zip(problem.fields, problem.used, strict=True)):
        index, mine = [part[used] for part in bins.index], gains[:, problem.owner == number]
        times, counts = _snapshots(bins.transform, index, mine)
        for part in blocks(len(times), bins.transform.survey.background.size):
            h = _influence(fit, bins.transform, index, mine, times[part]).reshape(len(mine), -1)
            total += h * np.repeat(counts[part], h.shape[1] // len(counts[part])) @ h.T
    return total


def _snapshots(transform: Transform, index: list[Array], gains: Array) -> tuple[Array, Array]:
    """Times drawn evenly by their expected part in the sum, and how many each stands for."""
    time, most = transform.time, max(SAMPLES // transform.survey.background.size, FEWEST)
    # Folded along k, a small spectrum keeps the envelope in time.
    folded = sparse.coo_array((gains[0], (index[0], sum(index[1:]) % 32)), (time.length, 32))
    envelope = np.linalg.norm(fft.fft(folded.toarray(), axis=0), axis=1)[: time.count]
    envelope += 0.1 * envelope.mean() or 1.0
    expected = np.minimum(most * envelope / envelope.sum() + (most >= time.count), 1.0)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0))
    return drawn, 1 / expected[drawn]


def _influence(
    fit: Iterate, transform: Transform, index: list[Array], gains: Array, times: Array
) -> Array:
    """h with axes (parameter, time, x, ...). In space L* acts through its symbol."""
    space, law = transform.space, operators(transform)
    shape, axes = [axis.length for axis in space], range(-len(space), 0)
    rates = np.ix_(*(-1j * axis.wavenumbers for axis in space))
    symbols: dict[int, Array] = {}
    for value, column in zip(np.append(-fit.theta, 1.0), fit.problem.chosen, strict=True):
        for factor, (order, *orders) in law[column]:
            part = value * factor * math.prod(map(pow, rates, orders))
            symbols[order] = symbols.get(order, 0) + part
    chi = math.prod(np.ix_(*(np.pad(a.chi[0], (0, a.length - a.count)) for a in space)))
    rows, row = np.unique(index[0], return_inverse=True)
    places, size = np.ravel_multi_index(index[1:], shape), (math.prod(shape), len(rows))
    spectra = [sparse.csr_array((each, (places, row)), size) for each in gains]
    total = np.zeros((), complex)
    for order, symbol in symbols.items():
        in_time = transform.time.test_functions(order, rows, times)
        waves = np.reshape([(each @ in_time).T for each in spectra], (-1, len(times), *shape))
        tapered = fft.rfftn(chi * fft.fftn(waves, axes=axes, overwrite_x=True).real, axes=axes)
        total = total + np.broadcast_to(symbol, shape)[..., : tapered.shape[-1]] * tapered
    return fft.irfftn(total, shape, axes)
