"""`metaid inspect` on gridded files: the commands that it prints must run."""

import json
import shlex

import numpy as np
import pytest
from exact_waves import MU, plane_waves

from metaid_fem.cli.main import main

WAVE = plane_waves((60, 48), MU[1], [(0.3,), (-0.5,), (0.7,)])


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(name):
        """The text, and mu from each command in it."""
        assert main(["inspect", name]) == 0
        text, found = capsys.readouterr().out, []
        for command in text.partition("Run:\n")[2].splitlines():
            assert main([*shlex.split(command)[1:], "--json"]) == 0
            found.append(json.loads(capsys.readouterr().out)["mu"][0][0])
        return text, found

    return run


def test_a_file_that_tells_all_needs_no_flags(inspect):
    np.savez("it's a wave.npz", u=WAVE, t=np.arange(60) / 2, x=np.arange(48), note="hall B")
    text, found = inspect("it's a wave.npz")
    assert found == pytest.approx([4 * 0.49])
    assert all(words in text for words in ("60 × 48", "0 to 29.5", "hall B", "0.5 from t"))


def test_each_open_choice_gets_a_command(inspect):
    np.savez("a.npz", u=WAVE, v=WAVE.T)
    text, found = inspect("a.npz")
    assert found == pytest.approx([0.49, 1 / 0.49, 1 / 0.49, 0.49])
    assert "does not settle --var and --axes" in text and "does not give --dt and --dx" in text


def test_a_file_without_a_field_is_still_listed(inspect):
    np.savez("a.npz", trace=WAVE[:, 0])
    text, found = inspect("a.npz")
    assert "trace" in text and "cannot be identified" in text and not found
