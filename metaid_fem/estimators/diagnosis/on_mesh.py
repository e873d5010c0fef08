"""The sketch of a wave on a mesh: its means over the cells of a coarse grid, on the first rank."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...data.field import Points, Times, Wavefield
from ...data.resample import resampled
from ...fem.parallel import reduced
from ...fem.space import Space
from ...fem.wave import Relay, Wave
from .sketch import Sketch, Sketcher

MOST_CELLS = {1: 2**11, 2: 2**14, 3: 2**15}
# Few, so that a run soon reaches the memory that it keeps.
SAMPLES = 2**21


class MeshSketcher:
    """`add` takes each snapshot at the nodes. Collective, and the same on any number of ranks."""

    def __init__(self, space: Space, dt: float, start: float, skipped: Array | None = None) -> None:
        self._space, self._dt, self._start = space, dt, start
        self._periodic = space.boundary == "periodic"
        self._extent = extent = space.upper - space.lower
        cells = np.array(space.grid_shape or np.maximum(extent / (1.2 * space.spacing), 1))
        while np.prod(cells) > MOST_CELLS[space.dimension]:
            cells = np.where(cells > cells.max() / 1.5, cells / 2, cells)
        self._cells = np.ceil(cells).astype(int)
        self._shape = tuple((self._cells + (not self._periodic)).tolist())
        nodes = np.flatnonzero(np.ones(space.points.shape[1]) if skipped is None else ~skipped)
        places = (space.points.T[nodes] - space.lower) / extent * self._cells
        # Not by a half, at which rounding would decide.
        nearest = np.floor(places + 0.49).astype(int)
        bins = np.ravel_multi_index(tuple(nearest.T), self._shape, mode="wrap")
        size = int(np.prod(self._shape))
        sums = [np.bincount(bins, part, size) for part in (None, *(places - nearest).T)]
        counts, *offsets = reduced(space.comm, sums)
        used = np.flatnonzero(counts)
        centres = np.unravel_index(used, self._shape) + np.array(offsets)[:, used] / counts[used]
        self._points = space.lower + centres.T * extent / self._cells
        entries = 1 / counts[bins], (np.searchsorted(used, bins), nodes)
        self._means = sparse.csr_array(entries, (len(used), space.points.shape[1]))
        self._sketcher = Sketcher((len(used),), SAMPLES) if space.comm.rank == 0 else None

    def add(self, values: Array) -> None:
        local = self._means @ values
        total = np.empty_like(local)
        self._space.comm.Reduce(local, total)
        if self._sketcher is not None:
            self._sketcher.add(total)

    def sketch(self) -> Sketch:
        """On the first rank only."""
        assert self._sketcher is not None
        (values, numbers), stride = self._sketcher.held(), self._sketcher.stride
        start = self._start + self._dt * (stride - 1) / 2
        means = Wavefield(values, Times(self._dt * stride, start), Points(self._points))
        spacings = self._extent / self._cells
        field = resampled(means, self._space.lower, spacings, self._shape, self._periodic)
        return Sketch(field, numbers, self._periodic)


class Sketched(Relay):
    """The same wave, which is sketched during the first pass over its snapshots."""

    def __init__(self, source: Wave, sketcher: MeshSketcher) -> None:
        super().__init__(source)
        self.spectral, self._done = source.spectral, False
        self.sketcher = sketcher

    def snapshots(self) -> Iterator[Array]:
        first, self._done = not self._done, True
        for values in self.source.snapshots():
            if first:
                self.sketcher.add(values)
            yield values

    def spectra(self) -> Iterator[Array]:
        return self.source.spectra()
