"""The result of `curve`: the waves and the law at each frequency."""

import itertools
import textwrap
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from tabulate import tabulate

from .arrays import Array
from .digits import with_error
from .errors import Notice
from .result import plain
from .symmetric import index_pairs

# Why a number may be undetermined. The keys are stable.
REASONS = {
    "no-wave": "no wave stands out of the noise",
    "leakage": "only what leaks from other frequencies",
    "short-record": "the record holds too few periods",
    "too-few-sensors": "too few sensors for the wavelength",
    "too-long": "the wave is much longer than the field",
    "aliased": "fewer than two samples to a wavelength",
    "band-gap": "the field decays without travelling",
    "imprecise": "the wavenumber is not known within a twentieth",
    "isolated": "the neighbouring frequencies do not bear the wave out",
    "other-branch": "only waves of other branches",
    "directions": "the waves do not cover enough directions",
    "not-elliptic": "the wavevectors do not lie on an ellipse",
    "other-wavelength": "only waves outside the range of wavelengths",
}
MINUS, PLUS = "exp(-iwt)", "exp(+iwt)"
ERROR_NOTE = (
    "± is one standard error. Frequencies count cycles. The attenuation is that of the amplitude, "
    "in nepers per length."
)
CUT_NOTE = (
    "If the sensors cut through a larger field, waves that cross them at an angle give an apparent "
    "speed, which is too high."
)
MOST_LINES = 40
UNDETERMINED = "–"


@dataclass(frozen=True, eq=False)
class PlaneWave:
    """The wave exp(i (wavevector + i decay)·x − iωt), in radians and nepers per length.

    `wavevector_stderr` is the standard error of the wavevector's length. On a line it is also that
    of the decay.
    """

    wavevector: Array
    decay: Array
    wavevector_stderr: float


@dataclass(frozen=True, eq=False)
class CurvePoint:
    """One branch at one frequency. NaN marks what is undetermined, and `reason` then says why.

    The complex matrix is `mu` + i `mu_imag`, for the factor exp(−iωt), so loss makes `mu_imag`
    negative. `speed` is the phase speed ω / Re k and `attenuation` is Im k, where k is the
    geometric mean of the principal wavenumbers. Opposite waves have the speeds `speed` ± `drift`.
    `explained` is the branch's fraction of the power, and `waves` are what was measured.
    """

    frequency: float
    branch: int
    speed: float
    speed_stderr: float
    attenuation: float
    attenuation_stderr: float
    mu: Array
    mu_imag: Array
    mu_stderr: Array
    explained: float
    reason: str | None = None
    waves: tuple[PlaneWave, ...] = ()
    wavelength: float = np.nan
    group_speed: float = np.nan
    group_speed_stderr: float = np.nan
    drift: Array = field(default_factory=lambda: np.empty(0))
    drift_stderr: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def undetermined(
        cls, frequency: float, branch: int, dimension: int, reason: str
    ) -> "CurvePoint":
        """A point without any number."""
        nan, (mu, mu_imag, mu_stderr) = np.nan, np.full((3, dimension, dimension), np.nan)
        point = cls(frequency, branch, nan, nan, nan, nan, mu, mu_imag, mu_stderr, nan, reason)
        return replace(point, drift=np.full(dimension, nan), drift_stderr=np.full(dimension, nan))

    @property
    def is_blank(self) -> bool:
        return bool(np.isnan(self.speed) and np.isnan(self.mu).all() and not self.waves)


@dataclass(frozen=True)
class BandGap:
    """The lowest and the highest frequency at which branch 0 was seen to decay without travelling.

    `decay` is the largest in the gap, in nepers per length. `direction` is +1 or −1 if only the
    waves along or against the axis meet the gap, while the opposite ones were seen to travel.
    """

    lower: float
    upper: float
    decay: float
    direction: int | None = None


@dataclass(frozen=True, eq=False)
class LongWave:
    """The limit of μ at frequency 0, on branch 0."""

    mu: Array
    mu_stderr: Array


@dataclass(frozen=True, eq=False)
class SpectrumSlice:
    """`power` (kx, ky) of the field at one frequency, with 1 for the largest."""

    frequency: float
    kx: Array
    ky: Array
    power: Array


