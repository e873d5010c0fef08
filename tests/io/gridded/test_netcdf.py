"""What is missing in a NetCDF file is what the netCDF4 library, which wrote it, masks."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from metaid_fem.workflows.records import Reading
from metaid_fem.workflows.records import load as load_records


def as_record(array, **arguments):
    return load_records([array], Reading(**arguments)).stored()[0]


U = np.sin(np.arange(48.0)).reshape(8, 6)
PACKED = {"scale_factor": 1e-4, "add_offset": 0.5}
CASES = {
    "unwritten floats": ("f4", {}),
    "unwritten integers": ("i4", {"scale_factor": 1e-6}),
    "unwritten and packed": ("i2", PACKED),
    "own fill value": ("i2", {"_FillValue": np.int16(-9), **PACKED}),
    "two markers": ("f8", {"_FillValue": -9.0, "missing_value": U[1, 1]}),
    "range": ("f8", {"valid_range": [-0.9, 0.8]}),
    "least": ("f4", {"valid_min": np.float32(-0.5)}),
    "packed range": ("i2", {"valid_range": np.int16([-9000, 3415]), **PACKED}),
    "negative scale": ("i2", {"valid_max": np.int16(5000), "scale_factor": -1e-4}),
    "unsigned": (
        "i1",
        {"_FillValue": np.int8(-1), "_Unsigned": "true", "scale_factor": 0.01, "add_offset": -1.0},
    ),
}


def write(form, dtype, attributes, group=""):
    """Six of eight snapshots."""
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        for name, length in (("time", None), ("x", 6)):
            file.createDimension(name, length)
            file.createVariable(name, "f8", name)[:] = 0.5 * np.arange(length or 8)
        attributes = dict(attributes)
        fill = attributes.pop("_FillValue", None)
        u = file.createVariable(f"{group}u", dtype, ("time", "x"), fill_value=fill)
        u.setncatts(attributes)
        u[:6] = U[:6]


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT_OFFSET"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("ignore:variable 'u' has multiple fill values")
def test_missing_values_are_those_of_netcdf4(load, form, case):
    write(form, *CASES[case])
    with netCDF4.Dataset("a.nc") as file:
        expected = file["u"][:].astype(float).filled(np.nan)
    assert np.isnan(expected[6:]).all() and np.nanmax(np.abs(expected - U)) < 0.011
    assert np.allclose(load("a.nc").values, expected, equal_nan=True, atol=1e-6)
    with xr.open_dataarray("a.nc") as array:
        assert np.allclose(as_record(array).values, expected, equal_nan=True, atol=1e-6)


def test_a_range_in_unpacked_units(load):
    write("NETCDF4", "i2", {"valid_range": np.float32([-0.9, 0.8]), **PACKED})
    assert np.array_equal(np.isnan(load("a.nc").values[:6]), (U[:6] < -0.9) | (U[:6] > 0.8))


def test_small_waves_on_a_large_offset_survive(load):
    write("NETCDF4", "i2", {"scale_factor": np.float32(1e-4)})
    with netCDF4.Dataset("a.nc", "a") as file:
        file["u"].add_offset = np.float32(101325)
    assert load("a.nc").values[:6] - 101325 == pytest.approx(U[:6], abs=1e-4)


def test_a_group_uses_the_coordinates_above_it(load):
    write("NETCDF4", "f8", {}, "run/1/")
    field = load("a.nc", var="run/1/u")
    assert np.array_equal(field.values[:6], U[:6]) and (field.dt, *field.dx) == (0.5, 0.5)


def test_a_saturated_sample_outside_netcdf_is_a_value():
    counts = np.full((8, 6), -32767, "i2")
    assert np.array_equal(as_record(xr.DataArray(counts, dims=[*"tx"]), dt=1, dx=1).values, counts)
