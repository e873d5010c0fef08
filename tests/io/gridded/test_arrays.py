"""Binary formats: each value must arrive at its own (t, x, y), with the file's spacings."""

import contextlib
import itertools
import pickle
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from metaid_fem.core.errors import InputError, TooLargeError
from metaid_fem.io.gridded import npy, snapshots
from metaid_fem.io.gridded.layout import Options
from metaid_fem.io.gridded.load import open_arrays

FILES = Path(__file__).parent / "files"
T, X, Y = 0.5 * np.arange(6), 1.0 + 2 * np.arange(5), 3.0 * np.arange(4)
U = 100 * T[:, None, None] + X[:, None] + Y / 100
GRID = {"t": T, "x": X, "y": Y}
SPACINGS = {"dt": 0.5, "dx": (2.0, 3.0)}


def check(field):
    assert np.asarray(field.values) == pytest.approx(U, abs=1e-4)
    assert (field.dt, *field.dx) == pytest.approx((0.5, 2, 3))


def codes(load):
    return [notice.code for notice in load.source.notices()]


def save_hdf5(name, arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)


WRITERS = {
    "a.npz": lambda name, arrays: np.savez(name, **arrays),
    "packed.npz": lambda name, arrays: np.savez_compressed(name, **arrays),
    "a.mat": savemat,
    "struct.mat": lambda name, arrays: savemat(name, {"s": {"run": arrays}}, do_compression=True),
    "a.h5": save_hdf5,
    "nested.h5": lambda name, arrays: save_hdf5(name, {f"a/{k}/{k}": v for k, v in arrays.items()}),
}


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("txy")])
@pytest.mark.parametrize("name", WRITERS)
def test_coordinates_tell_any_order_of_axes(load, name, order):
    WRITERS[name](name, {"u": np.einsum(f"txy->{order}", U[:, ::-1]), **GRID, "x": X[::-1]})
    check(load(name))
    assert load.source.layout.order == order and not codes(load)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("xarray-4.nc", ("m", "s")),
        ("xarray-classic.nc", ("m", "s")),
        ("xarray-counters.nc", (None, None)),
        ("struct-v73.mat", (None, None)),
    ],
)
def test_files_from_other_libraries(load, name, units):
    check(load(FILES / name))
    assert load.source.layout.units == units


@pytest.mark.parametrize(
    "numbers",
    [
        {"dt": 0.5, "dx": 2, "dy": 3},
        {"fs": 2, "dx": [2, 3]},
        {"t": np.datetime64("2020") + np.arange(6) * np.timedelta64(500, "ms"), "spacing": [2, 3]},
    ],
)
def test_spacings_from_numbers(load, numbers):
    np.savez("a.npz", u=U, axes="txy", **numbers)
    check(load("a.npz"))


def test_one_dx_serves_all_directions_and_says_so(load):
    np.savez("a.npz", u=U, axes="txy", dt=0.5, dx=2)
    assert load("a.npz").dx == (2, 2)
    assert ("dy", "2 from dx, as the file has no dy") in load.source.facts()


def test_lengths_in_two_units_are_converted(load):
    np.savez("a.npz", u=U, t_s=T, x_m=X, y_mm=1000 * Y)
    check(load("a.npz"))
    assert load.source.layout.units == ("m", "s")


def test_meshgrids_tell_the_axes_of_a_square(load):
    x, t = np.meshgrid(X, T[:5])
    savemat("a.mat", {"U": U[:5, :, 0].T, "X": x.T, "T": t.T})
    assert np.array_equal(load("a.mat").values, U[:5, :, 0])


@pytest.mark.parametrize(("unlimited", "expected"), [(True, []), (False, ["axes-assumed"])])
def test_meep_layout(load, unlimited, expected):
    with h5py.File("a.h5", "w") as file:
        shape = (5, 4, None) if unlimited else None
        file.create_dataset("hz", data=np.moveaxis(U, 0, -1), maxshape=shape)
    check(load("a.h5", **SPACINGS))
    assert codes(load) == expected


@pytest.mark.parametrize("dtype", ["i2", "u2", ">f4", ">i8", "c16"])
def test_types_of_number(load, dtype):
    np.save("a.npy", np.asfortranarray((100 * U).round().astype(dtype)))
    values = np.asarray(load("a.npy", axes="txy", **SPACINGS).values)
    assert values.dtype.kind == "f" and np.array_equal(values, (100 * U).round())
    assert codes(load) == ["real-part"] * (dtype == "c16")


def test_a_flag_prevails_and_says_so(load):
    np.savez("a.npz", u=U, **GRID)
    assert load("a.npz", dt=0.5).dt == 0.5 and not codes(load)
    assert load("a.npz", dt=7.0).dt == 7 and codes(load) == ["file-overridden"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["a.npz", "packed.npz", "a.h5"])
def test_any_crop_read_in_small_blocks_is_the_slice(load, monkeypatch, name, seed):
    monkeypatch.setattr(npy, "MAPPED_BYTES", 2000)
    monkeypatch.setattr(snapshots, "BLOCK_BYTES", (500, 500))
    rng = np.random.default_rng(seed)
    u, order = rng.normal(size=(23, 14, 11)), "".join(rng.permutation(list("txy")))
    WRITERS[name](name, {"u": np.einsum(f"txy->{order}", u).copy("CF"[seed % 2])})
    parts = [slice(rng.integers(3), -rng.integers(1, 3), rng.integers(1, 4)) for _ in "txy"]
    crop = ",".join(f"{a}={p.start}:{p.stop}:{p.step}" for a, p in zip("txy", parts, strict=True))
    field = load(name, crop=crop, axes=order, dt=1.0, dx=(1.0,))
    assert np.array_equal(field.values, u[tuple(parts)])
    assert np.array_equal(field.values[1:4], u[tuple(parts)][1:4])
    assert [field.dt, *field.dx] == [part.step for part in parts]


