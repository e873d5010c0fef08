"""A map as an xarray Dataset, and map.nc, which stores it as NetCDF-4."""

import io
import json
from pathlib import Path

import h5netcdf
import xarray as xr

from .._version import __version__
from ..core.law_map import LawMap
from .results import write_files

FORMAT_VERSION = 1
MAP = "map.nc"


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
    coordinates = {
        name: (name, values, described(name, time if name == "t" else length))
        for name, values in law_map.coordinates.items()
    }
    letters = {name: list("xyz"[: law_map.mu.shape[-1]]) for name in matrix}
    attributes = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "equation": law_map.equation,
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
    write_files(out, {MAP: stream.getvalue()})
