import contextlib

import pytest

from metaid_fem.data.crop import parse_crop
from metaid_fem.io.gridded.layout import Options
from metaid_fem.io.gridded.load import open_arrays


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def load(tmp_path):
    """`load(name or names, **flags)` is the one record. Its source is left in `load.source`."""
    with contextlib.ExitStack() as open_files:

        def load(name, crop="", **flags):
            options = Options(**flags, crop=parse_crop(crop))
            paths = [tmp_path / each for each in (name if isinstance(name, list) else [name])]
            [load.source] = open_arrays(paths, options, open_files)
            field = load.source.wavefield()
            field.values[:]
            return field

        yield load
