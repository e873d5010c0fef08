"""Pictures from PNG, TIFF and .npy files."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import MediumError, about
from ..media.pictures import Picture, image
from .pixels import FIRST_COLOUR, levels, read_pixels

COLOUR = re.compile(r"#[0-9a-fA-F]{6}")


def read_image(
    path: str | os.PathLike[str],
    values: Mapping[Any, Any] | None = None,
    tile: int | Sequence[int] = 1,
) -> Picture:
    """The medium in a picture file, laid out as by `media.image`.

    Parameters
    ----------
    path : str or path
        A PNG, a TIFF or a stack of them in one file, or a .npy array.
    values : dict, optional
        A number, a d × d matrix or "void" for each grey level, each pair (first, last) of levels,
        or each colour such as "#ff8000". Without it the pixels are the medium's values.
    tile : int or sequence of int
        How often the picture repeats along x, y and z.

    Returns
    -------
    picture
        A medium for `simulate` and `homogenize`. It fills the mesh's box.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(path := pathlib.Path(folder, "layers.npy"), [0, 0, 1, 1])
    ...     layers = mf.read_image(path, {0: 1, 1: 4})
    >>> mf.homogenize(mf.Space.box(8), layers).round(6).tolist()
    [[1.6]]
    """
    if isinstance(values, Mapping):
        values = {colour_number(key): value for key, value in values.items()}
    with about(path):
        labels, sizes = read_pixels(Path(path))
        if values is None and labels[0].dtype == np.int32 and labels[0].max() >= FIRST_COLOUR:
            raise MediumError(
                "The picture is in colour. Give each colour a value, or make it grey."
            )
        pictures, failures = [], []
        for pixels in labels if values else labels[:1]:
            try:
                pictures.append(image(pixels, values, tile))
            except MediumError as error:
                failures.append(error)
        if not pictures:
            raise _naming_colours(failures[0])
        # Of a palette's colours and its indices, those are meant that use more keys of `values`.
        best, *rivals = sorted(pictures, key=lambda picture: picture.fractions.count(0))
        tied = [rival for rival in rivals if rival.fractions.count(0) == best.fractions.count(0)]
        if tied and (tied[0].fractions != best.fractions or (tied[0].pixels != best.pixels).any()):
            raise MediumError(
                "values fits both the palette's grey levels and its indices, which give different "
                "media. Save the picture in grey, without a palette."
            )
        return replace(best, pixel_sizes=sizes)


def colour_number(key: Any) -> Any:
    """The label of a colour such as "#ff8000". Any other key is returned as it is."""
    if not (isinstance(key, str) and COLOUR.fullmatch(key)):
        return key
    return int(levels(np.frombuffer(bytes.fromhex(key[1:]), np.uint8)))


def _naming_colours(error: MediumError) -> MediumError:
    lacking = [int(label) for label in error.data.get("lacking", ()) if np.isfinite(label)]
    colours = [f'"#{n - FIRST_COLOUR:06x}"' for n in lacking if 0 <= n - FIRST_COLOUR < 1 << 24]
    if not colours:
        return error
    return MediumError(
        f"values lacks {len(colours)} of the picture's colours, such as {', '.join(colours[:6])}. "
        "Give each a value, or make the picture grey and give ranges of levels."
    )
