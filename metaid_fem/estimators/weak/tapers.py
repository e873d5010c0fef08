"""The test functions of the weak form along one axis, in units of samples.

A test function is φ_k(n) = χ(n) e^{−ikn}, with a taper χ that vanishes at both ends. The q-th
derivative of the data is never formed. Its weak value is

    Σ_n (−∂)^q φ_k(n) u(n) = Σ_j C(q, j) (−1)^j (ik)^{q−j} FFT(χ^(j) u)(k).
"""

from collections.abc import Set
from functools import cached_property, reduce
from operator import iadd, mul
from typing import Any

import numpy as np
from scipy import fft, ndimage, special

from ...core.arrays import Array
from ...signal.tapers import FlatTop

ORDERS = 5


class WeakAxis:
    """An axis of `count` samples, whose FFT has `length` bins at `wavenumbers` radians a sample."""

    def __init__(self, count: int, spacing: float, taper: FlatTop | None, length: int = 0) -> None:
        """Without a `taper` the axis is periodic, and χ is constant."""
        self.count, self.spacing, self.taper = count, spacing, taper
        self.length = length or (fft.next_fast_len(count) if taper else count)
        self.chi = taper.derivatives(count, ORDERS) if taper else np.full((1, count), count**-0.5)
        self.wavenumbers = 2 * np.pi * fft.fftfreq(self.length)

    def _fft(self, values: Array, axis: int) -> Array:
        return fft.fft(values, self.length, axis, overwrite_x=True)

    @cached_property
    def factors(self) -> Array:
        """[q, j, k]: the factor of FFT(χ^(j) u) in the weak q-th derivative."""
        q, j, k = np.ix_(range(ORDERS), range(len(self.chi)), self.wavenumbers)
        return special.comb(q, j) * (-1) ** j * (1j * k) ** np.maximum(q - j, 0)

    def transform(self, values: Array, axis: int, orders: Set[int], kept: Any) -> dict[int, Array]:
        """The weak derivatives of these orders along `axis`, in the bins `kept` (an index)."""
        column = (slice(None),) + (None,) * (values.ndim - 1 - axis)
        wanted = (slice(None),) * axis + (kept,)
        chi = self.chi[: max(orders) + 1].astype(values.real.dtype)
        spectra = [self._fft(values * derivative[column], axis)[wanted] for derivative in chi]
        factors = self.factors[..., kept].astype(spectra[0].dtype)[:, :, *column]
        return {q: reduce(iadd, map(mul, spectra[: q + 1], factors[q])) for q in orders}

    @cached_property
    def covariance(self) -> Array:
        """[q, r, k]: E[(weak q-th derivative) · conj(weak r-th)] for white noise of variance 1."""
        mixed = np.einsum("qjk,jl->qlk", self.factors, self.chi @ self.chi.T)
        return np.einsum("qlk,rlk->qrk", mixed, self.factors.conj())

    @cached_property
    def overlap(self) -> Array:
        """The correlation of white noise's power between bins 0, 1, 2, ... apart."""
        return np.abs(fft.fft(self.chi[0] ** 2, self.length)) ** 2

    def slip(self, order: int) -> Array:
        """The error of the sums 0, 1, 2, ... bins from a wave, as noise, per power of the wave.

        It is judged on and between the bins, by a constant's weak derivatives up to `order`.
        """
        finer = WeakAxis(self.count, self.spacing, self.taper, 2 * self.length)
        weak = finer.transform(np.ones(self.count), 0, {*range(order + 1)}, slice(None))
        errors = [np.abs(weak[q]) ** 2 / finer.covariance[q, q].real for q in weak if q]
        worst = ndimage.maximum_filter1d(np.max(errors, axis=0), 3, mode="wrap")
        return worst[::2] / np.sum(np.abs(weak[0][::2]) ** 2)


class TimeAxis(WeakAxis):
    """Time. The test functions φ_ω − c_ω φ_0 have zero mean, so no static background enters."""

    def __init__(self, count: int, spacing: float, taper: FlatTop) -> None:
        super().__init__(count, spacing, taper)
        self.static = fft.fft(self.chi[0], self.length) / self.chi[0].sum()
        # The field is real, so the bins strictly between zero and Nyquist hold everything.
        self.bins = np.arange(1, (self.length + 1) // 2)

    def _fft(self, values: Array, axis: int) -> Array:
        return fft.rfft(values, self.length, axis)

    def derivative(self, values: Array, order: int, bins: Array) -> Array:
        """The weak derivative of real values with axes (t, channel), in the bins `bins`."""
        spectrum = self.transform(values, 0, {order}, np.append(0, bins))[order]
        return spectrum[1:] - self.static[bins, None].astype(spectrum.dtype) * spectrum[0]

    def test_functions(self, order: int, bins: Array, times: Array) -> Array:
        """[bin, time]: (−∂_t)^order of the test functions, which `derivative` sums against."""
        waves = np.exp(-1j * np.outer(self.wavenumbers[bins], times))
        plain = self.factors[order][:, bins].T @ self.chi[:, times] * waves
        return plain - np.outer(self.static[bins], (-1) ** order * self.chi[order, times])

    @cached_property
    def covariance(self) -> Array:
        plain = WeakAxis(self.count, self.spacing, self.taper)
        at_rest = plain.chi * (-1.0) ** np.arange(ORDERS)[:, None]
        mixed = np.array([*plain.transform(at_rest, 1, {*range(ORDERS)}, slice(None)).values()])
        mixed *= self.static.conj()
        rest = plain.covariance[..., :1] * np.abs(self.static) ** 2
        return plain.covariance - mixed - mixed.transpose(1, 0, 2).conj() + rest
