"""The frequency-wavenumber spectrum of a record, cut along a direction n.

Summing the field over the planes n·x = constant and transforming the sums gives the cut k ∥ n of
the full spectrum (the projection-slice theorem), which therefore is never formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..core.arrays import Array
from ..signal.filters import from_band
from ..signal.splines import spline_basis
from ..signal.tapers import tukey
from ..signal.wavelength import RAMP, weighted_quantile
from .activity import Activity
from .field import Wavefield, blocks

SEGMENT_SAMPLES = 2**21
SHORTEST_SEGMENT = 32
SMOOTH_BINS = 512
DYNAMIC_RANGE = 1e-5

Band = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`power[i, j]`, at most 1, of exp(2πi (wavenumbers[j] n·x − frequencies[i] t)).

    Frequencies are not negative, so waves with a positive wavenumber travel along n.
    """

    direction: Array
    frequencies: Array
    wavenumbers: Array
    power: Array


def spectra(
    field: Wavefield, activity: Activity, directions: Sequence[Array], band: Band | None = None
) -> list[Spectrum]:
    """The occupied part of each cut. A record too long for memory is averaged over segments."""
    count = field.values.shape[0]
    cuts = [_Cut(field, direction) for direction in directions]
    longest = SEGMENT_SAMPLES // max(cut.sums.shape[0] for cut in cuts)
    length = min(count, max(longest, SHORTEST_SEGMENT))
    segments = 1 + int(np.ceil((count - length) / (0.75 * length)))
    for start in np.linspace(0, count - length, segments).astype(int):
        parts = blocks(length, max(activity.static.size // 8, 1))
        moving = (field.values[start + p.start : start + p.stop] - activity.static for p in parts)
        sums = [[cut.sums @ block.reshape(len(block), -1).T for cut in cuts] for block in moving]
        for cut, pieces in zip(cuts, zip(*sums, strict=True), strict=True):
            cut.add(np.hstack(pieces).T)
    frequencies = fft.rfftfreq(_padded(length), field.dt)
    return [_occupied(cut, frequencies, band) for cut in cuts]


class _Cut:
    """Gathers the power along one direction."""

    def __init__(self, field: Wavefield, direction: Array) -> None:
        shape = field.values.shape[1:]
        steps = direction * field.dx
        # Beyond the wavenumber 1/(2 reach) the cut leaves the range that the grid resolves.
        reach = np.abs(steps).max()
        spacing = reach if field.dimension == 1 else reach / 2
        place = np.tensordot(steps / spacing, np.indices(shape), 1).ravel()
        # Each sample is split between the two bins around its place.
        cells = int(np.ptp(place)) + 1
        below, weights = spline_basis(place - place.min(), cells, 1)
        weights *= tukey(shape, RAMP * np.array(shape)).reshape(-1, 1)
        self.sums = from_band(below, weights, cells + 1).T
        self.size = _padded(self.sums.shape[0])
        wavenumbers = fft.fftshift(fft.fftfreq(self.size, spacing))
        self.resolved = np.abs(wavenumbers) <= 0.5 / reach
        self.wavenumbers = wavenumbers[self.resolved]
        self.direction = direction
        self.power = np.zeros((1, 1))

    def add(self, sums: Array) -> None:
        window = tukey([len(sums)], [RAMP * len(sums)])
        sums = window[:, None] * (sums - np.average(sums, axis=0, weights=window))
        # Time has the opposite sign to space in the phase of a wave that travels forward.
        waves = fft.fft(fft.rfft(sums, _padded(len(sums)), axis=0).conj(), self.size, axis=1)
        self.power = self.power + fft.fftshift(np.abs(waves) ** 2, axes=1)[:, self.resolved]


def _padded(count: int) -> int:
    """Short axes are padded with zeros, so that peaks fall on a bin."""
    return fft.next_fast_len(max(count, min(8 * count, max(SMOOTH_BINS, min(2 * count, 2048)))))


def _occupied(cut: _Cut, frequencies: Array, band: Band | None) -> Spectrum:
    """Leave out the high frequencies and wavenumbers that hold only noise."""
    top = (band[1] if band else None) or np.inf
    smooth = ndimage.uniform_filter(cut.power, 5)
    background = max(10 * np.median(smooth), DYNAMIC_RANGE * smooth.max())
    # Amplitudes, not powers, so that the weak end of a ridge stays in view.
    signal = np.sqrt(np.maximum(smooth - background, 0.0)) * (frequencies <= top)[:, None]
    rows = frequencies <= _limit(frequencies, signal.sum(axis=1))
    magnitudes = np.abs(cut.wavenumbers)
    columns = magnitudes <= _limit(magnitudes, signal.sum(axis=0))
    power = cut.power[np.ix_(rows, columns)]
    return Spectrum(
        cut.direction, frequencies[rows], cut.wavenumbers[columns], power / (power.max() or 1.0)
    )


def _limit(magnitudes: Array, weights: Array) -> float:
    return max(1.4 * weighted_quantile(magnitudes, weights, 0.97), np.sort(magnitudes)[:16][-1])
