"""VTKHDF as VTK writes it where it can, k-Wave as its manual describes it, and CF's attributes."""

import h5py
import numpy as np
import pytest
import xarray as xr

from metaid_fem.core.errors import InputError

T, X, Y, Z = 0.5 * np.arange(6), 2.0 * np.arange(5), 3.0 * np.arange(5), 7.0 * np.arange(4)


def signal(t, x, y, z=0):
    return 1000 * t + x + y / 100 + 13 * z


def assert_is_the_signal(field):
    times = (field.start + field.dt * np.arange(field.values.shape[0]))[:, None]
    points = field.as_points()
    assert points.values[:] == pytest.approx(signal(times, *points.points.T))


def vtkhdf(axes=(X, Y, Z), centre="PointData", **attributes):
    """VTK has no writer of images in time, but its reader checks this file below."""
    shifted = [(axis[1:] + axis[:-1]) / 2 if centre == "CellData" else axis for axis in axes]
    extent = [end for axis in axes for end in (0, len(axis) - 1)] + [0, 0] * (3 - len(axes))
    usual = {"Version": [2, 0], "WholeExtent": extent, "Origin": [0.0] * 3}
    usual |= {"Spacing": [2.0, 3, 7], "Direction": np.eye(3).ravel()}
    with h5py.File("u.vtkhdf", "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(usual | {"Type": np.bytes_("ImageData")} | attributes)
        t, *backwards = np.ix_(T, *shifted[::-1])
        root[f"{centre}/u"] = signal(t, *backwards[::-1])
        root["Steps/Values"] = T
        root["Steps"].attrs["NSteps"] = len(T)
    return "u.vtkhdf"


@pytest.mark.parametrize("centre", ["PointData", "CellData"])
@pytest.mark.parametrize("axes", [(X, Y), (X, Y, Z)])
def test_vtkhdf_tells_its_axes(load, axes, centre):
    assert_is_the_signal(load(vtkhdf(axes, centre)))


@pytest.mark.slow
@pytest.mark.stack
def test_vtk_reads_the_same_from_that_file(load):
    import pyvista
    from vtkmodules.vtkIOHDF import vtkHDFReader

    reader = vtkHDFReader()
    reader.SetFileName(vtkhdf())
    reader.Update()
    image, field = pyvista.wrap(reader.GetOutput()), load("u.vtkhdf")
    assert image["u"].reshape(image.dimensions, order="F") == pytest.approx(field.values[:1][0])
    assert image.spacing == field.dx


def test_a_mirrored_image_is_reversed(load):
    field = load(vtkhdf(Direction=np.diag([1.0, -1, 1]).ravel()))
    assert field.origin[2] == -12 and field.values[:1][0, 0, 0, 0] == pytest.approx(0.12)


@pytest.mark.parametrize(
    "attribute", [{"Type": "UnstructuredGrid"}, {"Direction": [0, 1, 0, -1, 0, 0, 0, 0, 1]}]
)
def test_other_vtkhdf_is_refused_by_name(load, attribute):
    with pytest.raises(InputError, match=next(iter(attribute))):
        load(vtkhdf(**attribute))


def kwave(name, values, **more):
    numbers = {"Nx": 5, "Ny": 5, "Nz": 1, "Nt": 6, "dt": 0.5, "dx": 2.0, "dy": 3.0}
    with h5py.File("k.h5", "w") as file:
        for key, value in (numbers | more).items():
            file[key] = np.reshape(value, (1, 1, -1))
        file[name], file["p_final"] = values, np.ones((1, 5, 5))
    return "k.h5"


PRESSURE = signal(T[:, None, None], X, Y[:, None])
SENSORS = np.array([0, 3, 7, 11, 14, 20, 22])


@pytest.mark.parametrize(
    ("name", "values", "more"),
    [
        ("p/1", PRESSURE[:, None], {}),
        ("p", PRESSURE.reshape(1, 6, 25), {}),
        ("p", PRESSURE.reshape(1, 6, 25)[..., SENSORS], {"sensor_mask_index": SENSORS + 1}),
    ],
)
def test_k_wave_with_a_cuboid_the_whole_grid_and_single_sensors(load, name, values, more):
    field = load(kwave(name, values, **more))
    assert_is_the_signal(field)
    assert field.units == ("m", "s")


@pytest.mark.parametrize(
    ("more", "cause"),
    [({"axisymmetric_flag": 1}, "axisymmetric_flag"), ({}, "where its sensors are")],
)
def test_k_wave_that_cannot_be_placed_is_refused(load, more, cause):
    with pytest.raises(InputError, match=cause):
        load(kwave("p", PRESSURE.reshape(1, 6, 25)[..., SENSORS], **more))


def test_the_attribute_axis_names_the_axes(load):
    axes = {"step": (T, "T"), "row": (Y, "Y"), "col": (X, "X")}
    coordinates = {name: (name, at, {"axis": letter}) for name, (at, letter) in axes.items()}
    xr.DataArray(PRESSURE, coordinates, list(axes), "u").to_netcdf("u.nc", engine="h5netcdf")
    assert_is_the_signal(load("u.nc"))


@pytest.mark.parametrize("encoding", [{}, {"units": "milliseconds since 2019-12-31"}])
@pytest.mark.slow
def test_snapshots_are_timed_by_their_dates(load, encoding):
    dates = np.datetime64("2020-01-01T10:00", "ns") + (1000 * T).astype("m8[ms]")
    u = xr.DataArray(PRESSURE, {"time": dates, "y": Y, "x": X}, name="u")
    names = [f"u{number}.nc" for number in (5, 3, 8, 1, 0, 4)]
    for n, name in enumerate(names):
        u[[n]].to_netcdf(name, engine="h5netcdf", encoding={"time": encoding if n % 2 else {}})
    field = load(names)
    assert field.dt == pytest.approx(0.5) and field.units[1] == "s"
    assert field.values[:] == pytest.approx(PRESSURE.transpose(0, 2, 1))


def test_a_guessed_order_says_what_it_would_change(metaid):
    t, x, y = np.ogrid[:20, :12, :12]
    with h5py.File("u.h5", "w") as file:
        file["hz"] = np.moveaxis(np.sin(0.5 * x + 0.3 * y - 0.4 * t), 0, -1)
    np.save("u.npy", np.sin(0.5 * x - 0.4 * t)[..., 0])
    swap = "A wrong order fits equally well: swapping x and y swaps mu_xx and mu_yy."
    spacings = ["--dt", 1, "--dx", 1]
    assert swap in metaid("inspect", "u.h5")
    assert swap in " ".join(metaid("identify", "u.h5", *spacings).split())
    assert "swapping t and x" in metaid("inspect", "u.npy")
    assert "swapping t and x" in metaid("identify", "u.npy", *spacings, status=2)
    assert "swapping t and x" in metaid("identify", "u.npy", "--axes", "tx", *spacings)
    np.savez("u.npz", u=np.load("u.npy"), t=t.ravel(), x=x.ravel())
    assert "wrong order" not in metaid("identify", "u.npz") + metaid("inspect", "u.npz")
