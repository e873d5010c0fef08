"""The sandwich covariance of the weak estimate, which holds under heteroscedastic noise.

To first order θ errs by Re Σ conj(H) R over the bins, where H = A⁻¹ · weight · α. A bin's residual
R is the sum of the samples against L* φ, the adjoint of the law on the bin's test function. So each
sample has the influence

    h(t, x) = L* Re Σ σ conj(H) φ(t, x),    and    Cov(θ_p, θ_q) = Σ_(t, x) s h_p h_q.

Here s is the variance of the noise in that sample over its mean, as noise may vary with the signal,
the channel or the time.
"""

import math

import numpy as np
from scipy import fft, sparse

from ...core.arrays import Array
from ...data.field import blocks
from ...signal.noise import DIFFERENCE_ORDER, difference_variance, noise_samples
from .bins import Bins, operators
from .regression import Iterate
from .spectrum import Transform

# The sum over time takes snapshots that hold this many samples, but no fewer than FEWEST.
SAMPLES = 2**18
FEWEST = 24


def covariance(fit: Iterate) -> Array:
    """Cov(θ), which is zero along the combinations that the data leave undetermined."""
    problem = fit.problem
    # The part of α's noise that moves with the residual is what the fit takes out.
    clean = problem.columns[:-1] - fit.coupling[:-1] * fit.residual / fit.variance
    H = fit.identifiability.inverse @ (clean.conj() * fit.weights * np.sqrt(problem.noise))
    total = np.zeros((len(H),) * 2)
    for number, (bins, used) in enumerate(zip(problem.fields, problem.used, strict=True)):
        index, H_field = [part[used] for part in bins.index], H[:, problem.record == number]
        times, counts = _snapshots(bins.transform, index, H_field)
        transform = bins.transform
        variance = _relative_variance(bins, times, counts).reshape(len(times), -1) * counts[:, None]
        for part in blocks(len(times), transform.survey.background.size):
            h = _influence(fit, transform, index, H_field, times[part]).reshape(len(H_field), -1)
            total += h * variance[part].ravel() @ h.T
    return total


def _relative_variance(bins: Bins, times: Array, counts: Array) -> Array:
    """s at these times, from differences in time of so high an order that only noise is left."""
    transform = bins.transform
    time, values, amplitude = transform.time, transform.field.values, transform.survey.amplitude
    order = min(DIFFERENCE_ORDER, time.count - 1)
    starts = np.clip(times - order // 2, 0, time.count - order - 1)
    stretches = (np.divide(values[n : n + order + 1], amplitude, dtype=float) for n in starts)
    squares = np.concatenate([noise_samples(stretch, order) for stretch in stretches]) ** 2
    by_time = np.tensordot(squares, transform.space.chi**2, transform.field.dimension)
    mean = np.average(by_time, weights=counts * time.chi[0, times] ** 2)
    # In a clean or coarse record the waves get through, and the differences tell nothing.
    passed = (2 * np.sin(bins.wavenumbers[0] / 2)) ** (2 * order) / difference_variance(order)
    waves = 2 * (bins.gain * bins.power) @ passed / math.prod(a.length for a in transform.axes)
    excess = (squares - mean) / ((mean + 10 * waves) or 1.0)
    return 1 + np.pad(excess, [(0, 0), *((0, a.length - a.count) for a in transform.space.axes)])


def _snapshots(transform: Transform, index: list[Array], H: Array) -> tuple[Array, Array]:
    """Times drawn evenly by their expected part in the sum, and how many each stands for."""
    time, most = transform.time, max(SAMPLES // transform.survey.background.size, FEWEST)
    # Folded along k, a small spectrum keeps the envelope in time.
    folded = sparse.coo_array((H[0], (index[0], sum(index[1:]) % 32)), (time.length, 32))
    envelope = np.linalg.norm(fft.fft(folded.toarray(), axis=0), axis=1)[: time.count]
    envelope += 0.1 * envelope.mean() or 1.0
    expected = np.minimum(most * envelope / envelope.sum() + (most >= time.count), 1.0)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0))
    return drawn, 1 / expected[drawn]


def _influence(
    fit: Iterate, transform: Transform, index: list[Array], H: Array, times: Array
) -> Array:
    """h with axes (parameter, time, x, ...). In space L* acts through its symbol."""
    space, law = transform.space.axes, operators(transform, fit.problem.law)
    shape, axes = [axis.length for axis in space], range(-len(space), 0)
    rates = np.ix_(*(-1j * axis.wavenumbers for axis in space))
    symbols: dict[int, Array] = {}
    for value, operator in zip(np.append(-fit.theta, 1.0), law, strict=True):
        for factor, (order, *orders) in operator:
            part = value * factor * math.prod(map(pow, rates, orders))
            symbols[order] = symbols.get(order, 0) + part
    chi = np.pad(transform.space.chi, [(0, axis.length - axis.count) for axis in space])
    frequencies, frequency = np.unique(index[0], return_inverse=True)
    places, size = np.ravel_multi_index(index[1:], shape), (math.prod(shape), len(frequencies))
    spectra = [sparse.csr_array((entries, (places, frequency)), size) for entries in H]
    total = np.zeros((), complex)
    for order, symbol in symbols.items():
        in_time = transform.time.test_functions(order, frequencies, times)
        waves = np.reshape([(part @ in_time).T for part in spectra], (-1, len(times), *shape))
        tapered = fft.rfftn(chi * fft.fftn(waves, axes=axes, overwrite_x=True).real, axes=axes)
        total = total + np.broadcast_to(symbol, shape)[..., : tapered.shape[-1]] * tapered
    return fft.irfftn(total, shape, axes)
