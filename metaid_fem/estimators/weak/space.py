"""The test functions in space, χ(x) e^{−ik·x}: over a whole grid, or around a mask."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ...core.arrays import Array
from ...core.errors import DataError
from .tapers import Taper, WeakAxis, flat_top, spline

Orders = tuple[int, ...]
# Beside a mask χ rises over this share of the shortest axis, within these numbers of samples.
RISE, RISE_LIMITS = 0.08, (2, 16)


class WholeGrid:
    """χ is a product of one taper for each axis."""

    def __init__(self, axes: Sequence[WeakAxis]) -> None:
        self.axes = axes

    @cached_property
    def chi(self) -> Array:
        return np.asarray(math.prod(np.ix_(*(axis.chi[0] for axis in self.axes))))

    def derivatives(self, slab: Array, wanted: set[Orders], kept: Sequence) -> dict[Orders, Array]:
        """The weak derivatives of values with axes (row, x, ...), in the bins `kept` of each axis.

        Derivatives that agree along the axes done so far share that work.
        """
        done: dict[Orders, Array] = {(): slab}
        for a, axis in reversed(list(enumerate(self.axes))):
            before, done = done, {}
            for tail, values in before.items():
                orders = {each[a] for each in wanted if each[a + 1 :] == tail}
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

    def __init__(self, axes: Sequence[WeakAxis], taper: Taper, mask: Array) -> None:
        super().__init__(axes)
        sequences, self._orders = zip(*(flat_top(axis.count, taper) for axis in axes), strict=True)
        reach = [order - 1 for order in self._orders]
        clear = ~sliding_window_view(mask, reach).any(axis=tuple(range(-mask.ndim, 0)))
        if not clear.any():
            raise DataError(
                f"The mask leaves no patch of {' × '.join(map(str, reach))} samples, which the "
                "method weak needs. Mask less, or use `metaid curve`, which takes any points."
            )
        rise = np.clip(RISE * min(mask.shape), *RISE_LIMITS)
        depth = np.minimum(ndimage.distance_transform_edt(clear) / (rise + 1), 1)
        self._sequence = math.prod(np.ix_(*sequences)) * depth**2 * (3 - 2 * depth)
        self._tapers: dict[Orders, Array] = {}
        self._sequence /= np.linalg.norm(self._taper((0,) * len(axes)))
        self._tapers.clear()
        for a, axis in enumerate(axes):
            across = np.moveaxis(self.chi**2, a, 0).reshape(axis.count, -1).sum(axis=1)
            axis.overlap = np.abs(fft.fft(across, axis.length)) ** 2

    @cached_property
    def chi(self) -> Array:
        return self._taper((0,) * len(self.axes))

    def derivatives(self, slab: Array, wanted: set[Orders], kept: Sequence) -> dict[Orders, Array]:
        lengths = [axis.length for axis in self.axes]
        index = np.ix_(*(np.arange(n)[part] for n, part in zip(lengths, kept, strict=True)))
        parts = {q: dict(self._parts(q, index)) for q in wanted}
        spectra = {
            j: fft.fftn(slab * self._taper(j).astype(slab.real.dtype), lengths)[:, *index]
            for j in set().union(*parts.values())
        }
        return {q: np.asarray(sum(f * spectra[j] for j, f in parts[q].items())) for q in wanted}

    def covariance(self, first: Orders, second: Orders, index: Sequence[Array]) -> Array:
        pairs = itertools.product(self._parts(first, index), self._parts(second, index))
        return np.asarray(
            sum(np.vdot(self._taper(j), self._taper(n)) * f * g.conj() for (j, f), (n, g) in pairs)
        )

    def _parts(self, orders: Orders, index: Sequence[Array]) -> Iterator[tuple[Orders, Array]]:
        """Leibniz's rule: the factor of FFT(χ^(j) u) for each j."""
        for j in np.ndindex(*(q + 1 for q in orders)):
            factors = zip(self.axes, orders, j, index, strict=True)
            yield j, np.asarray(math.prod(axis.factors[q, n, i] for axis, q, n, i in factors))

    def _taper(self, j: Orders) -> Array:
        if j not in self._tapers:
            values = self._sequence
            for a, (order, n) in enumerate(zip(self._orders, j, strict=True)):
                values = np.apply_along_axis(np.convolve, a, values, spline(order, n))
            self._tapers[j] = values
        return self._tapers[j]