@dataclass(frozen=True, eq=False)
class DispersionImage:
    """`power` (frequency, wavenumber) is the field's, with 1 for the largest at each frequency.

    The wavenumbers are signed on a line. Otherwise they are lengths, and `slices` show directions.
    """

    frequencies: Array
    wavenumbers: Array
    power: Array
    slices: tuple[SpectrumSlice, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """The result of `identify_curve`. Its attributes are named like the keys of `to_dict`.

    Attributes
    ----------
    points : tuple of CurvePoint
        One for each branch and frequency, in that order, with its `waves`, `speed`, `attenuation`,
        `mu` (d, d), `drift` (d,), `wavelength` and `group_speed`. NaN marks what is undetermined.
    long_wave : LongWave or None
        `mu` and `mu_stderr` at the frequency 0, if branch 0 levels off.
    time_convention : str
        The factor in time that the input was taken to have. Results are for exp(−iωt).
    warnings : tuple of Notice
    units : tuple
        The names of the units of length and time, or None where the input has none.
    gaps : tuple of BandGap
        Each has `lower` and `upper`, in cycles per time, and its `decay` and `direction`.
    along : str or None
        The axis that was asked for.

    Examples
    --------
    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> curve = mf.identify_curve(np.exp(-0.2 * np.arange(40) + 0j), dx=1, frequency=0.1)
    >>> curve.points[0].reason, round(curve.gaps[0].decay, 3)
    ('band-gap', 0.2)
    """

    points: tuple[CurvePoint, ...]
    long_wave: LongWave | None
    time_convention: str
    warnings: tuple[Notice, ...]
    units: tuple[str | None, str | None] = (None, None)
    gaps: tuple[BandGap, ...] = ()
    along: str | None = None

    @property
    def axes(self) -> str:
        """The names of the axes that `mu` and the wavevectors refer to."""
        return self.along or "xyz"[: len(self.points[0].mu) if self.points else 0]

    def to_dict(self) -> dict[str, Any]:
        """The keys of `metaid curve --json`, with None for NaN."""
        return plain(
            {
                "points": [asdict(point) for point in self.points],
                "long_wave": self.long_wave and asdict(self.long_wave),
                "time_convention": self.time_convention,
                "warnings": [notice.to_dict() for notice in self.warnings],
                "units": dict(zip(("length", "time"), self.units, strict=True)),
                "gaps": [asdict(gap) for gap in self.gaps],
            }
        )

    def __repr__(self) -> str:
        header, rows = curve_table(self, MOST_LINES)
        notes = [*curve_notes(self, MOST_LINES)]
        notes += [f"Warning [{notice.code}]: {notice.message}" for notice in self.warnings]
        table = [tabulate(rows, header, "plain", disable_numparse=True), ""] if rows else []
        return "\n".join(table + [textwrap.fill(n, 100, subsequent_indent="  ") for n in notes])

    def _repr_html_(self) -> str:
        header, rows = curve_table(self, MOST_LINES)
        notes = [[text] for text in (*curve_notes(self, MOST_LINES), *map(str, self.warnings))]
        tables = ((rows, header), (notes, ()))
        return "".join(
            tabulate(*table, "html", disable_numparse=True) for table in tables if table[0]
        )


def entry_names(axes: str) -> dict[str, tuple[int, int]]:
    """From mu_xx, mu_xy and so on to their indices."""
    return {f"mu_{axes[i]}{axes[j]}": (i, j) for i, j in index_pairs(len(axes))}


def curve_table(curve: Curve, most: int) -> tuple[list[str], list[list[str]]]:
    """A header, and about `most` rows of values. A run of points without any takes one row."""
    if not curve.points:
        return [], []
    several, columns = any(point.branch for point in curve.points), _columns(curve)
    names = ["frequency", *columns]
    units = [curve_unit(name.partition("_")[0], curve.units) for name in names]
    header = [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)]
    stride, rows = _stride(curve, most), []
    runs = itertools.groupby(curve.points, lambda p: (p.branch, p.is_blank, p.reason == "band-gap"))
    for (branch, blank, _), group in runs:
        run, first = list(group), [str(branch)] * several
        if blank:
            span = " to ".join(dict.fromkeys(f"{p.frequency:.5g}" for p in (run[0], run[-1])))
            reasons = ", ".join(dict.fromkeys(str(point.reason) for point in run))
            rows.append([*first, span, *[UNDETERMINED] * (len(columns) + 1), reasons])
            continue
        for point in run[len(run) % stride // 2 :: stride]:
            values = [column(point) for column in columns.values()]
            cells = [UNDETERMINED if np.isnan(v) else with_error(v, error) for v, error in values]
            fraction = f"{100 * point.explained:.0f} %"
            rows.append([*first, f"{point.frequency:.5g}", *cells, fraction, point.reason or ""])
    return [*["branch"] * several, *header, "explained", ""], rows


def _columns(curve: Curve) -> dict[str, Callable[..., tuple[float, float]]]:
    """From each name to the value and the error of a point."""
    columns: dict[str, Callable[..., tuple[float, float]]] = {
        "speed": lambda p: (p.speed, p.speed_stderr),
        "attenuation": lambda p: (p.attenuation, p.attenuation_stderr),
    }
    if len(curve.axes) == 1:
        if any(np.isfinite(point.group_speed) for point in curve.points):
            columns["group_speed"] = lambda p: (p.group_speed, p.group_speed_stderr)
        else:
            columns["wavelength"] = lambda p: (p.wavelength, p.speed_stderr / p.frequency)
    for name, pair in entry_names(curve.axes).items():
        columns[name] = lambda p, pair=pair: (p.mu[pair], p.mu_stderr[pair])
    if any(np.isfinite(point.drift_stderr).any() for point in curve.points):
        for n, axis in enumerate(curve.axes):
            columns[f"drift_{axis}"] = lambda p, n=n: (p.drift[n], p.drift_stderr[n])
    return columns


def curve_notes(curve: Curve, most: int) -> list[str]:
    """The sentences that go with `curve_table`."""
    reasons = dict.fromkeys(point.reason for point in curve.points if point.reason)
    notes = [f"{reason}: {REASONS[reason]}." for reason in reasons]
    if all(point.is_blank for point in curve.points) and not curve.gaps:
        return notes
    if (stride := _stride(curve, most)) > 1:
        notes.insert(0, f"The table shows one point in {stride}. The JSON and the CSV hold all.")
    for gap in curve.gaps:
        span = " to ".join(dict.fromkeys(f"{f:.5g}" for f in (gap.lower, gap.upper)))
        way = {1: f", towards +{curve.axes} only", -1: f", towards −{curve.axes} only"}
        notes.append(
            f"Band gap: {span}{way.get(gap.direction or 0, '')}, with a decay of up to "
            f"{gap.decay:.3g}."
        )
    limit = "none, as the curve does not support one"
    if curve.long_wave is not None:
        mu, errors = curve.long_wave.mu, curve.long_wave.mu_stderr
        limit = ", ".join(
            f"{name} = {with_error(mu[pair], errors[pair])}"
            for name, pair in entry_names(curve.axes).items()
        )
    notes += [
        f"Long-wave limit: {limit}.",
        f"Time convention: {curve.time_convention}.",
        ERROR_NOTE,
    ]
    if curve.along is None and len(curve.axes) < 3:
        notes.append(CUT_NOTE)
    if None in curve.units:
        notes.append("Where no unit is named, lengths and times are in the units of the input.")
    return notes


def curve_unit(name: str, units: tuple[str | None, str | None]) -> str:
    """The unit of frequency, speed, attenuation, wavenumber or mu; empty if the input has none."""
    length, time = units[0] or "length", units[1] or "time"
    known = {
        "frequency": {
            "s": "Hz",
            "ms": "kHz",
            "us": "MHz",
            "µs": "MHz",
            "ns": "GHz",
            "ps": "THz",
        }.get(time, f"1/{time}"),
        **dict.fromkeys(("speed", "group", "drift"), f"{length}/{time}"),
        "wavelength": length,
        "attenuation": f"1/{length}",
        "wavenumber": f"1/{length}",
        "mu": f"{length}²/{time}²",
    }
    return known[name] if any(units) else ""


def _stride(curve: Curve, most: int) -> int:
    return max(-(-sum(not point.is_blank for point in curve.points) // most), 1)
