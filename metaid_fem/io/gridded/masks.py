"""The file of --mask: an array in any format of a field, or a picture."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.memory import require_memory
from ..encoding import decode
from ..pixels import FIRST_COLOUR, read_pixels
from .contents import Variable, format_shape, in_memory
from .formats import read_contents, reader_of, reading
from .names import letter_of

_PICTURES = (".png", ".tif", ".tiff", ".bmp", ".gif")
MOST_LABELS = 8
_PLAINLY = "Save it in grey, white on black where points are left out, or as .npy."
_WORDS = {"true": 1.0, "false": 0.0}


def mask_variable(path: Path) -> Variable:
    """True for each point that is left out, with the axes and their names as the file has them."""
    with reading(path), contextlib.ExitStack() as open_files:
        if path.suffix.lower() in _PICTURES and path.is_file():
            stored = in_memory("mask", ("",), _picture(path))
        elif reader_of(path) == "tables" and (plain := _plain_numbers(path)) is not None:
            stored = in_memory("mask", ("",), plain)
        else:
            stored = _only_array(read_contents(path, open_files).variables)
        require_memory(9 * np.prod(stored.shape, dtype=float), "The mask", "Check the file.")
        values = stored.whole()
        if len(np.unique(values[np.isfinite(values) & (values != 0)])) > 1:
            raise InputError(
                "A mask holds 0 where points are used and one other value where they are left "
                "out, and this holds more values. Save it as true and false."
            )
        return replace(in_memory(stored.name, stored.path, values != 0), dims=stored.dims)


def _picture(path: Path) -> Array:
    """True where it is bright, or has the stored label 1."""
    first, *others = map(_bright, read_pixels(path).labels)
    if any((other != first).any() for other in others):
        raise InputError(f"Its palette's indices mark other points than its colours do. {_PLAINLY}")
    return first


def _bright(pixels: Array) -> Array:
    if pixels.dtype == np.int32 and (coloured := pixels >= FIRST_COLOUR).any():
        if (pixels == 255).any():
            raise InputError(f"Either its white or its colours could be the mask. {_PLAINLY}")
        luma = 0.299 * (pixels >> 16 & 255) + 0.587 * (pixels >> 8 & 255) + 0.114 * (pixels & 255)
        pixels = np.where(coloured, luma, pixels)
    # Smoothed edges and colour maps leave many levels. A few are labels, and checked as such.
    if len(np.unique(pixels)) in (1, *range(3, MOST_LABELS + 1)):
        return pixels
    return pixels > (float(pixels.min()) + float(pixels.max())) / 2


def _plain_numbers(path: Path) -> Array | None:
    """A bare block of 0 and 1, or of True and False, which may be one row or one column."""
    lines = (
        line.lower().replace(",", " ").replace(";", " ") for line in decode(path.read_bytes()) or []
    )
    try:
        rows = [[_WORDS[c] if c in _WORDS else float(c) for c in line.split()] for line in lines]
        values = np.array([row for row in rows if row])
    except ValueError:
        return None
    return values if values.size and np.isin(values, (0, 1)).all() else None


def _only_array(variables: list[Variable]) -> Variable:
    arrays = [v for v in variables if v.dtype.kind in "biuf" and v.long_axes and 0 not in v.shape]
    arrays = [v for v in arrays if not letter_of(v.path[-1])]
    arrays = [v for v in arrays if v.path[-1].lower() == "mask"] or arrays
    if len(arrays) != 1:
        listing = ", ".join(f"{v.name} ({format_shape(v.shape)})" for v in arrays[:8]) or "none"
        raise InputError(f"A mask is one array, or the one called mask. This file holds {listing}.")
    return arrays[0]
