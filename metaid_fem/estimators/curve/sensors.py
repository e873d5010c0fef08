"""Where a field was sampled, and which waves those places can tell apart."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ...core.arrays import Array
from ...data.lattice import fills_grid, lattice_of, levels

# A wave vector at which the sensors respond with this share of their full power is an alias of 0.
ALIKE = 0.85
# Few scattered points are sorted into a finer grid, of about this many sites.
FINE_SITES = 65536


class Sensors:
    """Points of shape (count, d), sorted into the `cells` of a grid with the spacings `pitch`.

    If the points lie on a lattice, that is the grid. Otherwise it is finer than their spacing.
    """

    def __init__(self, points: Array) -> None:
        self.origin = points.min(axis=0)
        self.points = points - self.origin
        self.count, self.dimension = points.shape
        lattice = lattice_of(self.points)
        self.on_lattice = lattice is not None
        self.pitch = np.array(lattice[0].spacings) if lattice else _fine_pitch(self.points)
        self.cells = np.rint(self.points / self.pitch).astype(int)
        self.shape = self.cells.max(axis=0) + 1
        self.extent = self.shape * self.pitch
        wanted = np.minimum(2 * self.shape, self.shape + FINE_SITES ** (1 / self.dimension) / 4)
        self.padded = tuple(fft.next_fast_len(int(n)) for n in wanted)
        self._sites = np.ravel_multi_index(tuple(self.cells.T), self.padded)

    @cached_property
    def wave_vectors(self) -> Array:
        """Those of the entries of `spectrum`, with the shape (entries, d)."""
        grids = np.meshgrid(*self.wavenumbers, indexing="ij")
        return np.stack(grids, axis=-1).reshape(-1, self.dimension)

    @property
    def wavenumbers(self) -> list[Array]:
        return [2 * np.pi * fft.fftfreq(n, h) for n, h in zip(self.padded, self.pitch, strict=True)]

    @cached_property
    def aliases(self) -> Array:
        """Vectors g, of shape (count, d), for which the sensors cannot tell k from k + g."""
        firsts, indices = zip(*map(levels, self.points.T), strict=True)
        if self.dimension > 1 and fills_grid(indices):
            # A grid, also one with uneven steps, is as coarse as its longest step.
            steps = [
                np.diff(x[first]).max() for x, first in zip(self.points.T, firsts, strict=True)
            ]
            return np.diag(2 * np.pi / np.where(self.on_lattice, self.pitch, steps))
        response = fft.fftshift(self._power(np.ones(self.count)).reshape(self.padded))
        lobes, count = ndimage.label(response > ALIKE * response.max())
        centre = np.array(self.padded) // 2
        others = [n for n in range(1, count + 1) if n != lobes[tuple(centre)]]
        peaks = np.reshape(ndimage.maximum_position(response, lobes, others), (-1, self.dimension))
        shifts = 2 * np.pi * (peaks - centre) / (self.padded * self.pitch)
        shifts = shifts[np.argsort(np.linalg.norm(shifts, axis=1))[:26]]
        return np.concatenate([shifts, np.diag(2 * np.pi / self.pitch)])

    @cached_property
    def visible(self) -> Array:
        """The entries of `spectrum` that are nearer to 0 than to any of its aliases."""
        inside = np.ones(len(self.wave_vectors), dtype=bool)
        for g in self.aliases:
            inside &= abs(self.wave_vectors @ g) <= 0.5001 * (g @ g)
        return np.flatnonzero(inside)

    def fill(self, k: Array) -> float:
        """How far wavevectors reach towards their aliases: 1 at two samples to a wavelength."""
        reach = abs(self.aliases @ k.T).max(axis=1)
        return float((2 * reach / (self.aliases**2).sum(axis=1)).max())

    def spectrum(self, values: Array) -> Array:
        """The power at the `visible` wave vectors, summed over the shots of (count, shots)."""
        return np.sum([self._power(self._window * shot) for shot in values.T], 0)[self.visible]

    @cached_property
    def _window(self) -> Array:
        # With few scattered points a window costs signal and lowers no side lobe.
        if self.count < min(1000, self.shape.prod() / 2):
            return np.ones(self.count)
        return np.sin(np.pi * (self.cells + 1) / (self.shape + 1)).prod(axis=1)

    def _power(self, values: Array) -> Array:
        size = int(np.prod(self.padded))
        grid = np.empty(size, np.complex64)
        grid.real = np.bincount(self._sites, values.real, size)
        grid.imag = np.bincount(self._sites, values.imag, size)
        return abs(fft.fftn(grid.reshape(self.padded), overwrite_x=True).ravel()) ** 2


def _fine_pitch(points: Array) -> Array:
    (count, dimension), extent = points.shape, points.max(axis=0)
    spacing = np.exp((np.log(extent).sum() - np.log(count)) / dimension)
    finer = np.clip((FINE_SITES / count) ** (1 / dimension), 1, 2 ** (4 - dimension))
    return np.minimum(spacing / finer, extent / 2)
