"""The pixels of a picture file, for media and for masks.

A tag that changes their places or their meaning is honoured, or refused by name.
"""

import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.memory import require_memory

# Colours are numbered from here on, clear of all grey levels.
FIRST_COLOUR = 1 << 24
# The copies that decoding and labelling make of a pixel.
BYTES_PER_PIXEL = 40
_ORIENTATION, _PHOTOMETRIC = 274, 262
# GeoTIFF's turned axes and its mark for no data, and the calibration of ImageJ's levels.
_REFUSED_TAGS = {"ModelTransformationTag", "GDAL_NODATA", "cf"}


class Pixels(NamedTuple):
    """`labels` holds each sense in which a user may name the pixels, such as by colour or by index.

    Each has the axes (pages,) rows, columns, with the top row first. `sizes` are the relative ones
    of a pixel along x, y and z, as far as the file states them.
    """

    labels: list[Array]
    sizes: tuple[float, ...] = ()


def read_pixels(path: Path) -> Pixels:
    with path.open("rb") as file:
        magic = file.read(6)
    try:
        if magic == b"\x93NUMPY":
            mapped = np.load(path, mmap_mode="r", allow_pickle=False)
            _require_room(mapped.size)
            return Pixels([np.array(mapped)])
        return _tiff(path) if magic[:2] in (b"II", b"MM") else _other_picture(path)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"It cannot be read as a picture ({error}). Give a PNG, a TIFF or a .npy file."
        ) from None


def levels(colours: Array) -> Array:
    """The grey level where red, green and blue agree, and elsewhere the colour's number."""
    if (colours[..., 3:] < 255).any():
        raise InputError("The picture has transparent pixels. Save it on a solid background.")
    red, green, blue = (colours[..., n].astype(np.int32) for n in range(3))
    number = FIRST_COLOUR + (red << 16) + (green << 8) + blue
    return np.where((red == green) & (green == blue), red, number)


def _other_picture(path: Path) -> Pixels:
    from PIL import Image, ImageSequence

    with Image.open(path) as file:
        _require_room(file.width * file.height * getattr(file, "n_frames", 1))
        pages = [_labels_of_page(page) for page in ImageSequence.Iterator(file)]
        density = file.info.get("dpi") or file.info.get("aspect", (1, 1))
        orientation = file.getexif().get(_ORIENTATION, 1)
    labels = [np.stack(stack) for stack in zip(*pages, strict=False)]
    return _upright(labels, density[::-1], orientation)


def _labels_of_page(page: Any) -> list[Array]:
    if page.mode.startswith(("I", "F")):
        return [np.array(page)]
    seen = levels(np.array(page.convert("RGBA")))
    return [seen, np.array(page)] if page.mode in ("P", "1") else [seen]


def _tiff(path: Path) -> Pixels:
    import tifffile

    with tifffile.TiffFile(path) as file:
        parts = [series for series in file.series if not series.keyframe.is_reduced]
        _require_room(sum(series.size for series in parts))
        page, axes, imagej = parts[0].keyframe, parts[0].axes, file.imagej_metadata or {}
        _require_understood([series.keyframe for series in parts], axes, imagej)
        try:
            stored = np.stack([series.asarray() for series in parts])
        except (ValueError, NotImplementedError, ImportError) as error:
            if not re.search("imagecodecs|not supported", str(error)):
                raise
            stored = _decompressed_by_pillow(path, page)
            axes = "YXS" if "S" in axes else axes
        # tifffile writes an array of 3 or 4 pages as planes of colour, unless it is told not to.
        if "S" in axes and not (axes == "SYX" and file.is_shaped):
            stored = np.moveaxis(stored, axes.index("S") - len(axes), -1)
            labels = [levels(stored >> (page.bitspersample - 8))]
        elif page.colormap is not None and page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            labels = [levels(np.transpose(page.colormap) >> 8)[stored.astype(int)], stored]
        elif stored.dtype == bool and page.photometric == tifffile.PHOTOMETRIC.MINISBLACK:
            labels = [np.uint8(255) * stored, stored]
        else:
            labels = [stored]
        shape = (-1, page.imagelength, page.imagewidth)
        stacks = [array.reshape(shape) for array in labels]
        return _upright(stacks, _tiff_sizes(page, imagej), page.tags.valueof(_ORIENTATION, 1))


