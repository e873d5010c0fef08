"""Arrays and DataArrays give the records that files give."""

import gc
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

from metaid_fem import open_field
from metaid_fem.core.errors import InputError, MetaidWarning
from metaid_fem.workflows.records import Reading, load_arguments

FILES = Path(__file__).parent / "files"
RNG = np.random.default_rng(0)
T, X, Y, F = (
    4 + 0.5 * np.arange(6),
    1.0 + 2 * np.arange(5),
    3.0 * np.arange(4),
    [1.0, 2, 3, 5, 8, 9],
)
U, POINTS = RNG.normal(size=(6, 5, 4)), RNG.uniform(size=(20, 2))
Z = U + 1j * U[::-1]


def as_record(u, dt=None, dx=None, points=None, tell=lambda _: None, **arguments):
    with load_arguments(u, Reading(dt=dt, dx=dx, **arguments), points) as records:
        for notice in records.notices:
            tell(notice)
        return records.stored()[0]


def assert_same(record, other):
    assert record.is_grid == other.is_grid
    assert np.allclose(record.values[:], other.values[:], equal_nan=True)
    assert record.points == pytest.approx(other.points)
    assert (record.dt, record.start) == pytest.approx((other.dt, other.start))
    assert record.units == other.units
    assert np.array_equal(record.frequencies, other.frequencies)


def test_a_plain_array_is_not_copied_and_its_mask_turns_with_it():
    field = as_record(U.T, 0.5, (2, 3), axes="yxt", mask=U[0].T > 0)
    assert np.shares_memory(field.values, U) and np.array_equal(field.values, U)
    cropped = as_record(U.T, 0.5, (2, 3), axes="yxt", mask=U[0].T > 0, crop="x=1::2")
    assert np.array_equal(cropped.mask, cropped.values[:][0] > 0) and cropped.dx == (4, 3)


def test_a_data_array_without_names_is_a_plain_array():
    assert_same(as_record(xr.DataArray(U), 0.5, (2, 3)), as_record(U, 0.5, (2, 3)))


def test_masked_values_are_nan():
    values = as_record(np.ma.masked_less(U, 0), 1, 1).values
    assert np.array_equal(np.isnan(values), U < 0)


def test_plain_arrays_by_frequency_and_at_points():
    assert as_record(Z[0], dx=1, frequency=2).values.shape == (1, 5, 4)
    field = as_record(Z, dx=1, frequency=F[::-1], crop="f=:2")
    assert np.array_equal(field.values[:], Z[1::-1]) and field.frequencies.tolist() == [8, 9]
    record = as_record(Z[0].ravel(), frequency=2, points=POINTS, mask=POINTS[:, 0] > 0.5)
    assert np.array_equal(record.values[:][0], Z[0].ravel()[POINTS[:, 0] <= 0.5])
    record = as_record(U.reshape(6, 20).T, 0.5, axes="pt", points=POINTS, frequency=7)
    assert not record.is_grid and record.frequencies is None


@pytest.mark.parametrize(
    ("u", "arguments", "message"),
    [
        (U, {"dx": 1, "frequency": 2}, "Add dt=S"),
        (U, {"dt": 1}, "Add dx=H"),
        (Z, {"dx": 1}, "Add frequency=F"),
        (Z, {"dx": 1, "frequency": [1, 2]}, "holds 6 frequencies"),
        (U[0], {"dt": 1, "points": POINTS}, r"shape \(4, d\)"),
        (U, {"dt": 1, "dx": 1, "axes": "tx"}, "does not fit"),
        (U, {"dt": 1, "dx": 1, "mask": U[0, 1:] > 0}, "The mask is 4 × 4"),
        (xr.DataArray(U, dims=[*"abc"]), {"dt": 1, "dx": 1}, "Add axes=txy or"),
        (xr.DataArray(U, dims=[*"txy"]), {"dx": 1}, "spacing of t.*Add dt=S"),
        (xr.Dataset({"a": ([*"txy"], U)}), {}, "one of its arrays: a"),
    ],
)
def test_refusals(u, arguments, message):
    with pytest.raises(InputError, match=message):
        as_record(u, **arguments)


STAMPS = np.datetime64("2020-01-01", "ns") + np.arange(6) * np.timedelta64(500, "ms")
METRES = {"x": ("x", X, {"units": "m"}), "y": ("y", 100 * Y[::-1], {"units": "cm"})}
SENSORS = {"x": ("sensor", POINTS[:, 0]), "y": ("sensor", POINTS[:, 1])}
ARRAYS = {
    "dates": xr.DataArray(U, {"time": STAMPS, **METRES}, ("time", "x", "y")).T,
    "attributes": xr.DataArray(U, dims=("t", "z", "x"), attrs={"dt": 0.5, "dx": 2, "dz": 3}),
    "sensors": xr.DataArray(U.reshape(6, 20), {"t": T, **SENSORS}, ("t", "sensor")),
    "spectrum": xr.DataArray(Z, {"f": ("f", F, {"units": "MHz"}), **METRES}, [*"fxy"]),
    "one frequency": xr.DataArray(Z[0], {"frequency": 3.0, **METRES}, [*"xy"]),
    "valid range": xr.DataArray(U, {"t": T, **METRES}, [*"txy"], attrs={"valid_min": -1.0}),
}


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
@pytest.mark.parametrize("name", ARRAYS)
def test_a_data_array_its_file_and_the_opened_file_agree(load, name):
    # Older versions of xarray write complex values only when told to.
    is_complex = ARRAYS[name].dtype.kind == "c"
    ARRAYS[name].rename("u").to_netcdf("a.nc", engine="h5netcdf", invalid_netcdf=is_complex)
    record = load("a.nc")
    assert_same(as_record(ARRAYS[name]), record)
    with open_field("a.nc") as opened, xr.open_dataarray("a.nc", engine="h5netcdf") as theirs:
        assert_same(as_record(opened), record)
        assert_same(as_record(theirs), record)


def test_the_arguments_prevail_over_a_data_array_and_say_so():
    notices = []
    field = as_record(ARRAYS["dates"], dt=7, crop="t=::2", tell=notices.append)
    assert field.dt == 14 and [notice.code for notice in notices] == ["file-overridden"]
    assert np.array_equal(field.values[:], U[::2, :, ::-1])


def test_an_opened_file_has_dimensions_coordinates_and_units():
    with open_field(FILES / "xarray-classic.nc", crop="x=1:") as u:
        assert u.dims == ("t", "x", "y") and u.name == "eta"
        assert (u.t.units, u.x.units) == ("s", "m")
        exact = 100 * u.t + u.x + u.y / 100
        for part in (
            {},
            {"t": 2},
            {"t": slice(None, None, -2), "y": 1},
            {"t": [4, 1], "x": [0, 2]},
        ):
            assert u.copy().isel(part).values == pytest.approx(exact.isel(part).values, abs=1e-4)


@pytest.mark.slow
def test_opening_reads_little_warns_and_leaves_no_file_open():
    np.savez("a.npz", u=np.ones((4000, 100, 100), "f4"), dt=1, dx=1, axes="txy")
    tracemalloc.start()
    with pytest.warns(MetaidWarning, match="file-overridden"):
        u = open_field("a.npz", dt=2)
    assert u[:, 5, 5].values.sum() == 4000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < u.nbytes / 3
    del u
    gc.collect()
    assert not [file for file in psutil.Process().open_files() if file.path.endswith("a.npz")]
