"""Figures without pyplot or a display, and axes whose numbers stay short in any units."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..core.arrays import Array

INCHES, DPI = (4.8, 3.6), 160
MOST_PIXELS = 600
LONGEST_UNIT = 20
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Labels hold users' units, in which a dollar sign must not start mathematics.
STYLE = {"text.parse_math": False, "legend.fontsize": 9, "axes.titlesize": 10}


@dataclass(frozen=True)
class Panel:
    """A captioned figure. Without a figure, the caption says why there is none."""

    caption: str
    figure: Figure | None = None


@dataclass(frozen=True)
class Scale:
    """An axis on which a value is drawn at (value − zero)/factor."""

    label: str
    factor: float
    zero: float

    @classmethod
    def of(cls, name: str, unit: str | None, values: Any) -> "Scale":
        low, high = float(np.min(values)), float(np.max(values))
        # Ticks cannot tell apart the digits of, say, seconds since 1970.
        zero = low if abs(low) > 1000 * (high - low) > 0 else 0.0
        largest = max(abs(low - zero), abs(high - zero)) or 1.0
        exponent = 0 if 1e-2 <= largest < 1e4 else 3 * int(np.log10(largest) // 3)
        words = [f"10{str(exponent).translate(SUPERSCRIPTS)}"] if exponent else []
        if unit:
            shown = "".join(letter if letter.isprintable() else "?" for letter in unit)
            words.append(shown if len(shown) <= LONGEST_UNIT else shown[:LONGEST_UNIT] + "…")
        if zero:
            name = f"{name} {'−' if zero > 0 else '+'} {abs(zero):.15g}"
        return cls(f"{name} ({' '.join(words)})" if words else name, 10.0**exponent, zero)

    def __call__(self, values: Any) -> Array:
        return (np.asarray(values) - self.zero) / self.factor


@dataclass(frozen=True, eq=False)
class Span:
    """What an image covers along one axis, from the edge of its first cell to that of its last."""

    name: str
    unit: str | None
    start: float
    stop: float

    @classmethod
    def around(cls, name: str, unit: str | None, first: float, step: float, count: int) -> "Span":
        return cls(name, unit, first - step / 2, first + step * (count - 0.5))

    @property
    def scale(self) -> Scale:
        return Scale.of(self.name, self.unit, [self.start, self.stop])

    def centres(self, count: int) -> Array:
        return self.start + (self.stop - self.start) * (np.arange(count) + 0.5) / count


@contextlib.contextmanager
def page_style() -> Iterator[None]:
    """Draw the same whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_axes(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=INCHES, dpi=DPI, layout="constrained")
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    axes.locator_params(nbins=6)
    return figure, axes


def draw_image(
    values: Array, across: Span, up: Span, label: str, colours: str, limits: tuple[float, float]
) -> tuple[Figure, AxesImage]:
    """Show `values[i, j]` at the i-th place across and the j-th place up."""
    figure, axes = new_axes(across.scale.label, up.scale.label)
    image = axes.imshow(
        values.T,
        origin="lower",
        extent=(*across.scale([across.start, across.stop]), *up.scale([up.start, up.stop])),
        aspect="auto",
        cmap=matplotlib.colormaps[colours].with_extremes(bad="0.6"),
        interpolation_stage="data",
        vmin=limits[0],
        vmax=limits[1],
    )
    figure.colorbar(image, ax=axes, label=label)
    return figure, image


def pooled(values: Array, combine: np.ufunc = np.add) -> Array:
    """At most MOST_PIXELS cells along each axis: the means of the samples, or their extremes."""
    for axis, count in enumerate(values.shape):
        if count > MOST_PIXELS:
            edges = np.linspace(0, count, MOST_PIXELS + 1).round().astype(int)
            values = combine.reduceat(values, edges[:-1], axis)
            if combine is np.add:
                values = (values.swapaxes(axis, -1) / np.diff(edges)).swapaxes(axis, -1)
    return values


def to_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", metadata={"Software": None})
    return stream.getvalue()


def vector_text(direction: Any) -> str:
    return "(" + ", ".join(f"{round(n, 2) + 0.0:g}" for n in direction).replace("-", "−") + ")"