def with_value(value):
    u = U.copy()
    u[4, 1, 2] = value
    return u


REFUSALS = [
    ({"u": U, "v": U, **GRID}, r"u \(6 × 5 × 4\), v \(6 × 5 × 4\).*--var"),
    ({"u": U[:5, :, 0], "t": T[:5], "x": X}, "--axes tx or --axes xt"),
    ({"hz": U[:, :, 0]}, "--axes tx or --axes xt"),
    ({"u": U, **GRID, "dt": 0.7}, "several spacings of t: 0.5 from t; 0.7 from dt"),
    ({"u": U, **GRID, "t": [1, 3, 5, 9, 11, 13]}, r"from 5 to 9 at t\[3\]"),
    ({"u": U, **GRID, "x": [1, 3, 5, 5, 9]}, r"not evenly spaced.* at x\[3\]"),
    ({"u": U, "t": T, "x": X, "latitude": Y}, "degrees"),
    ({"u": U[0], "x": X, "y": Y, "dt": 0.5}, "include no time.*all snapshots"),
    ({"u": U, **GRID, "t": 1_700_000_000 * 10**9 + np.arange(6) * 500}, "nanoseconds.*--dt"),
    ({"u": U, "t": T, "lon": X, "lat": Y}, "degrees"),
    ({f"step{n}": U[0] for n in range(9)}, "stack them"),
    (GRID, "no array of numbers"),
]


@pytest.mark.parametrize(("arrays", "message"), REFUSALS, ids=[r[1] for r in REFUSALS])
def test_refusals(load, arrays, message):
    save_hdf5("a.h5", arrays)
    with pytest.raises(InputError, match=message):
        load("a.h5")


def test_a_fault_can_be_cropped_away(load):
    np.savez("a.npz", u=with_value(np.nan), **GRID | {"t": [0, 0.5, 1, 1.5, 7, 9]})
    assert np.array_equal(load("a.npz", crop="t=:4").values, U[:4])


def test_a_fill_value_is_missing(load):
    with h5py.File("a.h5", "w") as file:
        file.update({"u": with_value(-999), **GRID})
        file["u"].attrs["_FillValue"] = -999.0
    assert np.array_equal(load("a.h5").values, with_value(np.nan), equal_nan=True)


def test_lat_without_a_unit_is_a_length(load):
    np.savez("a.npz", u=U, t=T, x=X, lat=Y)
    check(load("a.npz"))


def test_a_missing_compression_filter_is_named(load):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("u", U.shape, float, compression=32099, allow_unknown_filter=True)
    with pytest.raises(InputError, match="filter 32099"):
        load("a.h5", axes="txy", **SPACINGS)


@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("name", [*WRITERS, "a.npy", "xarray-classic.nc", "struct-v73.mat"])
def test_truncated_files(load, name, share):
    if name in WRITERS:
        WRITERS[name](name, {"u": U})
    np.save("a.npy", U)
    whole = (FILES / name if (FILES / name).exists() else Path(name)).read_bytes()
    Path(name).write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match="truncated"):
        load(name, axes="txy", **SPACINGS)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled(load):
    np.savez("a.npz", u=U, dt=np.array(Trap()), **GRID)
    check(load("a.npz"))
    with h5py.File("a.h5", "w") as file:
        file.update({"u": U, **GRID})
        file["u"].attrs["dt"] = np.bytes_(pickle.dumps(Trap(), 0))
    check(load("a.h5"))
    np.save("a.npy", np.full((9, 9), Trap()))
    with pytest.raises(InputError, match="pickled"):
        load("a.npy")
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("name", ["a.h5", "a.npy"])
def test_a_huge_array_is_refused_from_its_header(load, name):
    shape = (10**5, 10**4, 10**4)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("u", shape, "f4", chunks=(8, 8, 8))
    with open("a.npy", "wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    tracemalloc.start()
    with pytest.raises(TooLargeError, match=r"40 TB.*--crop"):
        load(name, axes="txy", **SPACINGS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    assert load("a.h5", crop="t=:9,x=:8,y=:7", axes="txy", **SPACINGS).values.shape == (9, 8, 7)


def test_several_files_take_the_units_of_the_first():
    np.savez("a.npz", u=U, t_s=T, x_m=X, y_m=Y)
    np.savez("b.npz", u=U, t_ms=1000 * T, x_cm=100 * X, y_cm=100 * Y)
    np.savez("c.npz", u=U, **GRID)
    a, b, c = map(Path, ("a.npz", "b.npz", "c.npz"))
    with contextlib.ExitStack() as open_files:
        check(open_arrays([a, b], Options(), open_files)[1].wavefield())
        with pytest.raises(InputError, match="no unit"):
            open_arrays([a, c], Options(), open_files)
        with pytest.raises(InputError, match="twice"):
            open_arrays([a, a.absolute()], Options(), open_files)
