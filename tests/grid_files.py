"""Write a field u(t, x, y) in each gridded format. COMSOL's and MATLAB's own are imitated."""

import struct
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from scipy.io import savemat


def comsol_sheet(points, values, settings, *, csv=False, expression="p (Pa)", unit="mm"):
    """The text for `values` (setting, point), with headings such as "p (Pa) @ t=0.02"."""

    def cell(number):
        text = f"{number.real:.15G}" + f"{number.imag:+.15G}i" * bool(number.imag)
        return text.replace("NAN", "NaN")

    def line(cells):
        quoted = (f'"{cell}"' if "," in cell else cell for cell in cells)
        return ",".join(quoted) if csv else "".join(f"{cell:24} " for cell in cells)

    count, dimension = points.shape
    header = {"Model": "waves.mph", "Version": "COMSOL 6.1.0.252", "Date": "Mar 3 2024, 10:15"}
    header |= {"Dimension": dimension, "Nodes": count, "Expressions": len(settings)}
    header |= {"Description": "Pressure", "Length unit": unit}
    lines = [line([f"% {key}" + ":" * (not csv), str(text)]) for key, text in header.items()]
    names = [*("XYZ" if csv else "xyz")[:dimension], *(f"{expression} @ {s}" for s in settings)]
    lines.append("% " + line(names))
    lines += [line([*map(cell, row)]) for row in np.c_[points, values.T]]
    return "\n".join(lines) + "\n"


def add_matlab_table(name):
    """Put a `table` object first, and the workspace that holds its contents last."""

    def element(kind, payload):
        return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    def unnamed(kind, data_kind, values):
        shape = element(5, struct.pack("<ii", len(values), 1))
        return matrix(kind, shape, element(1, b""), element(data_kind, values.tobytes()))

    names = (element(1, text) for text in (b"notes", b"MCOS", b"table"))
    table = matrix(17, *names, unnamed(13, 6, np.uint32([0xDD000000, 2, 1, 1, 1, 1])))
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[:128] + table + whole[128:] + unnamed(9, 2, np.zeros(64, "u1")))


def nodes(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _bare(name, u, grid):
    np.save(name, u)
    t, x, y = (values[1] - values[0] for values in grid.values())
    return [name, "--axes", "txy", "--dt", f"{t}", "--dx", f"{x},{y}"]


def _hdf5(name, u, grid):
    with h5py.File(name, "w") as file:
        file.update({"u": u.T, **grid})


def _matlab(name, u, grid):
    savemat(name, {"u": u, **grid}, do_compression="packed" in name)
    add_matlab_table(name)


def _matlab_hdf5(name, u, grid):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, values in {"u": u, **grid}.items():
            file[key] = np.atleast_2d(values).T
            file[key].attrs["MATLAB_class"] = np.bytes_("double")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def _netcdf(name, u, grid):
    form = "NETCDF3_CLASSIC" if "classic" in name else "NETCDF4"
    with netCDF4.Dataset(name, "w", format=form) as file:
        for key, values in grid.items():
            file.createDimension(key, len(values))
            file.createVariable(key, "f8", key)[:] = values
        file.createVariable("u", "f8", tuple(grid))[:] = u


def _long(name, u, grid):
    rows = np.c_[nodes(*grid.values()), u.ravel()]
    np.savetxt(name, rows, "%.15g", ",", header="t,x,y,u", comments="")


def _comsol(name, u, grid):
    times = [f"t={t:.5G}" for t in grid["t"]]
    points, values = nodes(grid["x"], grid["y"]), u.reshape(len(u), -1)
    Path(name).write_text(comsol_sheet(points, values, times, csv=name.endswith("csv")))


def _points(name, u, grid):
    order = np.random.default_rng(0).permutation(u[0].size)
    x, y = nodes(grid["x"], grid["y"])[order].T
    np.savez(name, u=u.reshape(len(u), -1)[:, order], t=grid["t"], x=x, y=y)


def _snapshots(name, u, grid):
    for n, t in enumerate(grid["t"]):
        np.savez(f"{n}{name}", u=u[n], **grid | {"t": t})
    return sorted(f"{n}{name}" for n in range(len(u)))


_WRITERS = {
    "a.npy": _bare,
    "a.npz": lambda name, u, grid: np.savez(name, u=u, **grid),
    "packed.npz": lambda name, u, grid: np.savez_compressed(name, u=u, **grid),
    "points.npz": _points,
    "snapshot.npz": _snapshots,
    "a.h5": _hdf5,
    "a.mat": _matlab,
    "packed.mat": _matlab,
    "v73.mat": _matlab_hdf5,
    "a.nc": _netcdf,
    "classic.nc": _netcdf,
    "long.csv": _long,
    "comsol.txt": _comsol,
    "comsol.csv": _comsol,
}
FORMATS = list(_WRITERS)


def write(name, u, t, x, y):
    """Write one of `FORMATS`, and return the arguments that read it."""
    return _WRITERS[name](name, u, {"t": t, "x": x, "y": y}) or [name]
