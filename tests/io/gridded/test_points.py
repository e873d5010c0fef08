"""Scattered and uneven places, and masks: each value must stay with its own place."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy.io import savemat

from metaid_fem.core.errors import InputError
from metaid_fem.data.field import Grid, Points
from metaid_fem.io.gridded.masks import mask_variable

T = 0.5 * np.arange(6)
POINTS = np.random.default_rng(0).uniform(0, 9, (40, 2)).round(4)
X, Y = 1.0 + 2 * np.arange(9), 3.0 * np.arange(8)
NODES = np.stack(np.meshgrid(X, Y, indexing="ij"), axis=-1).reshape(-1, 2)


def signal(points):
    return 1000 * T[:, None] + points @ [1, 0.01, 7][: points.shape[1]]


def check(record, kind, count):
    assert type(record.geometry) is kind and record.dt == 0.5
    record = record.as_points()
    assert len(record.points) == count
    assert record.values[:] == pytest.approx(signal(record.points))


def write_table(points, headings="t,sensor,x,y,u"):
    rows = [
        (t, n, *p, u)
        for t, row in zip(T, signal(points), strict=True)
        for n, (p, u) in enumerate(zip(points, row, strict=True))
    ]
    np.savetxt(
        "a.csv",
        np.random.default_rng(1).permutation(rows),
        "%.12g",
        ",",
        header=headings,
        comments="",
    )


@pytest.mark.parametrize(
    "places",
    [
        {"x": POINTS[:, 0], "y": POINTS[:, 1]},
        {"x_m": POINTS[:, 0], "y_cm": 100 * POINTS[:, 1]},
        {"x": POINTS[:, 0], "y": POINTS[:, 1], "z": np.full(40, 2.0)},
        {"points": POINTS},
        {"positions": POINTS.T},
    ],
    ids=lambda places: ",".join(places),
)
@pytest.mark.parametrize("order", ["tp", "pt"])
def test_sensors_in_arrays(load, places, order):
    np.savez("a.npz", u=np.einsum(f"tp->{order}", signal(POINTS)), t=T, **places)
    check(load("a.npz"), Points, 40)
    check(load("a.npz", axes=order, crop="p=10:"), Points, 30)
    assert not load.source.notices()


def test_sensors_on_a_narrow_strip_are_no_row(load):
    np.savez("a.npz", u=signal(POINTS * [20, 1]), t=T, points=POINTS * [20, 1])
    check(load("a.npz"), Points, 40)


def test_sensors_at_one_frequency(load):
    np.savez("a.npz", u=1j * signal(POINTS)[0], x=POINTS[:, 0], y=POINTS[:, 1], frequency=3)
    record = load("a.npz")
    assert np.array_equal(record.values[:], 1j * signal(record.points)[:1])
    assert record.frequencies.tolist() == [3]


def test_sensors_in_a_long_table(load):
    write_table(POINTS)
    check(load("a.csv"), Points, 40)
    write_table(np.c_[POINTS, POINTS[::-1, 0]], "t,sensor,x,y,z,u")
    check(load("a.csv"), Points, 40)


def test_a_sensor_that_lacks_a_time_is_named(load):
    write_table(POINTS)
    Path("a.csv").write_text("".join(Path("a.csv").read_text().splitlines(True)[:-1]))
    with pytest.raises(InputError, match=r"No row gives t = .*, x = .*, y = .*truncated"):
        load("a.csv")


def test_a_round_sample_in_a_long_table_is_a_grid_with_gaps(load):
    inside = np.hypot(*(NODES - NODES.mean(axis=0)).T) < 10.6
    write_table(NODES[inside])
    field = load("a.csv")
    assert field.dx == (2, 3) and np.array_equal(~np.isnan(field.values[:][0]).ravel(), inside)
    assert field.values[:].reshape(6, -1)[:, inside] == pytest.approx(signal(NODES[inside]))


def test_points_that_fill_a_grid_become_one(load):
    points = np.random.default_rng(0).permutation(NODES)[3:]
    np.savez("a.npz", u=signal(points), t=T, points=points)
    check(load("a.npz"), Grid, 69)


def test_a_hexagonal_lattice_is_no_grid_with_gaps(load):
    points = NODES + np.c_[NODES[:, 1] / 3 % 2, np.zeros(72)]
    write_table(points)
    check(load("a.csv"), Points, 72)


@pytest.mark.parametrize(("x", "kind"), [(X**1.5, Points), (np.delete(X, 4), Grid)])
def test_an_uneven_axis(load, x, kind):
    points = np.stack(np.meshgrid(x, Y[:7], indexing="ij"), axis=-1)
    np.savez("a.npz", u=signal(points.reshape(-1, 2)).reshape(6, -1, 7), t=T, x=x, y=Y[:7])
    check(load("a.npz"), kind, 7 * len(x))
    assert "unevenly spaced" in dict(load.source.facts())["x"]


def test_a_slanted_row_of_sensors_is_a_line_with_its_true_spacing(load):
    np.savez("a.npz", u=signal(X[:, None]), t=T, x=0.6 * X, y=5 - 0.8 * X)
    field = load("a.npz")
    assert field.dx == pytest.approx((2,)) and np.array_equal(field.values[:], signal(X[:, None]))


def test_a_row_of_sensors_on_rough_ground_stays_a_line(load):
    np.savez("a.npz", u=signal(X[:, None]), t=T, x=X, height=0.1 * np.sin(X))
    check(load("a.npz"), Grid, 9)


MASK = np.random.default_rng(2).random((8, 9)) < 0.3


def write_hdf5(name):
    with h5py.File(name, "w") as file:
        file.update({"mask": MASK, "other": np.ones((8, 9))})


MASKS = {
    "m.npy": lambda name: np.save(name, MASK),
    "turned.npy": lambda name: np.save(name, 255 * MASK.T),
    "m.npz": lambda name: np.savez(name, outside=MASK, x=X, y=Y),
    "m.mat": lambda name: savemat(name, {"m": MASK}),
    "m.h5": write_hdf5,
    "m.nc": lambda name: xr.DataArray(MASK.T, dims=("x", "y"), name="m").to_netcdf(name),
    "m.csv": lambda name: np.savetxt(name, MASK, "%d", ","),
    "m.txt": lambda name: np.savetxt(name, MASK, "%s"),
    "m.png": lambda name: Image.fromarray(MASK).convert("RGB").save(name),
}


@pytest.mark.parametrize("name", MASKS)
def test_a_mask_is_turned_cropped_and_reversed_with_its_field(load, name):
    MASKS[name](name)
    np.savez("a.npz", u=np.multiply.outer(MASK, 1 + T), t=T, x=X[::-1], y=Y)
    load("a.npz", crop="x=1:,y=:7:2")
    field = load.source.wavefield(mask_variable(Path(name)))
    assert field.mask.shape == (8, 4) and np.array_equal(field.mask, field.values[:][0] == 1)


def test_a_mask_over_points(load):
    np.savetxt("m.txt", POINTS[:, 0] > 4, "%d")
    assert np.array_equal(mask_variable(Path("m.txt")).whole().ravel(), POINTS[:, 0] > 4)
    np.savez("a.npz", u=signal(POINTS), t=T, points=POINTS)
    load("a.npz")
    record = load.source.wavefield(mask_variable(Path("m.txt")))
    assert np.array_equal(record.points, POINTS[POINTS[:, 0] <= 4])
    check(record, Points, len(record.points))


@pytest.mark.parametrize(
    ("mask", "message"), [(MASK[1:], "is 7 × 9, and the field is 8 × 9"), (MASK * X, "more values")]
)
def test_a_mask_that_does_not_fit_is_refused(load, mask, message):
    np.save("m.npy", mask)
    np.savez("a.npz", u=np.multiply.outer(MASK, 1 + T), t=T, x=X, y=Y)
    load("a.npz")
    with pytest.raises(InputError, match=message):
        load.source.wavefield(mask_variable(Path("m.npy")))


@pytest.mark.parametrize(
    ("delimiter", "cell"),
    [
        (",", "{0.real:.9f}{0.imag:+.9f}i"),
        (",", "({0.real:.9e}{0.imag:+.9e}j)"),
        (" ", "{0.real:.9f} + {0.imag:.9f}i"),
        (";", "{0.real:.9f}{0.imag:+.9f}i"),
    ],
)
def test_a_table_with_complex_cells(load, delimiter, cell):
    points = np.random.default_rng(1).uniform(size=(30, 2))
    values = np.exp(1j * points @ [3, 4])
    cells = [cell.format(value).replace("+ -", "- ") for value in values]
    rows = [["x", "y", "u"], *([*map(str, p), c] for p, c in zip(points, cells, strict=True))]
    text = "\n".join(map(delimiter.join, rows))
    Path("a.csv").write_text(text.replace(".", ",") if delimiter == ";" else text)
    field = load("a.csv", frequency=(2.0,))
    assert field.values[:][0] == pytest.approx(values) and field.points == pytest.approx(points)


@pytest.mark.parametrize("cell", ["0.5+2.0*I", "0.5 mV", "0.5∠30"])
def test_a_column_of_almost_numbers_is_not_passed_over(load, cell):
    Path("a.csv").write_text("".join(f"{n / 7},{n % 5 / 3},{cell}\n" for n in range(30)))
    with pytest.raises(InputError, match="Column 3 holds cells such as"):
        load("a.csv", frequency=(2.0,))
