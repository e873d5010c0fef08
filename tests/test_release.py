"""What a release made public keeps working.

Each fixtures/surface-*.json is what this file printed when it was run as a script on a release,
with the names of the commands as its arguments.
The stored formats have their own fixtures, which the tests of their readers open.
"""

import contextlib
import inspect
import io
import json
import re
import sys
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import metaid_fem as mf
from metaid_fem.cli.main import main

SURFACES = sorted((Path(__file__).parent / "fixtures").glob("surface-*.json"))
METHODS = [
    "Space.box",
    "Space.to_function",
    "BoxEstimator.add",
    "BoxEstimator.result",
    "Result.to_dict",
    "Curve.to_dict",
    "Bands.to_dict",
    "QuadraticForm.__call__",
    "QuadraticForm.__add__",
    "QuadraticForm.minimiser",
]


def parameters(name):
    target = reduce(getattr, name.split("."), mf)
    if not callable(target) or name == "Wave":
        return []
    if isinstance(target, type) and issubclass(target, Exception):
        return [[base.__name__, "base", ""] for base in target.__mro__]
    listed = inspect.signature(target).parameters.values()
    return [[p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)] for p in listed]


def printed(run):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        run()
    return text.getvalue()


def flags(command):
    """The flags of a command or of a demo, each with its choices."""

    def demo():
        arguments, sys.argv = sys.argv, ["demo.py", "--help"]
        try:
            initial = {"a": mf.InitialData(0), "b": mf.InitialData(0)}
            given = {"mu_hom": 1, "n": 8, "kappas": [1], "max_mode": 2, "draws": 2}
            mf.run_experiment("A demo.", medium=mf.media.ex1d, initial=initial, **given)
        finally:
            sys.argv = arguments

    text = printed(demo if command == "demo" else lambda: main([command, "--help"]))
    found = re.findall(r"^  (--[\w-]+)(?: \{(.*?)\})?", text, re.MULTILINE)
    return sorted({f"{flag} {choice}" for flag, choices in found for choice in choices.split(",")})


def keys(value, path=""):
    if isinstance(value, dict):
        return {path, *(key for k, item in value.items() for key in keys(item, f"{path}.{k}"))}
    return {path}.union(*(keys(item, path) for item in (value if isinstance(value, list) else ())))


def json_keys(folder):
    t, x = np.arange(60.0), np.arange(50.0)
    u = sum(np.cos(k * np.add.outer(t * sign, x)) for k, sign in [(0.3, 1), (0.5, -1)])
    np.savez(folder / "u.npz", u=u * np.exp(-t / 50)[:, None], t=t, x=x)
    case, wave = str(Path(__file__).parent / "fixtures/case-v1.toml"), str(folder / "u.xdmf")
    printed(lambda: main(["simulate", case, "--out", wave]))
    runs = {
        "grid": ["identify", str(folder / "u.npz")],
        "terms": ["identify", str(folder / "u.npz"), "--terms", "damping,drift"],
        "mesh": ["identify", wave],
        "homogenize": ["homogenize", str(Path(__file__).parents[1] / "demos/cases/laminate.toml")],
    }
    runs["curve"] = ["curve", str(folder / "u.npz"), "--out", str(folder / "curve")]
    cell = str(Path(__file__).parents[1] / "demos/cases/layers.toml")
    runs["bands"] = ["bands", cell, "--bands", "2"]
    printed(lambda: main(["map", str(folder / "u.npz"), "--over", "space", "--out", str(folder)]))
    texts = {name: printed(lambda run=run: main([*run, "--json"])) for name, run in runs.items()}
    texts["curve.json"] = (folder / "curve/curve.json").read_text()
    named = [key for name, text in texts.items() for key in keys(json.loads(text), name)]
    columns = (folder / "curve/curve.csv").read_text().partition("\n")[0].split(",")
    named += [f"curve.csv.{place}.{column}" for place, column in enumerate(columns)]
    with xr.open_dataset(folder / "map.nc", engine="h5netcdf") as stored:
        named += [f"map.nc.{name}{array.dims}" for name, array in stored.variables.items()]
        named += [f"map.nc@{name}" for name in stored.attrs]
    return sorted(named)


@pytest.fixture(params=SURFACES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_calls_that_a_release_took_are_still_taken(released):
    for name, old in released["calls"].items():
        now = parameters(name)
        for place, (argument, kind, default) in enumerate(old):
            (same,) = [each for each in now if each[0] == argument]
            assert default in ("", same[2]), (name, argument)
            if kind not in ("KEYWORD_ONLY", "base"):
                assert now[place][:2] == [argument, kind], (name, argument)
        required = {each[0] for each in now if each[1] != "base" and not each[2]}
        assert required <= {each[0] for each in old if not each[2]}, name


def test_released_flags_are_still_offered(released):
    for command, old in released["flags"].items():
        assert set(old) <= set(flags(command)), command


@pytest.mark.slow
def test_released_json_keys_are_still_given(released, tmp_path):
    assert set(released["keys"]) <= set(json_keys(tmp_path))


def test_the_documented_attributes_are_there():
    space = mf.Space.box(16)
    wave = mf.simulate(space, 2.0, mf.rich_initial_data(space), duration=0.5, dt=0.05)
    result = mf.identify(wave)
    assert space.points.shape == (1, 16) and (space.dimension, space.boundary) == (1, "periodic")
    assert (*space.lower, *space.upper) == (0, 1) and space.comm.size == 1
    assert space.function_space.mesh is space.mesh
    assert (wave.space, wave.dt, wave.steps) == (space, 0.05, 10)
    assert result.mu == pytest.approx(2) and np.isnan(result.mu_stderr).all()
    assert (result.terms, result.terms_stderr, result.rank, result.method) == ({}, {}, 1, "box")
    assert (result.noise, result.missing_term, result.warnings) == (None, None, ())
    assert result.speeds[0].forward == pytest.approx(2**0.5) and result.misfit < 1e-6
    form = result.form
    assert form(2.0) == pytest.approx(result.cost, abs=1e-12) and form(0.0) == form.c
    assert form.b / form.A == pytest.approx((form + form).minimiser())


if __name__ == "__main__":
    import tempfile

    names = [*mf.__all__, *METHODS, *(f"media.{name}" for name in mf.media.__all__)]
    with tempfile.TemporaryDirectory() as scratch:
        surface = {
            "calls": {name: parameters(name) for name in names},
            "flags": {name: flags(name) for name in [*sys.argv[1:], "demo"]},
            "keys": json_keys(Path(scratch)),
        }
    print(re.sub(r"\n {3,}", " ", json.dumps(surface, indent=1, ensure_ascii=False)))
