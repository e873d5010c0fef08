"""The result of `curve`: the law at each frequency."""

import itertools
import textwrap
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from tabulate import tabulate

from .arrays import Array
from .digits import with_error
from .errors import Notice
from .result import plain
from .symmetric import index_pairs

# Why a point may be open. The keys are stable.
REASONS = {
    "no-wave": "no wave stands out of the noise",
    "leakage": "only what leaks from other frequencies",
    "short-record": "the record holds too few periods",
    "too-few-sensors": "too few sensors for the wavelength",
    "too-long": "the wave is much longer than the field",
    "aliased": "fewer than two samples to a wavelength",
    "band-gap": "the field decays without travelling",
    "imprecise": "the speed is not known within a tenth",
    "isolated": "the neighbouring frequencies do not bear the wave out",
    "other-branch": "only waves of other branches",
    "directions": "the waves do not cover enough directions",
}
MINUS, PLUS = "exp(-iwt)", "exp(+iwt)"
ERROR_NOTE = (
    "± is one standard error. Frequencies count cycles. The attenuation is that of the amplitude, "
    "in nepers per length."
)
MOST_LINES = 40


@dataclass(frozen=True, eq=False)
class CurvePoint:
    """One branch at one frequency. NaN marks what is open, and `reason` then says why.

    The complex matrix is `mu` + i `mu_imag`, for the factor exp(−iωt), so loss makes `mu_imag`
    negative. `speed` is the phase speed ω / Re k and `attenuation` is Im k, where k is the
    geometric mean of the principal wavenumbers. `explained` is the branch's share of the power.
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

    @classmethod
    def left_open(cls, frequency: float, branch: int, dimension: int, reason: str) -> "CurvePoint":
        nan, shape = np.nan, (3, dimension, dimension)
        mu, mu_imag, mu_stderr = np.full(shape, nan)
        return cls(frequency, branch, nan, nan, nan, nan, mu, mu_imag, mu_stderr, nan, reason)

    @property
    def is_blank(self) -> bool:
        return bool(np.isnan(self.speed) and np.isnan(self.mu).all())


@dataclass(frozen=True, eq=False)
class LongWave:
    """The limit of μ at frequency 0, on branch 0."""

    mu: Array
    mu_stderr: Array


@dataclass(frozen=True, eq=False)
class DispersionImage:
    """`power` (frequency, wavenumber) is the field's, with 1 for the largest at each frequency."""

    frequencies: Array
    wavenumbers: Array
    power: Array


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """`points` are in the order of branch and frequency. `units` are those of length and time.

    `time_convention` is the factor in time that the input was taken to have.
    """

    points: tuple[CurvePoint, ...]
    long_wave: LongWave | None
    time_convention: str
    warnings: tuple[Notice, ...]
    units: tuple[str | None, str | None] = (None, None)

    def to_dict(self) -> dict[str, Any]:
        """The keys of `metaid curve --json`, with None for NaN."""
        return plain(
            {
                "points": [asdict(point) for point in self.points],
                "long_wave": self.long_wave and asdict(self.long_wave),
                "time_convention": self.time_convention,
                "warnings": [notice.to_dict() for notice in self.warnings],
                "units": dict(zip(("length", "time"), self.units, strict=True)),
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


def entry_names(dimension: int) -> dict[str, tuple[int, int]]:
    """From mu_xx, mu_xy and so on to their indices."""
    return {f"mu_{'xyz'[i]}{'xyz'[j]}": (i, j) for i, j in index_pairs(dimension)}


def curve_table(curve: Curve, most: int) -> tuple[list[str], list[list[str]]]:
    """A header, and about `most` rows of values. A run of open points takes one row."""
    if not curve.points:
        return [], []
    dimension, several = len(curve.points[0].mu), any(point.branch for point in curve.points)
    pairs = entry_names(dimension).values()
    names = ["frequency", "speed", "attenuation", *entry_names(dimension)]
    units = [curve_unit(name.partition("_")[0], curve.units) for name in names]
    header = [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)]
    stride, rows = _stride(curve, most), []
    for (branch, blank), group in itertools.groupby(curve.points, lambda p: (p.branch, p.is_blank)):
        run, first = list(group), [str(branch)] * several
        if blank:
            span = " to ".join(dict.fromkeys(f"{p.frequency:.5g}" for p in (run[0], run[-1])))
            reasons = ", ".join(dict.fromkeys(str(point.reason) for point in run))
            rows.append([*first, span, "open", *[""] * (len(names) - 1), reasons])
            continue
        for point in run[::stride]:
            values = [
                (point.speed, point.speed_stderr),
                (point.attenuation, point.attenuation_stderr),
            ]
            values += [(point.mu[pair], point.mu_stderr[pair]) for pair in pairs]
            cells = ["open" if np.isnan(value) else with_error(value, e) for value, e in values]
            share = f"{100 * point.explained:.0f} %"
            rows.append([*first, f"{point.frequency:.5g}", *cells, share, point.reason or ""])
    return [*["branch"] * several, *header, "explained", ""], rows


def curve_notes(curve: Curve, most: int) -> list[str]:
    """The sentences that go with `curve_table`."""
    reasons = dict.fromkeys(point.reason for point in curve.points if point.reason)
    notes = [f"Open as {reason}: {REASONS[reason]}." for reason in reasons]
    if all(point.is_blank for point in curve.points):
        return notes
    if (stride := _stride(curve, most)) > 1:
        notes.insert(0, f"The table shows one point in {stride}. The JSON and the CSV hold all.")
    limit = "none, as the curve does not support one"
    if curve.long_wave is not None:
        mu, errors = curve.long_wave.mu, curve.long_wave.mu_stderr
        limit = ", ".join(
            f"{name} = {with_error(mu[pair], errors[pair])}"
            for name, pair in entry_names(len(mu)).items()
        )
    notes += [
        f"Long-wave limit: {limit}.",
        f"Time convention: {curve.time_convention}.",
        ERROR_NOTE,
    ]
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
        "speed": f"{length}/{time}",
        "attenuation": f"1/{length}",
        "wavenumber": f"1/{length}",
        "mu": f"{length}²/{time}²",
    }
    return known[name] if any(units) else ""


def _stride(curve: Curve, most: int) -> int:
    return max(-(-sum(not point.is_blank for point in curve.points) // most), 1)
