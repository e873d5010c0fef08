"""The result of `bands`: the frequencies that a periodic medium allows at each wavevector."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate

from .arrays import Array
from .checks import point
from .errors import Notice
from .result import plain

MOST_LINES = 16


class BlochWaves(NamedTuple):
    """Each has the shape (..., 2, bands), for a wavevector and its opposite.

    `purity` is the fraction of a wave in its strongest harmonic, and `mesh_error` is relative.
    """

    frequencies: Array
    growth: Array
    purity: Array
    mesh_error: Array


@dataclass(frozen=True)
class StopBand:
    """A range of the `kind` "frequency" that no wave has, or "wavenumber" in which a wave grows.

    It holds along the axis `direction`, or without one in all directions. If it is `one_way`, it
    holds only towards `direction`. The fastest `growth` in a gap is that at `frequency`.
    """

    kind: str
    lower: float
    upper: float
    direction: tuple[float, ...] | None = None
    one_way: bool = False
    growth: float | None = None
    frequency: float | None = None

    def __str__(self) -> str:
        text = f"{'One-way gap' if self.one_way else 'Gap'} in {self.kind}"
        text += f" from {self.lower:.4g} to {self.upper:.4g}"
        if self.direction is not None:
            text += f", {'towards' if self.one_way else 'along'} {point(np.array(self.direction))}"
        if self.growth is not None:
            text += f": waves of frequency {self.frequency:.4g} grow at up to {self.growth:.4g}"
        return f"{text}."


@dataclass(frozen=True, eq=False, repr=False)
class Bands:
    """The waves exp(i k·x − 2πi f t + g t) v of a medium, where v has the medium's periods.

    Attributes
    ----------
    wavevectors : ndarray of shape (n, d)
        k, in radians per length.
    frequencies, growth : ndarray of shape (n, bands)
        f in cycles per time, ascending, and g per time. In a modulated medium f is that of the
        wave's strongest harmonic.
    gaps : tuple
        Each has a `kind`, "frequency" or "wavenumber", its ends `lower` and `upper`, and
        `one_way`. They are sought only if the wavevectors were left to the function.
    gaps_below : float or None
        The frequency up to which gaps were sought. More bands raise it.
    corners : tuple of (int, str)
        The places in `wavevectors` and the names of the corners of the path, such as Γ and X.
    mu, drift : ndarray of shape (d, d) and (d,), or None
        The long-wave law, as `homogenize` gives it. None if there is none.
    cell : ndarray of shape (d,)
        The sides of the periodic cell.
    time_period : float or None
        The period of the modulation.
    warnings : tuple
        Each has a `code` and a `message`.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> layers = mf.bands(mf.Space.box(64), mf.media.laminate([1, 4], period=1), bands=2)
    >>> print(layers.gaps[0])
    Gap in frequency from 0.5355 to 0.7838.
    """

    wavevectors: Array
    frequencies: Array
    growth: Array
    gaps: tuple[StopBand, ...]
    gaps_below: float | None
    corners: tuple[tuple[int, str], ...]
    mu: Array | None
    drift: Array | None
    cell: Array
    time_period: float | None
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """The keys of `metaid bands --json`."""
        return plain(asdict(self) | {"warnings": [notice.to_dict() for notice in self.warnings]})

    def __repr__(self) -> str:
        header, rows = bands_table(self)
        notes = bands_notes(self) + [f"Warning [{n.code}]: {n.message}" for n in self.warnings]
        wrapped = (textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)
        return "\n".join([tabulate(rows, header, "plain", disable_numparse=True), "", *wrapped])


@dataclass(frozen=True, eq=False)
class BandComparison:
    """Measured waves, each with the nearest frequency that is `predicted` at its wavevector.

    `line` holds the bands along the `direction` that most waves take: those that are `on_line`.
    """

    wavevectors: Array
    measured: Array
    predicted: Array
    on_line: Array
    direction: Array
    line: Bands
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        distances = np.abs(self.predicted / self.measured - 1)
        waves = zip(self.wavevectors, self.measured, self.predicted, strict=True)
        return plain(
            {
                "distance": np.median(distances),
                "largest_distance": distances.max(),
                "waves": [{"wavevector": k, "frequency": f, "predicted": p} for k, f, p in waves],
            }
        )

    def notes(self) -> list[str]:
        entries = self.to_dict()
        median, most = entries["distance"], entries["largest_distance"]
        return [
            f"The frequencies of {len(self.measured)} measured waves lie {median:.2%} from the "
            f"predicted bands in the median, and at most {most:.2%}."
        ]


def bands_table(bands: Bands) -> tuple[list[str], list[list[str]]]:
    """A header, and rows for the corners and the fastest growth, or else for the first few."""
    names, growth = dict(bands.corners), bands.growth.max(axis=1)
    shown = {*names, growth.argmax()} if names else range(min(len(growth), MOST_LINES))
    header = ["", "wavevector", *(f"band {n + 1}" for n in range(bands.growth.shape[1])), "growth"]
    rows = [
        [names.get(n, ""), point(bands.wavevectors[n])]
        + [f"{value:.6g}" for value in (*bands.frequencies[n], growth[n])]
        for n in sorted(shown)
    ]
    columns = None if bands.time_period else -1
    return header[:columns], [row[:columns] for row in rows]


def bands_notes(bands: Bands) -> list[str]:
    """The sentences that go with `bands_table`."""
    notes = [*map(str, bands.gaps)]
    if bands.gaps_below is not None:
        notes.append(f"No {'other ' * bool(notes)}gap was found below {bands.gaps_below:.4g}.")
    if bands.time_period and bands.frequencies[:, -1].min() < (half := 0.5 / bands.time_period):
        notes.append(f"Waves grow most near the frequency {half:.4g}, which takes more bands.")
    if bands.mu is not None and bands.drift is not None:
        # Rounding errors are not shown.
        digits = 6 - int(np.log10(np.abs(bands.mu).max()))
        mu, drift = bands.mu.round(digits) + 0.0, bands.drift.round(2 + digits // 2) + 0.0
        law = ", ".join(map(point, mu)) + f" and drift = {point(drift)}" * bool(drift.any())
        notes.append(f"Long waves see mu = {law}.")
    notes.append(
        f"The cell's sides are {point(bands.cell)}. Frequencies count cycles, and k radians."
    )
    if len(bands_table(bands)[1]) < len(bands.wavevectors):
        notes.append(f"The JSON and the CSV hold all {len(bands.wavevectors)} wavevectors.")
    return notes
