"""Picture files as tifffile and Pillow write them: their tags are honoured, or refused by name."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import metaid_fem as mf
from metaid_fem.io.gridded.masks import mask_variable

LABELS = (np.random.default_rng(0).random((5, 7)) < 0.3).astype(np.uint8)
VALUES = {0: 1, 1: 4}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_is(picture, array, values=None):
    expected = mf.media.image(array, values)
    assert np.array_equal(picture.pixels, expected.pixels)
    assert picture.phases == expected.phases


def with_palette(name, *colours):
    picture = Image.fromarray(LABELS)
    picture.putpalette(np.ravel(colours).tolist())
    picture.save(name)
    return name


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
@pytest.mark.parametrize("dtype", ["bool", "u1", "i2", "u4", "f4", "f8"])
def test_a_tiff_gives_its_stored_labels(dtype, photometric, byteorder, compression):
    options = {"photometric": photometric, "byteorder": byteorder, "compression": compression}
    tifffile.imwrite("a.tif", LABELS.astype(dtype), **options)
    assert_is(mf.read_image("a.tif", VALUES), LABELS, VALUES)


@pytest.mark.parametrize(
    ("dtype", "compression"),
    [("bool", "group4"), *((dtype, "tiff_lzw") for dtype in ("bool", "u1", "u2", "i4", "f4"))],
)
@pytest.mark.parametrize("photometric", [0, 1])
def test_also_if_tifffile_lacks_its_codec(dtype, compression, photometric):
    stack = np.array([LABELS, 1 - LABELS]).astype(dtype)
    first, second = map(Image.fromarray, stack)
    first.save(
        "a.tif", compression=compression, save_all=True, append_images=[second], tiffinfo={274: 1}
    )
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        for page in file.pages:
            page.tags["PhotometricInterpretation"].overwrite(photometric)
            page.tags["Orientation"].overwrite(4)
    assert_is(mf.read_image("a.tif", VALUES), stack[:, ::-1], VALUES)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_a_viewer_turns_it(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(LABELS).save("a.png", exif=exif)
    tifffile.imwrite("a.tif", LABELS, extratags=[(274, "H", 1, orientation)])
    with Image.open("a.png") as file:
        seen = np.array(ImageOps.exif_transpose(file))
    for name in ("a.png", "a.tif"):
        assert_is(mf.read_image(name), seen)


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P"])
def test_a_tiff_in_colour(mode, compression):
    Image.fromarray(LABELS[..., None] * np.uint8([255, 0, 0])).convert(mode).save(
        "a.tif", compression=compression
    )
    assert_is(mf.read_image("a.tif", {"#000000": 1, "#ff0000": 4}), LABELS, VALUES)


def test_planes_of_colour_are_pages_only_if_tifffile_wrote_an_array():
    planes = np.array([255 * LABELS, 0 * LABELS, 0 * LABELS])
    tifffile.imwrite("a.tif", planes, photometric="rgb", planarconfig="separate", metadata=None)
    assert_is(mf.read_image("a.tif", {"#000000": 1, "#ff0000": 4}), LABELS, VALUES)
    tifffile.imwrite("a.tif", planes, photometric="rgb", planarconfig="separate")
    assert_is(mf.read_image("a.tif"), planes)


def test_a_thumbnail_is_no_page():
    with tifffile.TiffWriter("a.tif") as file:
        file.write(LABELS)
        file.write(LABELS[:2, :2], subfiletype=1)
    assert_is(mf.read_image("a.tif"), LABELS)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_palette_is_named_by_levels_or_by_indices_but_never_guessed(name):
    with_palette(name, [255] * 3, [0] * 3)
    for values in (VALUES, {255: 1, 0: 4}, {(128, 255): 1, (0, 127): 4}):
        assert_is(mf.read_image(name, values), LABELS, VALUES)
    with pytest.raises(mf.InputError, match="levels and its indices"):
        mf.read_image(name, {0: 1, (1, 255): 4})


@pytest.mark.parametrize(
    ("options", "sides"),
    [
        ({"photometric": "minisblack", "resolution": (4, 2)}, [7, 10, 2]),
        (
            {"imagej": True, "resolution": (2, 2), "metadata": {"axes": "ZYX", "spacing": 3}},
            [7, 5, 12],
        ),
        (
            {
                "ome": True,
                "metadata": {
                    "axes": "ZYX",
                    "PhysicalSizeX": 2,
                    "PhysicalSizeY": 2,
                    "PhysicalSizeZ": 1,
                },
            },
            [7, 5, 1],
        ),
    ],
)
def test_pixels_that_are_no_cubes(options, sides):
    tifffile.imwrite("a.tif", np.array([LABELS, LABELS]), **options)
    assert mf.read_image("a.tif").proportions == pytest.approx(sides)


def test_the_pixels_of_a_png_need_not_be_square():
    Image.fromarray(LABELS).save("a.png", dpi=(254, 127))
    assert mf.read_image("a.png").proportions == pytest.approx([7, 10])


@pytest.mark.parametrize(
    ("shape", "options", "name"),
    [
        ((2, 5, 7), {"imagej": True, "metadata": {"axes": "TYX"}}, "TYX"),
        ((2, 5, 7), {"imagej": True, "metadata": {"axes": "CYX"}}, "CYX"),
        ((2, 2, 5, 7), {}, "axes"),
        ((5, 7, 4), {"photometric": "separated"}, "SEPARATED"),
        ((5, 7, 2), {"photometric": "minisblack", "extrasamples": [2]}, "2 samples"),
        ((5, 7), {"extratags": [(42113, "s", 0, "0")]}, "GDAL_NODATA"),
        ((5, 7), {"extratags": [(34264, "d", 16, [0.0] * 16)]}, "ModelTransformation"),
        ((5, 7), {"imagej": True, "metadata": {"cf": 0, "c0": -32768, "c1": 1}}, "cf"),
        ((5, 7, 4), {"photometric": "rgb"}, "transparent"),
    ],
)
def test_what_is_not_read_is_refused_by_name(shape, options, name):
    tifffile.imwrite("a.tif", np.ones(shape, np.uint8), **options)
    with pytest.raises(mf.InputError, match=name):
        mf.read_image("a.tif")


def test_pages_of_different_kinds_are_refused():
    for photometric in ("minisblack", "miniswhite"):
        tifffile.imwrite("a.tif", LABELS, photometric=photometric, append=True)
    with pytest.raises(mf.InputError, match="pages of different"):
        mf.read_image("a.tif")


def test_masks_from_pictures(tmp_path):
    tifffile.imwrite("bool.tif", LABELS > 0)
    Image.fromarray(LABELS > 0).save("bool.png")
    Image.fromarray(LABELS[..., None] * np.uint8([255, 0, 0])).save("red.png")
    noise = np.random.default_rng(1).integers(40, size=LABELS.shape, dtype=np.uint8)
    Image.fromarray(200 * LABELS + noise).save("noisy.png")
    for name in (
        "bool.tif",
        "bool.png",
        "red.png",
        "noisy.png",
        with_palette("p.png", [0] * 3, [255] * 3),
    ):
        assert np.array_equal(mask_variable(tmp_path / name).whole(), LABELS), name


def test_masks_in_doubt_are_refused(tmp_path):
    Image.fromarray(LABELS[..., None] * np.uint8([0, 0, 0, 255])).save("alpha.png")
    Image.fromarray(LABELS + LABELS[::-1]).save("labels.png")
    doubts = {
        "alpha.png": "transparent",
        "labels.png": "more values",
        with_palette("red.png", [255] * 3, [255, 0, 0]): "white or its colours",
        with_palette("inverse.png", [255] * 3, [0] * 3): "indices",
    }
    for name, doubt in doubts.items():
        with pytest.raises(mf.InputError, match=doubt):
            mask_variable(tmp_path / name)
