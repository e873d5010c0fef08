"""The picture of a case: its medium, boundaries, sources and absorbing layers."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..core.files import replacing
from ..data.regions import Region, covered
from ..media.boundary import Boundary
from .canvas import DPI, MOST_PIXELS, page_style, to_png

COLOURS = {
    "dirichlet": "black",
    "driven": "tab:red",
    "neumann": "tab:green",
    "absorbing": "tab:orange",
    "periodic": "tab:purple",
}
SPEED = "wave speed at t = 0"


@dataclass(frozen=True, eq=False)
class CaseDrawing:
    """Each cell has a centre, the `reach` of its corners from there, and a speed.

    `walls` hold the corners (facet, corner, d) of each part of the boundary.
    """

    lower: Array
    upper: Array
    centres: Array
    reach: Array
    speeds: Array
    walls: Sequence[tuple[Boundary, Array]]
    periodic_axes: tuple[int, ...]
    left_out: Sequence[Region]
    sources: Sequence[Array]
    recorded: tuple[Array, Array] | None


def write_drawing(path: Path, drawing: CaseDrawing) -> None:
    dimension = len(drawing.lower)
    with page_style():
        figure = Figure(figsize=(12 if dimension == 3 else 7, 5), dpi=DPI, layout="compressed")
        if dimension == 1:
            _line(figure.add_subplot(xlabel="x", ylabel=SPEED), drawing)
        planes, tree = list(itertools.combinations(range(dimension), 2)), KDTree(drawing.centres)
        for number, plane in enumerate(planes, 1):
            _plane(figure.add_subplot(1, len(planes), number), drawing, tree, list(plane))
        if planes:
            figure.colorbar(figure.axes[0].images[0], ax=figure.axes, label=SPEED, shrink=0.7)
        pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
        named = {label: handle for pair in pairs for handle, label in pair}
        figure.legend(named.values(), named, loc="outside lower center", ncols=4)
        picture = to_png(figure)
    with replacing(path) as scratch:
        scratch.write_bytes(picture)


def _style(condition: Boundary) -> dict:
    name = condition.kind if condition.drive is None else "driven"
    return {"color": COLOURS[name], "label": name, "linewidth": 3, "clip_on": False, "zorder": 3}


def _line(axes: Axes, drawing: CaseDrawing) -> None:
    order = np.argsort(drawing.centres[:, 0])
    x = drawing.centres[order, 0]
    axes.plot(x, drawing.speeds[order], drawstyle="steps-mid")
    axes.set_ylim(0, top := 1.1 * drawing.speeds.max())
    if drawing.left_out:
        where = covered(drawing.left_out, x[:, None])
        axes.fill_between(x, 0, top, where.tolist(), color="0.8", label="layers and sources")
    ends = [(condition, corners.ravel()) for condition, corners in drawing.walls]
    if drawing.periodic_axes:
        ends.append((Boundary("periodic"), np.r_[drawing.lower, drawing.upper]))
    for condition, places in ends:
        axes.vlines(places, 0, top, **_style(condition))
    for at in drawing.sources:
        axes.plot(at, [top / 2], "r*", markersize=14, label="source")
    if drawing.recorded is not None:
        axes.vlines(np.ravel(drawing.recorded), 0, top, "0.3", "dashed", label="recorded")


def _plane(axes: Axes, drawing: CaseDrawing, tree: KDTree, plane: list[int]) -> None:
    """In 3D the plane runs through the first point source, or else through the middle."""
    through = drawing.sources[0] if drawing.sources else (drawing.lower + drawing.upper) / 2
    lower, upper = drawing.lower[plane], drawing.upper[plane]
    lines = lower + (upper - lower) * (np.arange(MOST_PIXELS)[:, None] + 0.5) / MOST_PIXELS
    pixels = np.tile(through, (MOST_PIXELS, MOST_PIXELS, 1))
    pixels[..., plane] = np.stack(np.meshgrid(*lines.T), axis=-1)
    distance, cell = tree.query(pixels)
    extent = (lower[0], upper[0], lower[1], upper[1])
    axes.imshow(
        np.where(distance <= drawing.reach[cell], drawing.speeds[cell], np.nan),
        "Blues",
        origin="lower",
        extent=extent,
        aspect="equal" if 1 / 8 <= np.divide(*(upper - lower)) <= 8 else "auto",
        vmin=drawing.speeds.min() - 0.2 * max(np.ptp(drawing.speeds), 0.1 * drawing.speeds.min()),
        vmax=drawing.speeds.max(),
    )
    axes.set(xlabel="xyz"[plane[0]], ylabel="xyz"[plane[1]])
    if (hidden := covered(drawing.left_out, pixels)).any():
        axes.contourf(*lines.T, hidden, [0.5, 1.5], colors="0.6", alpha=0.6)
        axes.fill([], [], color="0.75", label="layers and sources")
    across = [axis for axis in range(len(through)) if axis not in plane]
    for axis in across:
        axes.set_title(f"{'xyz'[axis]} = {through[axis]:.4g}")
    for condition, corners in drawing.walls:
        offsets = (corners - through)[..., across]
        is_cut = ((offsets.min(1) <= 0) & (offsets.max(1) >= 0) & (np.ptp(offsets, 1) > 0)).all(1)
        axes.add_collection(LineCollection(list(corners[is_cut][..., plane]), **_style(condition)))
    if plane[0] in drawing.periodic_axes:
        axes.vlines(extent[:2], *extent[2:], **_style(Boundary("periodic")))
    if plane[1] in drawing.periodic_axes:
        axes.hlines(extent[2:], *extent[:2], **_style(Boundary("periodic")))
    for at in drawing.sources:
        axes.plot(*at[plane], "r*", markersize=14, markeredgecolor="white", label="source")
    if drawing.recorded is not None:
        first, last = np.clip(np.array(drawing.recorded)[:, plane], lower, upper)
        axes.add_patch(Rectangle(first, *(last - first), fill=False, ls="--", label="recorded"))
