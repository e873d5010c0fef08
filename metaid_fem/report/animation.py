"""A time record as an animated GIF, with one colour scale for all its frames."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.files import replacing
from ..data.field import Wavefield
from .canvas import Scale, new_axes, page_style, pooled
from .panels_field import shown, spans_of, wave_image

MOST_FRAMES, MILLISECONDS, DPI = 120, 60, 100


def write_animation(path: Path, field: Wavefield) -> int:
    """Of a 3D field it shows the middle plane in z. It returns the number of frames."""
    if field.frequencies is not None:
        raise InputError("The field is given by frequency. Only a time record can be animated.")
    count = field.values.shape[0]
    moments = range(0, count, -(-count // MOST_FRAMES))
    middle = [size // 2 for size in field.values.shape[3:]]
    plane: Any = (0, ..., *middle)
    # A view of the plane would keep its whole snapshot in memory.
    frames = np.array([pooled(shown(field, n, n + 1)[plane].copy()) for n in moments])
    time, *space = spans_of(field)
    times, pictures = time.centres(count), []
    where = "".join(f", z = {space[2].centres(field.values.shape[3])[at]:.4g}" for at in middle)
    with page_style():
        figure, show = _stage(frames, field)
        figure.set_dpi(DPI)
        canvas = FigureCanvasAgg(figure)
        for moment, frame in zip(moments, frames, strict=True):
            show(frame)
            figure.axes[0].set_title(f"{time.scale.label} = {time.scale(times[moment]):.4g}{where}")
            canvas.draw()
            # The first frame fixes the layout, so that the axes do not jitter.
            figure.set_layout_engine("none")
            pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    first, *others = pictures
    with replacing(path) as scratch:
        first.save(scratch, save_all=True, append_images=others, duration=MILLISECONDS, loop=0)
    return len(pictures)


def _stage(frames: Array, field: Wavefield) -> tuple[Figure, Callable[[Array], None]]:
    _, across, *others = spans_of(field)
    if others:
        figure, scale = wave_image(frames[0], across, others[0], frames)
        return figure, lambda frame: figure.axes[0].images[0].set_data(scale(frame).T)
    extremes = [np.nanmin(frames), np.nanmax(frames)]
    scale = Scale.of("u", None, extremes)
    figure, axes = new_axes(across.scale.label, scale.label)
    places = across.scale(across.centres(frames.shape[1]))
    (line,) = axes.plot(places, scale(np.resize(extremes, len(places))))
    return figure, lambda frame: line.set_ydata(scale(frame))
