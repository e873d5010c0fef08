"""A map as an xarray Dataset, map.nc, which stores it as NetCDF-4, and map.vti for ParaView."""

import base64
import io
import json
from pathlib import Path

import h5netcdf
import numpy as np
import xarray as xr

from .._version import __version__
from ..core.law_map import LawMap
from .results import write_files

FORMAT_VERSION = 1
MAP, MAP_IMAGE = "map.nc", "map.vti"


def to_dataset(law_map: LawMap, units: tuple[str | None, str | None] = (None, None)) -> xr.Dataset:
    """`units` are those of length and time, where they are known."""
    length, time = units
    axes, of_mu = tuple(law_map.coordinates), f"{length}2 {time}-2" if length and time else None
    matrix = ("i", "j") if law_map.is_matrix else ()

    def described(name: str, unit: str | None) -> dict[str, str]:
        return {"long_name": name} | ({"units": unit} if unit else {})

    finest = described("distance between the knots", time if law_map.over == "time" else length)
    variables = {
        "mu": (axes + matrix, law_map.mu, described("mu", of_mu)),
        "mu_stderr": (axes + matrix, law_map.stderr, described("standard error of mu", of_mu)),
        "resolution": (axes, law_map.resolution, finest),
        "residual": (axes, law_map.residual, described("residual relative to u_tt", None)),
    }
    if law_map.damping:
        values, errors = law_map.damping
        rate = time and f"{time}-1"
        variables["damping"] = (axes, values, described("damping", rate))
        variables["damping_stderr"] = (axes, errors, described("standard error of damping", rate))
    coordinates = {
        name: (name, values, described(name, time if name == "t" else length))
        for name, values in law_map.coordinates.items()
    }
    letters = {name: list("xyz"[: law_map.mu.shape[-1]]) for name in matrix}
    attributes = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "equation": law_map.equation,
        "comment": law_map.assumption,
        "over": law_map.over,
        **{name: getattr(law_map, name) for name in ("wavelength", "period", "noise", "misfit")},
        "warnings": json.dumps([notice.to_dict() for notice in law_map.notices]),
    }
    return xr.Dataset(variables, {**coordinates, **letters}, attributes)


def write_map(out: Path, dataset: xr.Dataset) -> None:
    # HDF5 copes badly with a file system that is full or cannot lock, so it writes to memory.
    stream = io.BytesIO()
    with h5netcdf.File(stream, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
    write_files(out, {MAP: stream.getvalue(), MAP_IMAGE: _image_data(dataset)})


def _image_data(dataset: xr.Dataset) -> str:
    """VTK's XML format for a grid. Time follows space, and axes beyond three are components."""
    axes = [name for name in "xyzt" if name in dataset.dims][:3]
    lines = [dataset[name].values for name in axes] + [np.zeros(1)] * (3 - len(axes))
    extent = " ".join(f"0 {len(line) - 1}" for line in lines)
    origin = " ".join(str(line[0]) for line in lines)
    spacing = " ".join(str(np.diff(line).mean() if len(line) > 1 else 1) for line in lines)
    arrays = []
    for name, variable in dataset.items():
        values = variable.transpose(*axes[::-1], ...).values.astype("<f8")
        data = base64.b64encode(values.nbytes.to_bytes(8, "little") + values.tobytes()).decode()
        count = np.prod(values.shape[len(axes) :], dtype=int)
        kind = f'type="Float64" NumberOfComponents="{count}" format="binary"'
        arrays.append(f'<DataArray Name="{name}" {kind}>{data}</DataArray>')
    return (
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">'
        f'<Piece Extent="{extent}"><PointData Scalars="mu">{"".join(arrays)}</PointData></Piece>'
        "</ImageData></VTKFile>\n"
    )
