"""Kinds of file that are recognised and not read, so that none is called damaged or a table."""

import re
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError


class Kind(NamedTuple):
    """`signature` is a pattern for the first bytes. `suffixes` count where those tell nothing."""

    name: str
    signature: bytes | None
    suffixes: str
    remedy: str


def _load(library: str) -> str:
    return (
        f"Load it with {library}, and save the array with numpy.savez or pass it to "
        "identify_grid: see docs/files.md."
    )


_SEISMIC, _VIDEO = _load("ObsPy or segyio"), _load("imageio")
_KINDS = [
    Kind(
        "a seismic record in SEG-Y",
        rb"\xc3[\x40\xf0][\xf1\x40]|C[ 0]1 .{76}C[ 0]2 ",
        "sgy segy su",
        _SEISMIC,
    ),
    Kind("a seismic record in SEG-2", rb"\x55\x3a\x01\x00|\x3a\x55\x00\x01", "sg2 seg2", _SEISMIC),
    Kind(
        "a seismic record in SEED",
        rb"\d{6}[DRQMV][ \0].{40}[^\0]{0,16}\0|MS\x03",
        "mseed miniseed seed",
        _SEISMIC,
    ),
    Kind("a seismic record in SAC or SEG-D", None, "sac segd sgd", _SEISMIC),
    Kind("a record of ground radar", None, "dzt dt1 rd3 rd7", _load("GPRPy")),
    Kind("a medical image in DICOM", rb".{128}DICM", "dcm dicom", _load("pydicom")),
    Kind(
        "a medical image in NIfTI",
        rb".{344}n[+i]1\0|.{4}n[+i]2\0",
        "nii nii.gz hdr",
        _load("NiBabel"),
    ),
    Kind(
        "a medical image in NRRD or MetaImage",
        rb"NRRD000|ObjectType = Image",
        "nrrd nhdr mha mhd",
        _load("SimpleITK"),
    ),
    Kind(
        "a video",
        rb".{4}ftyp|RIFF.{4}AVI |\x1a\x45\xdf\xa3|CI,\0",
        "mp4 mov avi mkv webm mpg cine",
        _VIDEO,
    ),
    Kind(
        "a sound recording",
        rb"RIFF.{4}WAVE|fLaC|OggS|ID3[\2-\4]",
        "wav flac mp3",
        _load("soundfile"),
    ),
    Kind("a TIFF picture or stack", rb"II[*+]\0|MM\0[*+]", "tif tiff", _load("tifffile")),
    Kind("a picture", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "png jpg jpeg gif bmp", _VIDEO),
    Kind("a LabVIEW record in TDMS", rb"TDS[mh]", "tdms", _load("npTDMS")),
    Kind(
        "a record in the Universal File Format",
        rb" {4}-1 *\r?\n +\d+b?\s",
        "uff unv",
        _load("pyuff"),
    ),
    Kind("a Polytec scan", None, "svd", "Export it as MATLAB or text."),
    Kind("a Parquet or Arrow table", rb"PAR1|ARROW1", "parquet feather", "Save it as CSV."),
    Kind("a FITS file", rb"SIMPLE  =", "fits", _load("Astropy")),
    Kind("a GRIB file", rb"GRIB.{3}[\1\2]", "grib grb grib2", _load("xarray")),
    Kind("a Zarr store", None, "zarr", "Pass an array of xarray.open_zarr to identify_grid."),
    Kind("HDF4", rb"\x0e\x03\x13\x01", "", "Convert it with `h4toh5`."),
    Kind("NetCDF in the CDF-5 variant", rb"CDF\x05", "", "Convert it with `nccopy -k nc4`."),
    Kind(
        "a MATLAB v4 file",
        rb".{2}\0\0.{8}[\0\1]\0\0\0.\0\0\0[A-Za-z]\w*\0",
        "",
        "Save it with -v7.",
    ),
    Kind("a pickle", rb"\x80[\2-\5]", "pkl pickle pt pth", "Save the array with numpy.savez."),
    Kind("a COMSOL model", None, "mph", "Export its field as a spreadsheet or as .vtu."),
    Kind("a Gmsh mesh without a field", rb"\$MeshFormat", "msh", "Name it in a case file."),
    Kind("JSON", rb'\s*\{\s*"', "json", _load("json")),
    Kind("XML or a web page", rb"(?i)\s*<(\?xml|!doctype|html)", "", "Check the name or download."),
    Kind("a PDF document", rb"%PDF-", "", "Give the data themselves."),
    Kind(
        "a spreadsheet or another office file",
        rb"\xd0\xcf\x11\xe0",
        "xlsx xls ods",
        "Save it as CSV.",
    ),
    Kind(
        "a Git LFS pointer", rb"version https://git-lfs", "", "Fetch the data with `git lfs pull`."
    ),
    Kind(
        "compressed",
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar",
        "",
        "Unpack it first.",
    ),
]


def refuse_by_signature(head: bytes, path: Path) -> None:
    for kind in _KINDS:
        if kind.signature and re.match(kind.signature, head, re.DOTALL):
            # The name tells more about what is compressed, or in an office file's container.
            if kind.signature.startswith((rb"\x1f", rb"\xd0")):
                refuse_by_name(path)
            raise _refusal(kind)


def refuse_by_name(path: Path) -> None:
    for kind in _KINDS:
        if path.name.lower().endswith(tuple(f".{suffix}" for suffix in kind.suffixes.split())):
            raise _refusal(kind)


def _refusal(kind: Kind) -> InputError:
    return InputError(f"It is {kind.name}, which metaid does not read. {kind.remedy}")
