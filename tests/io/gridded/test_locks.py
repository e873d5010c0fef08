"""HDF5's own file lock, with a `flock` that fails as it does on some network file systems."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import metaid_fem

SCRIPT = """
import h5py, pytest
from metaid_fem.io.hdf5_files import open_hdf5

with pytest.raises(OSError, match="lock"):
    h5py.File("plain.h5", "w")
with open_hdf5("a.h5", "w") as file:
    file["u"] = 7
with open_hdf5("a.h5") as file, open_hdf5("a.h5") as again:
    assert file["u"][()] == again["u"][()] == 7

import numpy as np
from metaid_fem.cli.main import main

t, x = np.ogrid[:60, :48]
np.savez("wave.npz", u=np.sin(0.5 * x - 0.4 * t), axes="tx", dt=1, dx=1)
assert main("map wave.npz --over time --out out".split()) == main(["inspect", "out/map.nc"]) == 0
"""


@pytest.mark.parametrize("number", [37, 524])
@pytest.mark.slow
def test_files_open_where_flock_fails(number):
    source = f"#include <errno.h>\nint flock(int f, int how) {{ errno = {number}; return -1; }}\n"
    Path("flock.c").write_text(source)
    subprocess.run(["cc", "-shared", "-fPIC", "flock.c", "-o", "flock.so"], check=True)
    environment = os.environ | {
        "LD_PRELOAD": str(Path("flock.so").absolute()),
        "PYTHONPATH": os.pathsep.join([str(Path(metaid_fem.__file__).parents[1]), *sys.path]),
    }
    environment.pop("HDF5_USE_FILE_LOCKING", None)
    subprocess.run([sys.executable, "-c", SCRIPT], env=environment, check=True, timeout=120)
