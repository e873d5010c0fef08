"""Tapered spectra of a field, within one working copy of it."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.memory import require_memory
from ...core.threads import for_each
from ...data.checks import Survey
from ...data.field import Wavefield, blocks, snapshots
from ...signal.filters import Orders
from ...signal.tapers import FlatTop
from .space import AroundMask, WholeGrid
from .tapers import TimeAxis, WeakAxis

Band = tuple[float | None, float | None] | None

# Larger fields that are not stored in double precision are transformed in single precision.
SMALL = 2**22


def _precision(field: Wavefield) -> type:
    single = np.dtype(field.values.dtype).itemsize <= 4 and math.prod(field.values.shape) > SMALL
    return np.float32 if single else np.float64


def require_room(field: Wavefield) -> None:
    shape = tuple(field.values.shape)
    working_copy = math.prod(shape) * np.dtype(_precision(field)).itemsize
    require_memory(
        2 * working_copy + 200 * math.prod(shape[1:]) + 2500 * sum(shape),
        f"The method weak on a field of shape {shape}",
        "Crop the field, or keep every second sample with a crop such as t=::2.",
    )


class Transform:
    """Weak derivatives of one field, in units of samples and of the field's amplitude."""

    def __init__(self, field: Wavefield, survey: Survey, periodic: bool, taper: FlatTop) -> None:
        self.field, self.survey, self.periodic, self.taper = field, survey, periodic, taper
        count, *counts = field.values.shape
        self.time = TimeAxis(count, field.dt, taper)
        in_space = None if periodic else taper
        axes = [WeakAxis(n, h, in_space) for n, h in zip(counts, field.dx, strict=True)]
        self.space = WholeGrid(axes) if field.mask is None else AroundMask(axes, taper, field.mask)
        self.axes = [self.time, *axes]

    def bins_within(self, band: tuple[float | None, float | None]) -> Array:
        """Which of the time axis's frequency bins lie in the band."""
        frequencies = self.time.bins / (self.time.length * self.time.spacing)
        low, high = band[0] or 0, band[1] or math.inf
        inside = (frequencies >= low * (1 - 1e-9)) & (frequencies <= high * (1 + 1e-9))
        if not inside.any():
            raise InputError(
                f"The band holds none of the record's frequencies, which run from "
                f"{frequencies[0]:.4g} to {frequencies[-1]:.4g} cycles per time unit in steps of "
                f"{frequencies[0]:.4g}. Widen it."
            )
        return inside

    def power(self) -> Array:
        """|FFT(χ u)|² with axes (frequency, k_x, ...). White noise gives its variance in a bin."""
        bins, zero = self.time.bins, (0,) * self.field.dimension
        power = np.empty((len(bins), *(a.length for a in self.space.axes)), _precision(self.field))
        unit = self.time.covariance[0, 0, bins].real.reshape(-1, *(1 for _ in zero))

        def take(part: slice, slab: Array) -> None:
            spectrum = self.space.derivatives(slab, {zero}, [slice(None)] * len(zero))[zero]
            np.abs(spectrum, out=power[part])
            power[part] *= power[part] / unit[part].astype(power.dtype)

        self._in_blocks(0, bins, take)
        return power

    def derivatives(self, wanted: set[Orders], index: Sequence[Array]) -> dict[Orders, Array]:
        """The derivatives of orders (t, x, ...) in the bins `index`, sorted by frequency.

        After each axis only the bins that some wanted bin shares are kept.
        """
        kept, places = zip(*(np.unique(part, return_inverse=True) for part in index), strict=True)
        derivatives = {orders: np.empty(len(index[0]), complex) for orders in wanted}

        def take(in_time: int, part: slice, slab: Array) -> None:
            in_space = {orders[1:] for orders in wanted if orders[0] == in_time}
            bins = slice(*np.searchsorted(places[0], [part.start, part.stop]))
            where = (places[0][bins] - part.start, *(place[bins] for place in places[1:]))
            for orders, spectrum in self.space.derivatives(slab, in_space, kept[1:]).items():
                derivatives[in_time, *orders][bins] = spectrum[where]

        for in_time in sorted({orders[0] for orders in wanted}):
            self._in_blocks(in_time, kept[0], functools.partial(take, in_time))
        return derivatives

    def _in_blocks(self, order: int, bins: Array, take: Callable[[slice, Array], None]) -> None:
        """Hand a weak time derivative with axes (frequency, x, ...) to `take`, in blocks."""
        count, *shape = self.field.values.shape
        channels, precision = math.prod(shape), _precision(self.field)
        # Rows that lie a power of two apart would all fall into the same few cache lines.
        padded = (max(count, 2 * len(bins)), channels + (16 if channels % 256 == 0 else 0))
        work: Array = np.empty(padded, precision)[:, :channels]
        exact = np.result_type(self.field.values.dtype, precision)
        background = self.survey.background.astype(exact).ravel()
        for part, block in snapshots(self.field, copy=False):
            np.subtract(block.reshape(-1, channels), background, out=work[part], casting="unsafe")
        # Each channel's spectrum takes the place of its samples.
        real, imaginary = work[: len(bins)], work[len(bins) : 2 * len(bins)]

        def in_time(part: slice) -> None:
            spectrum = self.time.derivative(work[:count, part] / self.survey.amplitude, order, bins)
            real[:, part], imaginary[:, part] = spectrum.real, spectrum.imag

        def in_space(part: slice) -> None:
            slab = np.empty(real[part].shape, np.result_type(precision, np.complex64))
            slab.real, slab.imag = real[part], imaginary[part]
            take(part, slab.reshape(-1, *shape))

        for_each(in_time, blocks(channels, count))
        for_each(in_space, blocks(len(bins), 2 * channels))