def _require_understood(pages: list[Any], axes: str, imagej: dict[str, Any]) -> None:
    page = pages[0]
    doubts = [f"the tag {name}" for name in _REFUSED_TAGS & {*imagej, *(t.name for t in page.tags)}]
    if len({(p.shape, p.photometric, p.tags.valueof(_ORIENTATION, 1)) for p in pages}) > 1:
        doubts.append("pages of different sizes, orientations or kinds")
    if set(axes) & set("TC") or len(axes.replace("S", "")) > 3:
        doubts.append(f"the axes {axes}, of which only Z, Y and X are in space")
    if page.photometric > 3 or (page.samplesperpixel > 1 and page.photometric != 2):
        doubts.append(f"{page.samplesperpixel} samples to a pixel in {page.photometric.name}")
    if doubts:
        raise InputError(f"The TIFF has {doubts[0]}. Save it as plain grey slices, or as .npy.")


def _decompressed_by_pillow(path: Path, page: Any) -> Array:
    """For LZW and the like. Pillow acts on two tags, so it gets a copy in which they are plain."""
    import tifffile
    from PIL import Image, ImageSequence

    if page.bitspersample not in (1, 8, 16, *[32] * (page.parent.byteorder == "<")):
        raise InputError("The TIFF needs the package imagecodecs. Install it, or save as .npy.")
    copy = io.BytesIO(path.read_bytes())
    with tifffile.TiffFile(copy) as file:
        for tag in (tag for part in file.pages for tag in part.aspage().tags.values()):
            if tag.code == _ORIENTATION or (tag.code == _PHOTOMETRIC and tag.value == 0):
                tag.overwrite(1)
    with Image.open(copy) as file:
        stored = np.stack([np.array(part) for part in ImageSequence.Iterator(file)])
    return stored if page.samplesperpixel > 1 else stored.astype(page.dtype)


def _tiff_sizes(page: Any, imagej: dict[str, Any]) -> list[float]:
    """OME-TIFF and ImageJ state the distance between the pages too."""
    ome = dict(re.findall(r'PhysicalSize(\w+)="([^"]*)"', page.description))
    if len({ome.get(f"{axis}Unit", "µm") for axis in "XYZ" if axis in ome}) > 1:
        raise InputError("The TIFF has another PhysicalSize unit for each axis. Use one.")
    if {"X", "Y"} <= ome.keys():
        return [float(ome[axis]) for axis in "XYZ" if axis in ome]
    sizes = [1 / (density or 1) for density in page.get_resolution()]
    return [*sizes, imagej["spacing"]] if "spacing" in imagej else sizes


def _upright(stacks: list[Array], sizes: Any, orientation: int) -> Pixels:
    """Undo the tag Orientation, which TIFF and Exif share. A stack of one page loses that axis."""
    sizes = tuple(abs(float(size)) for size in sizes) if all(sizes) else ()
    if orientation in (5, 6, 7, 8):
        stacks, sizes = [stack.swapaxes(1, 2) for stack in stacks], (*sizes[1::-1], *sizes[2:])
    mirrored = {2: [2], 3: [1, 2], 4: [1], 6: [2], 7: [1, 2], 8: [1]}.get(orientation, [])
    stacks = [np.flip(stack, tuple(mirrored)) for stack in stacks]
    return Pixels([stack[0] if len(stack) == 1 else stack for stack in stacks], sizes)


def _require_room(pixels: int) -> None:
    require_memory(BYTES_PER_PIXEL * pixels, f"A picture of {pixels:,} pixels", "Scale it down.")
