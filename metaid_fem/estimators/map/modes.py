"""One mode at a time: the band of wavelengths that holds it, and the field within that band."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ...core.arrays import Array
from ...core.errors import InputError, Notice
from ...core.law_map import LawMap
from ...core.memory import require_memory
from ...data.checks import survey
from ...data.field import Wavefield
from ...signal.bandpass import PADDING, band_passed
from ...signal.wavelength import Periodogram

# A record is filtered in this many ranges of frequencies, each with a spectrum of its own.
RANGES = 32
# The relative error at the rim of a filtered map, and the wavelengths over which it falls by e.
RIM_ERROR, RIM_DEPTH = 0.02, 0.3
# A band ends at a valley of the spectrum, between these factors from its peak.
NEAREST, FARTHEST = 1.3, 3.0
# A background has fewer than this many cycles across the field.
CYCLES = 2
# What lies outside the band counts from this fraction of the main mode's power on.
FAINTEST = 2e-3


def within(field: Wavefield, wavelengths: tuple[float, float]) -> Wavefield:
    """The waves of these lengths, under white noise of the field's level."""
    (count, *shape), dx = field.values.shape, np.array(field.dx)
    if min(wavelengths[1], max(dx * shape)) < NEAREST * max(wavelengths[0], 2 * min(dx)):
        raise InputError(
            f"The field holds only wavelengths from {2 * min(dx):.3g} to {max(dx * shape):.3g}. "
            f"Give a range among those that spans a factor of {NEAREST}, in the input's units."
        )
    per_point = 32 * count + 150 * PADDING ** len(shape) * (count // RANGES + 1)
    require_memory(per_point * math.prod(shape), "The filter of wavelengths", "Crop the field.")
    inside = np.ones(shape, bool) if field.mask is None else ~field.mask
    frames, in_time = field.zeroed().values[:], field.frequencies is None
    if in_time:
        survey(field.zeroed())  # It refuses a field that is constant or not finite.
        # The cosine transform gives each frame one frequency, and so a narrow spectrum in space.
        frames = fft.dct(frames, axis=0)
    peak = np.abs(frames).max()
    if not 0 < peak < math.inf:
        return field  # For the estimator to refuse.
    frames = (frames / peak).astype(np.float32 if in_time else np.complex64)
    # The first frame stays alone, since it may hold a static background of any size.
    starts = np.unique(np.linspace(1, count, RANGES).astype(int))[:-1]
    for number, group in enumerate(np.split(frames, starts)):
        group[...] = band_passed(group, inside, dx, wavelengths, number)
    return replace(field, values=fft.idct(frames, axis=0) if in_time else frames)


def with_rim_errors(law_map: LawMap) -> LawMap:
    """The filter had to guess the field beyond edges and masks, which adds an error beside them."""
    axes = law_map.coordinates.items()
    steps = [1e6 if name == "t" else (x[1] - x[0]) / law_map.wavelength for name, x in axes]
    depth = ndimage.distance_transform_edt(np.pad(np.isfinite(law_map.residual), 1), steps)
    error = RIM_ERROR * np.exp(-depth[(slice(1, -1),) * depth.ndim] / RIM_DEPTH)
    size = np.fmax.reduce(law_map.mu.reshape(*error.shape, -1), axis=-1)
    stderr = np.hypot(law_map.stderr.T, (error * size).T).T
    if damping := law_map.damping:
        damping = damping[0], np.hypot(damping[1], error * 2 * np.pi / law_map.period)
    return replace(law_map, stderr=stderr, damping=damping)


def other_modes(spectrum: Periodogram, misfit: float) -> list[Notice]:
    """Warnings of a background and of further modes, if they are strong enough for `misfit`."""
    wavenumbers, power = spectrum.shells(spectrum.floor)
    shell = np.arange(len(power))

    def between(low: float, high: float) -> float:
        return power[(low <= shell) & (shell <= high)].sum()

    peaks = shell[(power == ndimage.maximum_filter(power, 3)) & (power > 0) & (shell > CYCLES)]
    if not len(peaks):
        return []
    peak = max(peaks, key=lambda n: between(n / NEAREST, n * NEAREST))
    low, high = (_valley(power, peak, side) for side in (-1, 1))
    least = max(FAINTEST, misfit**2 / 20) * between(low, high)
    longer, causes = power[shell < low], {}
    smooth = longer.argmax() < CYCLES
    if smooth and longer.sum() > least:
        causes["background"] = "The waves ride on a smooth background."
    if power[shell > high].sum() + (0 if smooth else longer.sum()) > least:
        causes["several-waves"] = "The field holds several modes, of different wavelengths."
    ends = [f"{2 * np.pi / (wavenumbers[1] * end):.3g}" for end in (high, low)]
    advice = f"Try --wavelengths {':'.join(ends)}, in Python wavelengths=({', '.join(ends)})."
    return [Notice(code, f"{text} {advice}", {"cause": text}) for code, text in causes.items()]


def _valley(power: Array, peak: int, side: int) -> float:
    """The shell on one side of the peak that lies deepest below those further out."""
    power = power + 1e-3 * power[peak]
    depth = np.maximum.accumulate(power[::-side])[::-side] / power
    factors = (np.maximum(np.arange(len(power)), 0.1) / peak) ** side
    depth *= (factors >= NEAREST) & (factors <= FARTHEST)
    deepest = np.flatnonzero(depth == depth.max())
    return float(np.median(deepest)) if depth.max() > 1 else peak * FARTHEST**side
