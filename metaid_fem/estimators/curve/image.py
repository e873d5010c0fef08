"""The dispersion image: the power of the field by frequency and wavenumber."""

import numpy as np

from ...core.arrays import Array
from ...core.curve import DispersionImage
from .rows import Row
from .sensors import Sensors

MOST_WAVENUMBERS = 400


class Imaging:
    """Collects, for each row, the greatest power at each |k| over all directions."""

    def __init__(self, frequencies: Array, sensors: list[Sensors]) -> None:
        lengths = [np.linalg.norm(each.wave_vectors[each.visible], axis=1) for each in sensors]
        highest = max(each.max() for each in lengths)
        steps = [2 * np.pi / (each.pitch * each.padded).min() for each in sensors]
        step = max(*steps, highest / MOST_WAVENUMBERS)
        self._rings = {}
        for each, length in zip(sensors, lengths, strict=True):
            ring = np.rint(length / step).astype(int)
            order = np.argsort(ring)
            self._rings[each] = order, *np.unique(ring[order], return_index=True)
        count = round(highest / step) + 1
        power = np.zeros((len(frequencies), count), np.float32)
        self.image = DispersionImage(frequencies, step * np.arange(count), power)

    def add(self, number: int, row: Row, spectra: list[Array]) -> None:
        line = self.image.power[number]
        for shots, power in zip(row.shots, spectra, strict=True):
            order, rings, starts = self._rings[shots.sensors]
            line[rings] += np.maximum.reduceat(power[order], starts) / (power.max() or 1.0)
        line /= line.max() or 1.0
