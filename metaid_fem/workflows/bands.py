"""The bands of a periodic medium. The ranks share the wavevectors, and all get the result."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.bands import Bands, BlochWaves
from ..core.checks import whole
from ..core.errors import InputError, MediumError, MetaidWarning, Notice, flag, spelled_as_keywords
from ..core.zone import ZonePath, follow_path
from ..fem.bloch import bloch_problem
from ..fem.homogenization import limit_at_rest, limit_in_time, medium_notices, periodic_medium
from ..fem.parallel import together
from ..fem.space import Space
from ..fem.unit_cell import UnitCell
from ..media.coefficient import Coefficient
from ..media.pictures import Picture
from ..report.progress import Progress

# The mesh is too coarse for a band whose frequency it changes by this fraction.
COARSE = 0.01


def bands(
    space: Space,
    mu: Coefficient | Picture,
    *,
    density: Coefficient | Picture = 1.0,
    time_period: float | None = None,
    bands: int = 4,
    wavevectors: ArrayLike | None = None,
) -> Bands:
    """The Bloch bands of a periodic medium, or its Floquet bands if it is modulated. Collective.

    Parameters
    ----------
    space : Space
        A periodic space, whose box is the cell. A box of several periods gives folded bands.
    mu, density
        μ and ρ in (ρ u_t)_t = div(μ ∇u), in any form that `simulate` takes.
    time_period : float, optional
        The period of a modulation, which is checked. The ready-made media know theirs.
    bands : int
        How many of the lowest frequencies to give at each wavevector.
    wavevectors : array of shape (n, d), optional
        In radians per length. By default they follow a path through the Brillouin zone, and the
        gaps are sought too.

    Returns
    -------
    Bands
        The same on every rank. Its warnings are also issued on rank 0.

    Examples
    --------
    A time crystal amplifies the waves that have half its frequency.

    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> mu = mf.Separable((1, 1), (lambda t: np.sin(2 * np.pi * t / 3), 0.2), time_period=3)
    >>> crystal = mf.bands(mf.Space.box(32), mu, bands=1, wavevectors=[np.pi / 3])
    >>> crystal.frequencies.round(4), crystal.growth.round(4)
    (array([[0.1667]]), array([[0.0523]]))
    """
    with spelled_as_keywords():
        result = BandSolver(space, mu, density, time_period).bands(bands, wavevectors)
    for notice in result.warnings if space.comm.rank == 0 else ():
        warnings.warn(MetaidWarning(notice), stacklevel=2)
    return result


class BandSolver:
    def __init__(
        self,
        space: Space,
        mu: Any,
        density: Any,
        time_period: float | None,
        *,
        progress: bool = False,
    ) -> None:
        mu, density, period = periodic_medium(space, mu, density, time_period)
        self.cell = UnitCell(space, mu, density, period)
        self._shown = progress and space.comm.rank == 0
        self._law: tuple[Array | None, Array | None] = None, None
        try:
            limit = (
                limit_in_time(space, mu, density, self.cell)
                if period
                else limit_at_rest(space, mu, density)
            )
        except MediumError as error:
            if not error.data.get("no_limit"):
                raise
            self._notices = [
                *medium_notices(space, mu, density, period),
                Notice("no-limit", str(error)),
            ]
        else:
            self._notices = limit.notices
            self._law = limit.mu, limit.drift

    def bands(self, count: int, wavevectors: ArrayLike | None) -> Bands:
        cell, zone = self.cell, np.pi / self.cell.lengths
        given = None if wavevectors is None else _checked(wavevectors, cell.dimension)
        self._problem, notices = bloch_problem(cell, whole(flag("bands"), count))
        self._solved: dict[tuple[float, ...], Array] = {}
        if given is None:
            path = follow_path(self._waves_at, cell.lengths, cell.period)
        else:
            path = ZonePath(given / zone, [], [], None)
        waves = self._waves_at(path.places)
        return Bands(
            path.places * zone if given is None else given,
            waves.frequencies[:, 0],
            waves.growth[:, 0],
            tuple(path.gaps),
            path.ceiling,
            tuple(path.corners),
            *self._law,
            cell.lengths,
            cell.period or None,
            (*self._notices, *notices, *_coarse(waves.mesh_error.max(axis=(0, 1)))),
        )

    def _waves_at(self, places: Array) -> BlochWaves:
        """Each place is solved for once, together with its opposite and its periodic images."""
        comm, folded = self.cell.comm, (places - 2 * np.rint(places / 2)).round(12)
        keys = [max(tuple(place), tuple(-place)) for place in folded]
        wanted = sorted(set(keys) - set(self._solved))
        mine, solved = wanted[comm.rank :: comm.size], {}
        progress = Progress(
            f"{len(wanted)} wavevectors", len(mine), shown=self._shown and bool(mine)
        )
        with together(comm):
            for key in mine:
                solved[key] = np.array(
                    self._problem.solve(np.pi * np.array(key) / self.cell.lengths)
                )
                progress.reach(len(solved))
        progress.close()
        for part in comm.allgather(solved):
            self._solved |= part
        waves = [
            self._solved[key][:, :: 1 if key == tuple(place) else -1]
            for key, place in zip(keys, folded, strict=True)
        ]
        return BlochWaves(*np.stack(waves, axis=1))


def _checked(wavevectors: Any, dimension: int) -> Array:
    try:
        array = np.array(wavevectors, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        array = np.zeros(0)
    array = array[:, None] if dimension == array.ndim == 1 else np.atleast_2d(array)
    if array.shape[1:] != (dimension,) or not array.size or not np.isfinite(array).all():
        raise InputError(
            f"The wavevectors are {wavevectors!r}, and the cell is {dimension}D. Give each one "
            "finite number for each axis, in radians per length."
        )
    return array


def _coarse(errors: Array) -> list[Notice]:
    message = (
        f"The mesh is too coarse from band {np.argmax(errors > COARSE) + 1} on: the frequencies "
        f"are up to about {errors.max():.1%} too high. Refine it, or ask for fewer bands."
    )
    return [Notice("coarse-mesh", message)] * bool(errors.max() > COARSE)
