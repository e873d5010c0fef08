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


def to_dataset(found: LawMap, units: tuple[str | None, str | None] = (None, None)) -> xr.Dataset:
    """`units` are those of length and time, where they are known."""
    length, time = units
    axes, of_mu = tuple(found.coordinates), f"{length}2 {time}-2" if length and time else None
    matrix = ("i", "j") if found.is_matrix else ()

    def described(name: str, unit: str | None) -> dict[str, str]:
        return {"long_name": name} | ({"units": unit} if unit else {})

    finest = described("distance between the knots", time if found.over == "time" else length)
    variables = {
        "mu": (axes + matrix, found.mu, described("mu", of_mu)),
        "mu_stderr": (axes + matrix, found.stderr, described("standard error of mu", of_mu)),
        "resolution": (axes, found.resolution, finest),
        "residual": (axes, found.residual, described("residual relative to u_tt", None)),
    }
    coordinates = {
        name: (name, values, described(name, time if name == "t" else length))
        for name, values in found.coordinates.items()
    }
    letters = {name: list("xyz"[: found.mu.shape[-1]]) for name in matrix}
    attributes = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "equation": found.equation,
        "over": found.over,
        **{name: getattr(found, name) for name in ("wavelength", "period", "noise", "misfit")},
        "warnings": json.dumps([notice.to_dict() for notice in found.notices]),
    }
    return xr.Dataset(variables, {**coordinates, **letters}, attributes)


def write_map(out: Path, dataset: xr.Dataset) -> None:
    # HDF5 copes badly with a file system that is full or cannot lock, so it writes to memory.
    stream = io.BytesIO()
    with h5netcdf.File(stream, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
    write_files(out, {MAP: stream.getvalue()})
