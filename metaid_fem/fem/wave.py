"""A wave: a stream of snapshots that can be replayed, and is never held whole."""

import warnings
from collections.abc import Callable, Iterator

from ..core.arrays import Array
from ..core.errors import MetaidWarning, Notice
from ..data.regions import Region
from .space import Space
from .spectral import fft_of

TOLERANCE = 1e-10


class Wave:
    """A stream of snapshots on a mesh, as `simulate` and `read_recording` return it.

    Iterate it for pairs (t, u), where u has the shape (N,) and stands at this rank's
    `space.points`. Each pass computes or reads the wave anew, so it is never held whole, and all
    ranks must make the pass together.

    Parameters
    ----------
    space : Space
        The mesh and its boundary conditions.
    dt : float
        The time from one snapshot to the next.
    steps : int
        One less than the number of snapshots.

    Attributes
    ----------
    space, dt, steps
        As above.
    excluded : tuple
        The regions of its sources and absorbing layers. `str` of each is a text for `exclude`.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> wave = mf.simulate(mf.Space.box(4), 1.0, mf.InitialData(0, 2), duration=0.5, dt=0.25)
    >>> [(t, round(float(u.mean()), 6)) for t, u in wave]
    [(0.0, 0.0), (0.25, 0.5), (0.5, 1.0)]
    """

    start = 0.0
    tolerance = TOLERANCE
    # u_t at the first snapshot, where it is known.
    velocity: Array | None = None
    # Whether every step of our own midpoint rule is here, which the estimator matches exactly.
    native = False
    # Whether `spectra` come cheaper than `snapshots`.
    spectral = False
    # Whether sources act on it, and the regions where they or absorbing layers break the law.
    forced = False
    excluded: tuple[Region, ...] = ()

    def __init__(self, space: Space, dt: float, steps: int) -> None:
        self.space, self.dt, self.steps = space, dt, steps
        self.notices: dict[str, Notice] = {}

    def snapshots(self) -> Iterator[Array]:
        raise NotImplementedError

    def spectra(self) -> Iterator[Array]:
        return map(fft_of(self.space, "The fourier engine").forward, self.snapshots())

    def __iter__(self) -> Iterator[tuple[float, Array]]:
        return ((self.start + n * self.dt, values) for n, values in enumerate(self.snapshots()))

    def notify(self, code: str, message: str) -> None:
        """Warn once, on one rank, and keep the notice for the result."""
        if code not in self.notices:
            self.notices[code] = Notice(code, message)
            if self.space.comm.rank == 0:
                warnings.warn(MetaidWarning(self.notices[code]), stacklevel=2)


class Relay(Wave):
    """The same wave as `source`, for subclasses that act on the snapshots as they pass."""

    def __init__(self, source: Wave) -> None:
        super().__init__(source.space, source.dt, source.steps)
        self.source, self.notices = source, source.notices
        self.start, self.tolerance = source.start, source.tolerance
        self.velocity, self.native = source.velocity, source.native
        self.forced, self.excluded = source.forced, source.excluded


class Observed(Relay):
    """Calls `observe(index, values)` with each snapshot, or with each spectrum."""

    def __init__(self, source: Wave, observe: Callable[[int, Array], None]) -> None:
        super().__init__(source)
        self._observe, self.spectral = observe, source.spectral

    def snapshots(self) -> Iterator[Array]:
        return self._passing(self.source.snapshots())

    def spectra(self) -> Iterator[Array]:
        return self._passing(self.source.spectra())

    def _passing(self, stream: Iterator[Array]) -> Iterator[Array]:
        for index, values in enumerate(stream):
            self._observe(index, values)
            yield values
