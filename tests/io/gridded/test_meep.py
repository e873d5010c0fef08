"""Files that Meep wrote hold what its own `get_array` gave: see files/make_meep.py."""

from pathlib import Path

import numpy as np
import pytest

from metaid_fem.core.errors import InputError

MEEP = Path(__file__).parent / "files" / "meep"
TRUE = dict(np.load(MEEP / "arrays.npz"))
SNAPSHOTS = sorted(MEEP.glob("run-ez-*.h5"), reverse=True)


def codes(load):
    return [notice.code for notice in load.source.notices()]


def test_appended_snapshots(load):
    field = load(MEEP / "run-appended.h5", dt=0.375, dx=(0.25,))
    assert field.values[:] == pytest.approx(TRUE["ez"].real) and codes(load) == ["real-part"]


def test_a_file_for_each_snapshot_tells_the_true_interval(load):
    field = load(SNAPSHOTS, var="ez.i", dx=(0.25,))
    assert field.values[:] == pytest.approx(TRUE["ez"].imag) and not codes(load)
    assert field.dt == pytest.approx(np.diff(TRUE["t"]).mean(), rel=2e-3)
    load(SNAPSHOTS, dt=0.4, dx=(0.25,))
    assert codes(load) == ["file-overridden", "real-part"]


def test_a_spectrum(load):
    with pytest.raises(InputError, match=r"the 3 frequencies of ez.*It needs --dx too"):
        load(MEEP / "dft.h5")
    field = load(MEEP / "dft.h5", dx=(0.25,), frequency=tuple(TRUE["f"]))
    assert field.values[:] == pytest.approx(TRUE["dft"]) and not codes(load)
    field = load(MEEP / "dft.h5", var="ez_1", dx=(0.25,), frequency=(1.0,))
    assert field.values[:] == pytest.approx(TRUE["dft"][1:2]) and not codes(load)
