"""The command on each format: whole, damaged, or of a kind that it does not read."""

import gzip
import json
import pickle
import wave
from pathlib import Path

import numpy as np
import pytest
from exact_waves import MU, plane_waves
from grid_files import FORMATS, write
from PIL import Image
from scipy.io import savemat
from series_files import DRAWS

from metaid_fem.cli.main import main

WAVES = [(0.5, 0.1), (-0.2, 0.6), (0.4, -0.5), (-0.6, -0.3)]


def arguments(name, shape):
    u = plane_waves(shape, MU[2], WAVES)
    return write(name, u, *(0.5 * np.arange(length) for length in shape))


@pytest.mark.parametrize("name", FORMATS)
def test_one_wave_gives_one_matrix(name, capsys):
    assert main(["identify", *arguments(name, (30, 26, 28)), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert np.array(result["mu"]) == pytest.approx(MU[2], abs=1e-4)
    assert not result["warnings"]


def damaged(whole, rng):
    """Cut, or with a few bytes changed, dropped or repeated, often near the start."""
    reach = len(whole) if rng.random() < 0.5 else min(len(whole), 600)
    start, length = rng.integers(reach), rng.integers(1, 9)
    letters = rng.choice(list(b"0123456789,.-e \n@%i="), length).astype("u1").tobytes()
    middle = [None, rng.bytes(length), letters, b"", 2 * whole[start : start + 40 * length]]
    middle = middle[rng.integers(len(middle))]
    return whole[:start] + (b"" if middle is None else middle + whole[start + length :])


# HDF5's and SciPy's compiled parsers may crash on a changed byte, so those files are only cut.
OURS = [name for name in FORMATS if not name.endswith((".h5", ".mat", "a.nc"))]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_file_gives_a_result_or_one_message(name, capsys):
    words, rng = arguments(name, (8, 9, 10)), np.random.default_rng(FORMATS.index(name))
    path, statuses = Path(words[0] if len(words) != 8 else words[3]), []
    whole = path.read_bytes()
    for _ in range(2 * DRAWS if name in OURS else 5):
        path.write_bytes(damaged(whole, rng) if name in OURS else whole[: rng.integers(len(whole))])
        statuses.append(main(["identify", *words, "--json"]))
        out, err = capsys.readouterr()
        if statuses[-1]:
            assert statuses[-1] == 2 and not out
            assert err.startswith("metaid: error: ") and err.count("\n") == 1
        else:
            assert "mu" in json.loads(out)
    assert 2 in statuses


def sound(name):
    with wave.open(name, "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(400))


def raw(content):
    return lambda name: Path(name).write_bytes(content)


FOREIGN = [
    ("shot.dat", raw("C 1 CLIENT".ljust(3200).encode("cp500") + bytes(400)), "SEG-Y"),
    ("shot.sgy", raw(b" " * 3200 + bytes(4000)), "SEG-Y"),
    ("shot.dat", raw(b"\x55\x3a\x01\x00" + bytes(400)), "SEG-2"),
    ("day.001", raw(b"000001D STAT 00BHZXX" + bytes(492)), "SEED"),
    ("line.DZT", raw(bytes(range(256)) * 4), "ground radar"),
    ("IM0001", raw(bytes(128) + b"DICM" + bytes(99)), "DICOM"),
    ("liver.nii.gz", raw(gzip.compress(bytes(344) + b"n+1\0")), "NIfTI"),
    ("scan.nrrd", raw(b"NRRD0004\nsizes: 2 2\nencoding: ascii\n\n1 2\n3 4\n"), "NRRD"),
    ("tank.npy", raw(b"\0\0\0\x18ftypmp42" + bytes(99)), "video"),
    ("a.wav", sound, "sound"),
    ("a.tif", lambda name: Image.new("L", (9, 9)).save(name), "TIFF"),
    ("a.png", lambda name: Image.new("L", (9, 9)).save(name), "picture"),
    ("scan.txt", raw(b"    -1\n    58\n1 2 3\n4 5 6\n"), "Universal File Format"),
    ("a.mat", lambda name: savemat(name, {"u": np.eye(9)}, format="4"), "MATLAB v4"),
    ("a.npy", raw(pickle.dumps(np.eye(9))), "pickle"),
    ("a.zarr", lambda name: Path(name).mkdir(), "Zarr"),
    ("a.csv.gz", raw(gzip.compress(b"1,2\n3,4\n")), "compressed"),
]


@pytest.mark.parametrize(("name", "make", "kind"), FOREIGN, ids=[row[2] for row in FOREIGN])
def test_a_kind_that_is_not_read_is_named(name, make, kind, capsys):
    make(name)
    assert main(["identify", name]) == 2
    message = capsys.readouterr().err
    assert kind in message and "does not read" in message and "damaged" not in message


def test_a_table_may_have_any_name(load):
    np.savetxt("shot.sac", np.eye(9))
    assert np.array_equal(load("shot.sac", axes="tx", dt=1, dx=(1,)).values, np.eye(9))
