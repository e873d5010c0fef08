"""Keep one band of wavelengths of a field on a grid, and leave its noise white.

A filter would smear the jumps at edges and masks into the field. So the field is first continued
beyond them, by the values that make Σ |û|²/P least, where P is its spectrum averaged over
directions. That is kriging. P is measured again on the continued field, which sharpens it.

Filtered noise would pass for a wave of the band's middle. So the noise that the filter F removes
is put back, from a noise realisation n that is as strong as the field's noise at each place:

    F u + √(1 − F²) n.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, special
from scipy.sparse.linalg import LinearOperator, cg

from ..core.arrays import Array
from ..core.errors import SolverError
from .noise import spectral_floor
from .tapers import beside_mask, tukey
from .wavelength import RAMP_AT_MASK

# The continued field has this many times the samples along each axis.
PADDING = 1.9
# The standard deviation of the filter's edges, relative to their wavenumber.
EDGE = 0.07
# For one frame, P is at least this fraction of its peak. Many frames need less care, and cost more.
DYNAMIC_RANGE = 1e-7
# P is measured this many times. Each solve ends at this fraction of the size of u/P.
ROUNDS, TOLERANCE = 5, 0.1
# The spectrum that whitens the field is a mean over about this many values.
AVERAGED = 24


def band_passed(frames: Array, inside: Array, dx: Array, band: Sequence[float], seed: int) -> Array:
    """The part of `frames` whose wavelengths lie in `band`. At its ends half the amplitude passes.

    `frames` has the axes (frame, x, ...) with the spacings `dx`, and zeros where `inside` is
    false. The frames should have about the same spectrum, and values up to about 1.
    """
    shape = [fft.next_fast_len(int(PADDING * count)) for count in inside.shape]
    padding = [(0, size - count) for size, count in zip(shape, inside.shape, strict=True)]
    cycles = np.sqrt(sum(axis**2 for axis in np.ix_(*map(fft.fftfreq, shape, dx))))
    shell = np.unique(np.round(cycles * min(dx * shape)), return_inverse=True)[1].reshape(shape)

    continued, missing = np.pad(frames, [(0, 0), *padding]), ~np.pad(inside, padding)
    sample = frames * tukey(inside.shape, np.divide(inside.shape, 2))
    sample *= beside_mask(inside, RAMP_AT_MASK)
    for _ in range(ROUNDS):
        power = np.mean(np.abs(fft.fftn(sample, shape)) ** 2, axis=0)
        radial = ndimage.mean(power, shell, np.arange(shell.max() + 1))[shell] + 1e-30
        spectrum = radial / radial.max() + DYNAMIC_RANGE * len(frames) ** 2
        sample = continued = _kriged(continued, missing, spectrum)

    # Whitening leaves the noise where it is strong, and random signs leave no wave.
    width = round((AVERAGED / len(frames)) ** (1 / len(shape))) | 1
    power = np.abs(ndimage.uniform_filter(power.astype(float), width, mode="wrap")) + 1e-30
    noise = _filtered(continued, np.sqrt(spectral_floor(power, AVERAGED) / power))
    noise *= np.random.default_rng(seed).choice([-1, 1], noise.shape)
    with np.errstate(divide="ignore"):
        short, long = (np.log((cycles + 1e-300) * end) / EDGE for end in band)
    response = special.ndtr(-short) * special.ndtr(long)
    kept = _filtered(continued, response) + _filtered(noise, np.sqrt(1 - response**2))
    return kept[:, *map(slice, inside.shape)]


def _kriged(frames: Array, missing: Array, spectrum: Array) -> Array:
    """With the values at the `missing` points that make Σ |û|²/`spectrum` least."""

    def operator(symbol: Array) -> LinearOperator:
        def apply(values: Array) -> Array:
            return (_filtered(values.reshape(frames.shape), symbol) * missing).ravel()

        return LinearOperator((frames.size,) * 2, apply, dtype=frames.dtype)

    precision = operator(1 / spectrum)
    small = TOLERANCE * np.linalg.norm(_filtered(frames, 1 / spectrum))
    change, failed = cg(precision, -precision(frames.ravel()), atol=small, M=operator(spectrum))
    if failed:
        raise SolverError("The field could not be continued beyond its edges, to filter it.")
    return frames + change.reshape(frames.shape)


def _filtered(frames: Array, symbol: Array) -> Array:
    """`symbol` is even, and has the shape of a frame."""
    symbol = symbol.astype(np.float32)
    if np.iscomplexobj(frames):
        return fft.ifftn(fft.fftn(frames, symbol.shape) * symbol, symbol.shape)
    spectra = fft.rfftn(frames, symbol.shape)
    return fft.irfftn(spectra * symbol[..., : spectra.shape[-1]], symbol.shape)
