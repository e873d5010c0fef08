"""Pictures from PNG, TIFF and .npy files."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, MediumError, about
from ..core.memory import require_memory
from ..media.pictures import Picture, image

COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
# Colours are numbered from here on, clear of all grey levels.
_FIRST_COLOUR = 1 << 24
# The copies that decoding and labelling make of a pixel.
BYTES_PER_PIXEL = 40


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
        values = {_label(key): value for key, value in values.items()}
    with about(path):
        first, *others = _readings(Path(path))
        if values is None and first.dtype == np.int32 and first.max() >= _FIRST_COLOUR:
            raise MediumError(
                "The picture is in colour. Give each colour a value, or make it grey."
            )
        failures = []
        for pixels in (first, *others):
            try:
                return image(pixels, values, tile)
            except MediumError as error:
                failures.append(error)
        raise _naming_colours(failures[0])


def _label(key: Any) -> Any:
    if not (isinstance(key, str) and COLOUR.fullmatch(key)):
        return key
    return int(_levels(np.frombuffer(bytes.fromhex(key[1:]), np.uint8)))


def _naming_colours(error: MediumError) -> MediumError:
    lacking = [int(label) for label in error.data.get("lacking", ()) if np.isfinite(label)]
    colours = [f'"#{n - _FIRST_COLOUR:06x}"' for n in lacking if 0 <= n - _FIRST_COLOUR < 1 << 24]
    if not colours:
        return error
    return MediumError(
        f"values lacks {len(colours)} of the picture's colours, such as {', '.join(colours[:6])}. "
        "Give each a value, or make the picture grey and give ranges of levels."
    )


def _readings(path: Path) -> list[Array]:
    """The pixels as they look, and then as they are stored, if those are other labels."""
    with path.open("rb") as file:
        magic = file.read(6)
    try:
        if magic == b"\x93NUMPY":
            mapped = np.load(path, mmap_mode="r", allow_pickle=False)
            _require_room(mapped.size)
            return [np.array(mapped)]
        return _decoded(path, is_tiff=magic[:2] in (b"II", b"MM"))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"It cannot be read as a picture ({error}). Give a PNG, a TIFF or a .npy file."
        ) from None


def _decoded(path: Path, is_tiff: bool) -> list[Array]:
    import PIL.Image
    import PIL.ImageSequence
    import tifffile

    if is_tiff:
        with tifffile.TiffFile(path) as file:
            series = file.series[0]
            _require_room(series.size * len(file.series))
            plain = series.keyframe.photometric == 1 and series.keyframe.compression == 1
            # tifffile takes an array with 3 or 4 pages, or columns, for colours unless told.
            if (plain and "S" not in series.axes) or series.axes == "SYX":
                parts = [each.asarray() for each in file.series]
                return [parts[0] if len(parts) == 1 else np.stack(parts)]
    with PIL.Image.open(path) as opened:
        _require_room(opened.width * opened.height * getattr(opened, "n_frames", 1))
        pages = [list(_page(page)) for page in PIL.ImageSequence.Iterator(opened)]
    return [np.stack(stack) if len(stack) > 1 else stack[0] for stack in zip(*pages, strict=False)]


def _page(page: Any) -> Iterator[Array]:
    import PIL.ImageOps

    page = PIL.ImageOps.exif_transpose(page)
    if page.mode.startswith(("I", "F")) or page.mode == "L":
        yield np.array(page)
        return
    colours = np.array(page.convert("RGBA"))
    if (colours[..., 3] < 255).any():
        raise MediumError(
            "The picture has transparent pixels, whose colour is arbitrary. Save it on a solid "
            'background, and give that the value "void" if it is one.'
        )
    yield _levels(colours)
    if page.mode in ("P", "1"):
        yield np.array(page)


def _levels(colours: Array) -> Array:
    """The grey level where red, green and blue agree, and elsewhere the colour's number."""
    red, green, blue = (colours[..., n].astype(np.int32) for n in range(3))
    number = _FIRST_COLOUR + (red << 16) + (green << 8) + blue
    return np.where((red == green) & (green == blue), red, number)


def _require_room(pixels: int) -> None:
    require_memory(BYTES_PER_PIXEL * pixels, f"A picture of {pixels:,} pixels", "Scale it down.")
