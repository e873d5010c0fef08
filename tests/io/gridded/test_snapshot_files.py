"""One file per snapshot is one record, and several whole records stay several."""

import contextlib
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from metaid_fem.core.errors import InputError
from metaid_fem.data.field import snapshots
from metaid_fem.io.gridded.layout import Options
from metaid_fem.io.gridded.load import open_arrays
from metaid_fem.workflows.open_field import open_field
from metaid_fem.workflows.records import Reading
from metaid_fem.workflows.records import load as load_records

T, X, Y = 0.5 * np.arange(12), 1.0 + 2 * np.arange(5), 3.0 * np.arange(4)
U = 100 * T[:, None, None] + X[:, None] + Y / 100
FLAGS = {"dt": 0.5, "dx": (2.0, 3.0)}


def netcdf(name, n):
    coordinates = {"time": T[n : n + 1], "x": X, "y": Y}
    xr.DataArray(U[n : n + 1], coordinates, name="u").T.to_netcdf(name, engine="scipy")


def hdf5(name, n):
    with h5py.File(name, "w") as file:
        file["u"] = U[n]
        file.attrs.update(time=T[n], dt=0.001, dx=2, dy=3)


def table(name, n):
    rows = [(x, y, U[n, i, j]) for i, x in enumerate(X) for j, y in enumerate(Y)]
    np.savetxt(name, rows, delimiter=",", header="x,y,u", comments="")


SERIES = {
    "u{}.npy": (lambda name, n: np.save(name, U[n]), {"axes": "xy", **FLAGS}),
    "turned_{}.npy": (lambda name, n: np.save(name, U[n].T), {"axes": "yxt", **FLAGS}),
    "run2/{}.npz": (lambda name, n: np.savez(name, u=U[n], x=X, y=Y, t=T[n]), {}),
    "u{}.mat": (lambda name, n: savemat(name, {"u": U[n].T, "x": X, "y": Y}), {"dt": 0.5}),
    "u{}.h5": (hdf5, {"axes": "txy"}),
    "u{}.nc": (netcdf, {}),
    "u{}.csv": (table, {"dt": 0.5}),
    "bare{}.txt": (lambda name, n: np.savetxt(name, U[n]), {"axes": "xy", **FLAGS}),
}


def write(pattern, numbers=range(12)):
    """The names, in a shell's order."""
    Path(pattern).parent.mkdir(exist_ok=True)
    for n in numbers:
        SERIES[pattern][0](pattern.format(n), n)
    return sorted(pattern.format(n) for n in numbers)


@pytest.mark.parametrize("frequency", [None, (3.0,)])
@pytest.mark.parametrize("pattern", SERIES)
def test_snapshots_are_ordered_by_their_numbers(load, pattern, frequency):
    field = load(write(pattern), frequency=frequency, **SERIES[pattern][1])
    assert field.values[:] == pytest.approx(U) and (field.dt, *field.dx) == (0.5, 2, 3)
    assert not load.source.notices()


def test_decimal_numbers_and_snapshots_of_a_line(load):
    for t, u in zip(T, U[:, :, 0], strict=True):
        np.save(f"line_t{t * 2.5:g}.npy", u)
    field = load(list(Path().glob("*.npy")), dt=0.5, dx=(2.0,), crop="t=1::2")
    assert np.array_equal(field.values, U[1::2, :, 0]) and field.dt == 1


def test_the_times_in_the_files_come_before_their_names(load):
    for n in range(12):
        np.savez(f"u{5 * n % 12}.npz", u=U[n], x=X, y=Y, t=T[n])
    assert np.array_equal(load(list(Path().glob("*.npz"))).values, U)


@pytest.mark.parametrize(
    ("arrays", "flags"),
    [
        ({"u": U[:, :, 0]}, {"axes": "tx", "dt": 0.5, "dx": (2.0,)}),
        ({"u": U[:, :, 0], "t": T, "x": X}, {}),
        ({"u": U[:, :, 0], "x": X, "time": 7}, {"dt": 0.5}),
        ({"ez": U}, {"axes": "txy", **FLAGS}),
        ({"u": 1j * U[0], "x": X, "y": Y, "frequency": 3}, {}),
    ],
)
def test_whole_records_stay_apart(arrays, flags):
    paths = [Path(f"shot{n}.npz") for n in range(5)]
    for path in paths:
        np.savez(path, **arrays)
    with contextlib.ExitStack() as open_files:
        assert [s.path for s in open_arrays(paths, Options(**flags), open_files)] == paths
    with pytest.raises(InputError, match="record of its own"):
        open_field(paths, **flags)


def test_bare_matrices_may_be_either(load):
    with pytest.raises(InputError, match=r"--axes tx or --axes xt.*one snapshot.*--axes xy"):
        load(write("u{}.npy"), **FLAGS)


@pytest.mark.parametrize("pattern", ["u{}.npy", "u{}.nc"])
def test_a_missing_snapshot_is_named(load, pattern):
    with pytest.raises(InputError, match=r"at \S*u8\.n"):
        load(write(pattern, [*range(7), *range(8, 12)]), **SERIES[pattern][1])


@pytest.mark.parametrize(
    ("name", "arrays", "message"),
    [
        ("run2/12.npz", {"u": U[0, 1:], "x": X[1:]}, "12.npz: u is 4 × 4, and 5 × 4 in"),
        ("run2/12.npz", {"u": U[0], "x": X + 1}, "12.npz: Its coordinates are not those"),
        ("run2/eps0.npz", {"u": U[0], "x": X}, "differs from .* in more than the numbers"),
    ],
)
def test_a_stranger_among_the_snapshots_is_named(load, name, arrays, message):
    names = write("run2/{}.npz")
    np.savez(name, y=Y, t=6.0, **arrays)
    with pytest.raises(InputError, match=message):
        load([*names, name])


def test_the_checksum_covers_every_snapshot():
    def checksum():
        with load_records(list(Path().glob("*.npy")), Reading(axes="xy", **FLAGS)) as records:
            return records.entries(hashed=True)[0]["sha256"]

    write("u{}.npy")
    before = checksum()
    np.save("u7.npy", -U[7])
    assert checksum() != before


def test_memory_is_that_of_a_few_snapshots_whatever_the_length():
    snapshot, peaks = np.ones((512, 512), "f4"), []
    for count in (12, 120):
        for n in range(count):
            np.save(f"u{n}.npy", snapshot)
        tracemalloc.start()
        with load_records(list(Path().glob("*.npy")), Reading(axes="xy", **FLAGS)) as records:
            [field] = records.stored(streamed=True)
            total = sum(block.sum(dtype=float) for _, block in snapshots(field, copy=False))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == count * snapshot.size
    assert peaks[1] < 16 * snapshot.nbytes and peaks[1] < peaks[0] + snapshot.nbytes
