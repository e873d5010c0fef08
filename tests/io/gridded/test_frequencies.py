"""Complex fields: each amplitude must arrive at its own frequency and place."""

import contextlib
import itertools
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from scipy.io import savemat

from metaid_fem.core.errors import InputError
from metaid_fem.io.gridded.layout import Options
from metaid_fem.io.gridded.load import open_arrays

F, X, Y = np.array([2.0, 2.5, 4.0, 7.0]), 1.0 + 2 * np.arange(6), 3.0 * np.arange(5)
U = (100 * F[:, None, None] + X[:, None]) + 1j * Y
GRID = {"x": X, "y": Y}


def check(field, rows=slice(None), units=(None, None)):
    assert np.array_equal(field.values[:], U[rows])
    assert field.frequencies == pytest.approx(F[rows])
    assert (*field.dx, *field.units) == (2, 3, *units)


def codes(load):
    return [notice.code for notice in load.source.notices()]


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("fxy")])
def test_many_frequencies_in_any_order_of_axes_and_rows(load, order):
    rows = [2, 0, 3, 1]
    np.savez("a.npz", E=np.einsum(f"fxy->{order}", U[rows]), f_GHz=F[rows], x_mm=X, y_mm=Y)
    check(load("a.npz"), units=("mm", "ns"))
    assert load.source.layout.order == order and not codes(load)


@pytest.mark.parametrize("compressed", [False, True])
def test_one_frequency_from_matlab(load, compressed):
    x, y = np.meshgrid(X, Y)
    savemat(
        "a.mat", {"p": U[1].T, "xGrid": x, "yGrid": y, "frequency": F[1]}, do_compression=compressed
    )
    check(load("a.mat"), slice(1, 2))
    assert not codes(load)


def test_the_order_of_a_square_is_assumed_with_a_warning(load):
    np.savez("a.npz", p=U[0, :5], xGrid=X[:5], yGrid=Y, frequency=2.0)
    assert np.array_equal(load("a.npz").values, U[:1, :5]) and codes(load) == ["axes-assumed"]
    assert np.array_equal(load("a.npz", axes="yx").values[:][0], U[0, :5].T) and not codes(load)


def compound(names):
    def write(file):
        file["u"] = np.rec.fromarrays([U.real, U.imag], names=names)

    return write


def pair(real, imaginary):
    return lambda file: file.update({real: U.real, imaginary: U.imag})


@pytest.mark.parametrize(
    "write",
    [
        *map(compound, ["r,i", "real,imag", "Re,Im"]),
        *(pair(*names.split()) for names in ["ez.r ez.i", "re im", "E_real E_imag", "pRe pIm"]),
        pair("run/real", "run/imag"),
    ],
)
def test_parts_are_joined(load, write):
    with h5py.File("a.h5", "w") as file:
        write(file)
        file.update({"freq": F, **GRID})
    check(load("a.h5"))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_complex_numbers_as_netcdf4_writes_them(load, form):
    with netCDF4.Dataset("a.nc", "w", format=form, auto_complex=True) as file:
        for name, values in {"frequency": F, **GRID}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["frequency"].units = "kHz"
        file.createVariable("u", "c16", ("frequency", "x", "y"))[:] = U
    check(load("a.nc"), units=(None, "ms"))


def test_a_part_can_still_be_named(load):
    with h5py.File("a.h5", "w") as file:
        file.update({"ez.r": U.real, "ez.i": U.imag, "t": np.arange(4.0), **GRID})
    assert np.array_equal(load("a.h5", var="ez.i").values, U.imag) and not codes(load)
    assert np.array_equal(load("a.h5").values, U.real) and codes(load) == ["real-part"]


def test_omega_is_divided_and_rows_without_a_positive_frequency_are_dropped(load):
    np.savez("a.npz", u=np.r_[U[:3], U], omega=2 * np.pi * np.r_[-2, -1, 0, F], **GRID)
    check(load("a.npz"))


def test_the_flag_gives_picks_or_overrides(load):
    np.savez("bare.npz", u=U[2], **GRID)
    check(load("bare.npz", frequency=(4.0,)), slice(2, 3))
    np.savez("many.npz", u=U, f_Hz=F, **GRID)
    check(load("many.npz", frequency=(4.0,)), slice(2, 3), (None, "s"))
    check(load("many.npz", crop="f=1:3"), slice(1, 3), (None, "s"))
    np.savez("wrong.npz", u=U[2], frequency_Hz=9, **GRID)
    check(load("wrong.npz", frequency=(4.0,)), slice(2, 3))
    assert codes(load) == ["file-overridden"]


def test_a_line_at_one_frequency(load):
    np.savez("a.npz", u=U[0, :, 1], x=X, frequency=2, mu=np.eye(2))
    field = load("a.npz")
    assert np.array_equal(field.values, U[:1, :, 1]) and field.dx == (2,)


def test_a_real_field_is_harmonic_only_if_the_flags_say_so(load):
    np.savez("a.npz", u=U[0].real, frequency=2, **GRID)
    with pytest.raises(InputError, match="not its magnitude, give --axes xy --frequency F"):
        load("a.npz")
    assert load("a.npz", axes="xy", frequency=(2.0,)).values.dtype.kind == "c"


@pytest.mark.parametrize(
    ("arrays", "flags", "message"),
    [
        ({"u": U[0], **GRID}, {}, "does not give the frequency of u. Add --frequency"),
        ({"u": U, **GRID}, {"axes": "fxy", "frequency": (1.0,)}, "holds 4 frequencies"),
        ({"u": U, "f": F, **GRID}, {"frequency": (3.0,)}, "the nearest is 2.5"),
        ({"u": U, "f": [1, 2, 2, 3], **GRID}, {}, "distinct"),
        ({"u": U, "f": F, **GRID}, {"axes": "ftx"}, "must hold t for time or f"),
    ],
)
def test_refusals(load, arrays, flags, message):
    np.savez("a.npz", **arrays)
    with pytest.raises(InputError, match=message):
        load("a.npz", **flags)


def test_further_files_take_the_frequency_unit_of_the_first():
    np.savez("1.npz", u=U[0], frequency_kHz=2, **GRID)
    np.savez("2.npz", u=U[1], frequency_Hz=2500, **GRID)
    with contextlib.ExitStack() as open_files:
        _, second = open_arrays([Path("1.npz"), Path("2.npz")], Options(), open_files)
        check(second.wavefield(), slice(1, 2), (None, "ms"))


def rows_of(*columns):
    table = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)])
    return "".join(
        ",".join(map(str, row)) + "\n" for row in np.random.default_rng(0).permutation(table)
    )


@pytest.mark.parametrize("parts", ["re,im", "Re(E),Im(E)", "p_real [Pa],p_imag [Pa]"])
def test_long_tables(load, parts):
    rows = rows_of(X[:, None], Y, F[:, None, None], U.real, U.imag)
    Path("a.csv").write_text(f"x (mm),y (mm),Frequency (MHz),{parts}\n{rows}")
    check(load("a.csv"), units=("mm", "µs"))


def test_a_table_of_one_frequency_tells_it_in_a_column_or_in_its_title(load):
    Path("a.csv").write_text("f_Hz,x,y,re,im\n" + rows_of(2.0, X[:, None], Y, U[0].real, U[0].imag))
    check(load("a.csv"), slice(1), (None, "s"))
    rows = rows_of(X[:, None], Y, U[0].real, U[0].imag)
    Path("a.csv").write_text(f"# Frequency: 2 GHz\nx,y,re,im\n{rows}")
    check(load("a.csv"), slice(1), (None, "ns"))
