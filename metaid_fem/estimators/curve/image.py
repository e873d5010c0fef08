"""The measured spectrum, on which the report draws the waves."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ...core.arrays import Array
from ...core.curve import CurvePoint, DispersionImage, SpectrumSlice
from .line.waves import PLAIN, LineBin, Strips
from .spectra import FrequencyBin, Spectra

MOST_WAVENUMBERS = 400
MOST_SLICES = 4


class Imaging:
    """Collects the power of each bin: by signed k on `strips`, or else the greatest at each |k|."""

    def __init__(self, spectra: Spectra, strips: Strips) -> None:
        self._strips, self._rings = strips, {}
        if strips:
            zone = max((strip.zone for group in strips.values() for strip in group), default=1.0)
            wavenumbers = np.linspace(-zone / 2, zone / 2, 2 * MOST_WAVENUMBERS)
        else:
            sizes = {s: np.linalg.norm(s.wave_vectors[s.visible], axis=1) for s in spectra.sensors}
            highest = max(size.max() for size in sizes.values())
            steps = [
                2 * np.pi / (sensors.pitch * sensors.padded).min() for sensors in spectra.sensors
            ]
            step = max(*steps, highest / MOST_WAVENUMBERS)
            for sensors, size in sizes.items():
                ring = np.rint(size / step).astype(int)
                order = np.argsort(ring)
                self._rings[sensors] = order, *np.unique(ring[order], return_index=True)
            wavenumbers = step * np.arange(round(highest / step) + 1)
        power = np.zeros((len(spectra.frequencies), len(wavenumbers)), np.float32)
        self._image = DispersionImage(spectra.frequencies, wavenumbers, power)

    def add(self, number: int, field: FrequencyBin) -> list[Array]:
        """In a plane, return the spectra of the shots, which the search needs too."""
        row, powers = self._image.power[number], []
        if not self._strips:
            powers = [shots.sensors.spectrum(shots.values[0]) for shots in field.shots]
            for shots, power in zip(field.shots, powers, strict=True):
                order, rings, starts = self._rings[shots.sensors]
                row[rings] += np.maximum.reduceat(power[order], starts) / (power.max() or 1.0)
        elif (line := LineBin(field.plain(), self._strips)).lines:
            pursuit = line.pursuit(PLAIN)
            power = pursuit.power([piece.values for piece in pursuit.pieces])[0]
            row += np.interp(self._image.wavenumbers, pursuit.wavenumbers, power, period=line.zone)
        row /= row.max() or 1.0
        return powers

    def finished(
        self, spectra: Spectra, points: list[CurvePoint], conjugate: bool
    ) -> DispersionImage:
        """With slices through the spectra of a few frequencies that have a contour."""
        if self._strips:
            return replace(self._image, power=self._image.power[:, :: -1 if conjugate else 1])
        drawn = [point.frequency for point in points if point.branch == 0 and point.waves]
        slices = []
        for part in filter(len, np.array_split(drawn, MOST_SLICES)):
            frequency = float(part[len(part) // 2])
            shots = spectra[int(abs(spectra.frequencies - frequency).argmin())].shots[0]
            sensors, values = shots.sensors, shots.values[0]
            power = np.zeros(sensors.padded)
            power.flat[sensors.visible] = sensors.spectrum(values.conj() if conjugate else values)
            power = fft.fftshift(power.reshape(*sensors.padded[:2], -1).max(axis=2))
            kx, ky = map(fft.fftshift, sensors.wavenumbers[:2])
            slices.append(SpectrumSlice(frequency, kx, ky, power / (power.max() or 1.0)))
        return replace(self._image, slices=tuple(slices))
