"""Confine a wave to the Fourier modes of its initial data.

Strong modulation in time amplifies some short waves exponentially, even from rounding errors. In a
medium that is uniform in space modes do not couple, so removing the empty ones removes only those.
"""

from collections.abc import Iterable

import numpy as np
from mpi4py import MPI

from ..core.arrays import Array
from ..core.checks import whole
from ..core.errors import InitialDataError, MediumError
from ..media.coefficient import Coefficient, as_entries, values_at
from .parallel import reduced, together
from .space import Space
from .spectral import fft_of


class BandLimit:
    # Rounding errors cannot grow far in so few steps.
    EVERY = 4

    def __init__(
        self,
        space: Space,
        max_mode: int,
        media: Iterable[Coefficient],
        initial: Iterable[Array],
        duration: float,
    ) -> None:
        self._transform = fft_of(space, "max_mode")
        modes = np.abs(self._transform.symbols.wavenumbers).max(axis=0)
        self._kept = modes <= whole("max_mode", max_mode)
        for coefficient in media:
            for t in np.random.default_rng(0).uniform(0, duration, 8):
                _require_uniform(space, coefficient, float(t))
        for values in initial:
            lost, whole_size = reduced(
                space.comm, [np.sum((values - self(values)) ** 2), values @ values]
            )
            if lost > 1e-16 * whole_size:
                raise InitialDataError(
                    f"max_mode = {max_mode} would remove {np.sqrt(lost / whole_size):.1g} of the "
                    "initial data. Raise it, or give smoother data."
                )

    def __call__(self, values: Array) -> Array:
        return self._transform.backward(self._transform.forward(values) * self._kept)


def _require_uniform(space: Space, coefficient: Coefficient, t: float) -> None:
    with together(space.comm):
        values = values_at("The medium", coefficient, space.centroids, t, space.cell_tags)
    values = as_entries(values, space.dimension)
    extremes = [signed.max(axis=1, initial=-np.inf) for signed in (values, -values)]
    highest, negated_lowest = reduced(space.comm, extremes, MPI.MAX)
    if (highest + negated_lowest).max() > 1e-12 * highest.max():
        raise MediumError(
            "max_mode needs a medium that is uniform in space: in any other, modes couple and the "
            "limit would change the wave. Leave it out."
        )
