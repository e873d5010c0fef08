"""A command and its Python function read a field alike, in whatever form it is given."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import metaid_fem as mf
from metaid_fem.cli.main import main
from metaid_fem.workflows.records import Reading, load_arguments

DT, DX = 0.25, 1.0


def waves(seed=0, count=160, sensors=48):
    """A pulse at the speed 2, so μ is 4, with a little noise."""
    rng = np.random.default_rng(seed)
    t, x = np.ix_(DT * np.arange(count), DX * np.arange(sensors))
    phase = x - 2 * t + rng.uniform(14, 16)
    u = np.exp(-((phase / 5) ** 2)) * np.cos(0.6 * phase)
    return u + 0.01 * rng.normal(size=u.shape)


def labelled(u, unit="m", per_metre=1):
    t, x = DT * np.arange(len(u)), per_metre * DX * np.arange(u.shape[1])
    coordinates = {"t": ("t", t, {"units": "s"}), "x": ("x", x, {"units": unit})}
    return xr.DataArray(u, coordinates, ("t", "x"), name="u")


def saved(array, path):
    array.to_netcdf(path, engine="h5netcdf")
    return path


def quiet_map(*given, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mf.MetaidWarning)
        return mf.identify_map(*given, over="space", **arguments)


def by_python(command, *given, **arguments):
    """The values of μ, and the codes of the warnings."""
    if command == "map":
        law_map = quiet_map(*given, **arguments)
        return law_map.mu.values, codes(json.loads(law_map.attrs["warnings"]))
    if command == "curve":
        return of_json(mf.identify_curve(*given, band=(0.18, 0.2), **arguments).to_dict())
    return of_json(mf.identify_grid(*given, **arguments).to_dict())


def by_command(metaid, command, path, *flags):
    if command == "map":
        metaid("map", path, *flags, "--over", "space", "--out", path.parent)
        with xr.open_dataset(path.parent / "map.nc", engine="h5netcdf") as law_map:
            return law_map.mu.values, codes(json.loads(law_map.attrs["warnings"]))
    band = ["--band", "0.18:0.2"] if command == "curve" else []
    return of_json(metaid(command, path, *flags, *band, "--json"))


def of_json(entries):
    mu = entries["mu"] if "mu" in entries else [point["mu"] for point in entries["points"]]
    return np.array(mu, float), codes(entries["warnings"])


def codes(notices):
    return [notice["code"] for notice in notices]


COMMANDS = ["identify", "curve", pytest.param("map", marks=pytest.mark.slow)]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_an_array_and_a_data_array_give_the_result_of_the_command(command, metaid, tmp_path):
    u = waves(count=162)
    u[30, 20] = np.nan
    array = labelled(u).T[::-1]
    path = saved(array, tmp_path / "u.nc")
    mu, told = by_command(metaid, command, path, "--crop", "t=2:", "--exclude", "x=:1")
    assert np.nanmedian(mu) == pytest.approx(4, rel=0.02) and "missing-values" in told
    for given in ([path], [str(path)], [array], [u, DT, DX]):
        same, also_told = by_python(command, *given, crop="t=2:", exclude="x=:1")
        np.testing.assert_allclose(same, mu, rtol=1e-7)
        assert also_told == told


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("unit", "per_metre"), [("cm", 100), ("mm", 1000)])
def test_several_records_are_brought_into_the_units_of_the_first(command, unit, per_metre):
    expected = by_python(command, (waves(0), waves(1)), DT, DX)[0]
    assert np.nanmedian(expected) == pytest.approx(4, rel=0.02)
    for several in (tuple, list):
        given = several([labelled(waves(0)), labelled(waves(1), unit, per_metre)])
        np.testing.assert_allclose(by_python(command, given)[0], expected, rtol=1e-6)


def test_shots_are_further_records():
    np.testing.assert_array_equal(
        by_python("curve", waves(0), DT, DX, shots=[waves(1)])[0],
        by_python("curve", [waves(0), waves(1)], DT, DX)[0],
    )


def test_a_record_without_units_is_not_mixed_with_one_that_has_them():
    with pytest.raises(mf.InputError, match=r"Record 2: .* has no unit, and Record 1 has the unit"):
        mf.identify_grid((labelled(waves()), labelled(waves(1), unit="")))


@pytest.mark.parametrize("several", [list, tuple])
def test_a_long_sequence_of_like_arrays_is_still_the_snapshots_of_one_record(several):
    t, x, y = np.ogrid[:24, :20, :20]
    u = sum(np.cos(a * x + b * y - 0.7 * t) for a, b in [(0.7, 0), (0, 0.7), (-0.42, 0.56)])
    result = mf.identify_grid(several(u), 1, 1)
    assert result.mu == pytest.approx(np.eye(2), abs=1e-3)
    assert [notice.code for notice in result.warnings] == ["axes-assumed"]
    assert not mf.identify_grid(several(u), 1, 1, axes="txy").warnings
    assert not mf.identify_grid(several(waves()), DT, DX).warnings
    assert mf.identify_grid(several(map(waves, range(9))), DT, DX, axes="tx").mu.shape == (1, 1)


LINE = np.ones(20)
PLANE = np.ones((12, 20))


@pytest.mark.parametrize(
    ("u", "arguments", "shapes"),
    [
        (PLANE.tolist(), {"dt": 1, "dx": 1}, [(12, 20)]),
        ([PLANE] * 2, {"dt": 1, "dx": np.array([1, 2])}, [(2, 12, 20)]),
        ([PLANE] * 9, {"dt": 1, "points": np.arange(20) ** 2}, [(12, 20)] * 9),
        ([PLANE, PLANE[1:]] * 5, {"dt": 1, "dx": 1}, [(12, 20), (11, 20)] * 5),
        ([1j * LINE] * 2, {"frequency": [1, 2], "dx": 1}, [(2, 20)]),
        ([1j * PLANE] * 2, {"frequency": [1, 2], "dx": 1}, [(2, 12, 20)]),
        ([1j * PLANE[:2]] * 5, {"frequency": [1, 2], "dx": 1}, [(2, 20)] * 5),
        ([1j * LINE] * 2, {"frequency": 1, "dx": 1}, [(1, 20)] * 2),
    ],
)
def test_the_arguments_tell_records_from_snapshots(u, arguments, shapes):
    reading = Reading(**{name: arguments[name] for name in arguments.keys() - {"points"}})
    with load_arguments(u, reading, arguments.get("points")) as records:
        assert [field.values.shape for field in records.stored()] == shapes
        assert not records.notices


def test_a_crop_picks_frequencies():
    f = np.linspace(0.1, 0.2, 8)
    u = np.exp(1j * np.pi * np.outer(f, np.arange(60)))
    curve = mf.identify_curve(u, dx=1, frequency=f, crop="f=0:5")
    assert [point.frequency for point in curve.points] == pytest.approx(f[:5])
    assert [point.speed for point in curve.points] == pytest.approx([2] * 5, rel=1e-4)


def test_times_may_have_a_time_zone():
    times = pd.date_range("2024-03-31 01:59:55", periods=160, freq="250ms", tz="Europe/Berlin")
    result = mf.identify_grid(labelled(waves()).assign_coords(t=times))
    assert result.mu == pytest.approx(4, rel=0.01) and result.units == ("m", "s")


def test_a_complex_time_record_gives_its_real_part_and_says_so():
    result = mf.identify_grid(waves() + 1j, DT, DX)
    assert result.mu == pytest.approx(4, rel=0.01)
    assert [notice.code for notice in result.warnings] == ["real-part"]


@pytest.mark.parametrize(
    "command",
    [
        "curve --band 0.18:0.2 --keep-sources",
        "curve --band 0.18:0.2 --boundary periodic",
        "identify --frequency 0.2",
        pytest.param("map --over space --out . --frequency 0.2", marks=pytest.mark.slow),
        pytest.param("animate --crop t=:5 --out u.gif --keep-sources", marks=pytest.mark.slow),
    ],
)
def test_a_flag_that_does_nothing_is_named(command, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    saved(labelled(waves()), "u.nc")
    name, *flags = command.split()
    assert main([name, "u.nc", *flags]) == 0
    unused = [flag for flag in flags if flag.startswith("--")][-1]
    assert f"[unused-flag] {unused} does nothing" in capfd.readouterr().err


def test_flags_that_work_are_not_called_unused(metaid, tmp_path):
    path = saved(labelled(waves()), tmp_path / "u.nc")
    flags = ["--boundary", "window", "--keep-sources", "--json"]
    assert not metaid("identify", path, *flags)["warnings"]
    curve = metaid("curve", path, "--frequency", 0.19, "--json")
    assert "unused-flag" not in codes(curve["warnings"])


def test_messages_spell_options_as_the_user_does(metaid, tmp_path):
    np.save(tmp_path / "u.npy", waves())
    assert "Add --dt S" in metaid("identify", tmp_path / "u.npy", "--axes=tx", "--dx=1", status=2)
    with pytest.raises(mf.InputError, match="Add dt=S"):
        mf.identify_grid(tmp_path / "u.npy", axes="tx", dx=1)


@pytest.mark.slow
@pytest.mark.stack
def test_a_recording_does_not_advise_what_was_just_done(metaid, tmp_path):
    (tmp_path / "case.toml").write_text(
        "[mesh]\ncells = 64\n[medium]\nmu = 4\ndamping = 1.5\n[initial]\nrich = true\n"
        "[time]\nduration = 1\ndt = 0.01\n"
    )
    path = tmp_path / "u.xdmf"
    metaid("simulate", tmp_path / "case.toml", "--out", path)
    for method in ("box", "weak"):
        command = ["identify", path, "--method", method, "--json"]
        assert "damped" in codes(metaid(*command)["warnings"])
        assert "damped" not in codes(metaid(*command, "--terms", "damping")["warnings"])
