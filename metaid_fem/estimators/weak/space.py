"""The test functions in space, χ(x) e^{−ik·x}: over a whole grid, or around a mask."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...core.arrays import Array
from ...core.errors import DataError
from ...signal.filters import Banded, Derivatives, Orders, from_band
from ...signal.splines import spline_kernel
from ...signal.tapers import FlatTop, beside_mask
from .tapers import ORDERS, WeakAxis

# Beside a mask χ rises over this fraction of the shortest axis, within these numbers of samples.
RISE, RISE_LIMITS = 0.08, (2, 16)


class WholeGrid:
    """χ is a product of one taper for derivative axis."""

    def __init__(self, axes: Sequence[WeakAxis]) -> None:
        self.axes = axes
        self.chi = np.asarray(math.prod(np.ix_(*(axis.chi[0] for axis in axes))))

    def derivatives(self, slab: Array, wanted: set[Orders], kept: Sequence) -> dict[Orders, Array]:
        """Those of values with axes (frequency, x, ...), in the bins `kept` of each axis.

        Derivatives that agree along the axes done so far share that work.
        """
        done: dict[Orders, Array] = {(): slab}
        for a, axis in reversed(list(enumerate(self.axes))):
            before, done = done, {}
            for tail, values in before.items():
                orders = {derivative[a] for derivative in wanted if derivative[a + 1 :] == tail}
                for q, spectrum in axis.transform(values, a + 1, orders, kept[a]).items():
                    done[q, *tail] = spectrum
        return done

    def covariance(self, first: Orders, second: Orders, index: Sequence[Array]) -> Array:
        """That of two weak derivatives in the bins `index`, for white noise of variance 1."""
        parts = zip(self.axes, first, second, index, strict=True)
        return np.asarray(math.prod(axis.covariance[q, s, i] for axis, q, s, i in parts))


class AroundMask(WholeGrid):
    """χ vanishes on the mask too.

    The flat-topped sequence is lowered to zero wherever its splines would touch the mask, and
    convolved with them as before. So the sums stay as exact as on a whole grid.
    """

    def __init__(self, axes: Sequence[WeakAxis], taper: FlatTop, mask: Array) -> None:
        super().__init__(axes)
        sequences, degrees = zip(*(taper.flat_top(axis.count) for axis in axes), strict=True)
        clear = np.asarray(~sliding_window_view(mask, degrees).any(tuple(range(-mask.ndim, 0))))
        if not clear.any():
            raise DataError(
                f"The mask leaves no patch of {' × '.join(map(str, degrees))} samples, which "
                "the method weak needs. Mask less, or use `metaid curve`, which takes any points."
            )
        rise = np.clip(RISE * min(mask.shape), *RISE_LIMITS)
        sequence = math.prod(np.ix_(*sequences)) * beside_mask(clear, rise + 1)
        splines = [
            [_spread(degree, q, axis.count) for q in range(ORDERS)]
            for degree, axis in zip(degrees, axes, strict=True)
        ]
        chi = Derivatives(sequence, splines)[(0,) * len(axes)]
        self._tapers = Derivatives(sequence / np.linalg.norm(chi), splines)
        self.chi = chi / np.linalg.norm(chi)
        for a, axis in enumerate(axes):
            across = np.moveaxis(self.chi**2, a, 0).reshape(axis.count, -1).sum(axis=1)
            axis.overlap = np.abs(fft.fft(across, axis.length)) ** 2

    def derivatives(self, slab: Array, wanted: set[Orders], kept: Sequence) -> dict[Orders, Array]:
        lengths = [axis.length for axis in self.axes]
        index = np.ix_(*(np.arange(n)[part] for n, part in zip(lengths, kept, strict=True)))
        parts = {q: dict(self._parts(q, index)) for q in wanted}
        spectra = {
            j: fft.fftn(slab * self._tapers[j].astype(slab.real.dtype), lengths)[:, *index]
            for j in set().union(*parts.values())
        }
        return {q: np.asarray(sum(f * spectra[j] for j, f in parts[q].items())) for q in wanted}

    def covariance(self, first: Orders, second: Orders, index: Sequence[Array]) -> Array:
        pairs = itertools.product(self._parts(first, index), self._parts(second, index))
        chi = self._tapers
        return np.asarray(sum(np.vdot(chi[j], chi[n]) * f * g.conj() for (j, f), (n, g) in pairs))

    def _parts(self, orders: Orders, index: Sequence[Array]) -> Iterator[tuple[Orders, Array]]:
        """Leibniz's rule: the factor of FFT(χ^(j) u) for derivative j."""
        for j in np.ndindex(*(q + 1 for q in orders)):
            factors = zip(self.axes, orders, j, index, strict=True)
            yield j, np.asarray(math.prod(axis.factors[q, n, i] for axis, q, n, i in factors))


def _spread(degree: int, order: int, count: int) -> Banded:
    """The convolution of a sequence with a derivative of the B-spline, to `count` samples."""
    first = np.arange(count) - degree + 1
    return Banded(from_band(first, spline_kernel(degree, 1, order), count - degree + 1))
