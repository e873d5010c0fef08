"""Write the files of this folder with the libraries that users write theirs with.

It needs xarray, netCDF4, pandas and hdf5storage, which the tests do not. All files hold
u = 100 t + x + y/100, at t = 0, 0.5, ... 2.5 s, x = 1, 3, ... 9 m and y = 0, 3, 6, 9 m.
"""

import hdf5storage
import numpy as np
import pandas as pd
import xarray as xr

t, x, y = 0.5 * np.arange(6), 1.0 + 2 * np.arange(5), 3.0 * np.arange(4)
u = 100 * t[:, None, None] + x[:, None] + y / 100
metres = {"units": "m"}

dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(t, "s")
coordinates = {"time": dates, "x": ("x", x, metres), "y": ("y", y, metres)}
data = xr.Dataset({"eta": (("time", "x", "y"), u), "depth_map": (("x", "y"), u[0])}, coordinates)
data = data.transpose("time", "y", "x").isel(y=slice(None, None, -1))
packed = {
    "eta": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 100.0, "_FillValue": -32768}
}
data.to_netcdf("xarray-4.nc", encoding=packed)
data.to_netcdf("xarray-classic.nc", format="NETCDF3_CLASSIC", encoding=packed)

counters = {"n": 10 * np.arange(6), "t": ("n", t), "x": ("i", x), "y": ("j", y)}
xr.Dataset({"u": (("j", "n", "i"), u.transpose(2, 0, 1))}, counters).to_netcdf("xarray-counters.nc")

struct = {"Ez": u.transpose(2, 1, 0).astype("f4"), "grid": {"x": x, "y": y}, "t": t, "note": "a"}
hdf5storage.savemat("struct-v73.mat", {"run": struct}, store_python_metadata=False)
