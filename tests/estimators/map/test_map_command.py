"""`metaid map`, from files to map.nc and the report."""

import json
from pathlib import Path

import map_waves as waves
import numpy as np
import pytest
import pyvista
import xarray as xr
from curve_fields import grid, pulse, radiated

import metaid_fem as mf
from metaid_fem.cli.main import main
from metaid_fem.report import canvas

ROOT = Path(__file__).parents[3]


def slope(t, x):
    return waves.MU * (1 + 0.2 * np.sin(2 * np.pi * x / 108))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(canvas, "DPI", 40)


@pytest.mark.slow
def test_the_file_holds_what_python_returns_in_the_units_of_the_input(capsys):
    u = waves.noisy(waves.solve(slope, (120, 80)), 0.1)
    coordinates = {
        "t": ("t", 0.5 * np.arange(120), {"units": "ms"}),
        "x": ("x", 100.0 + 2 * np.arange(80), {"units": "mm"}),
    }
    field = xr.DataArray(u, coordinates, name="u")
    field.to_netcdf("<b>.nc", engine="h5netcdf")
    assert main(["map", "<b>.nc", "--over", "space", "--out", "out"]) == 0
    text, saved = capsys.readouterr().out, xr.load_dataset("out/map.nc")
    assert "div(mu(x) grad u)" in text and "resolution" in text
    xr.testing.assert_allclose(saved, mf.identify_map(field, over="space"))
    assert np.nanmax(abs(saved.mu / (16 * slope(0, (saved.x - 100) / 2)) - 1)) < 0.03
    assert saved.mu.units == "mm2 ms-2" and "<b>.nc" not in Path("out/report.html").read_text()

    stored = xr.load_dataset(ROOT / "tests/fixtures/map-v1.nc")
    assert stored.format_version == saved.format_version == 1
    assert set(stored.variables) <= set(saved.variables) and set(stored.attrs) <= set(saved.attrs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "axes"),
    [
        ("--over time --equation density --terms damping --wavelengths 4:", "t"),
        ("--over space-time", "xyt"),
        ("--over space --anisotropic", "xy"),
    ],
)
def test_each_kind_of_map_has_a_report_and_opens_in_vtk(flags, axes, capsys):
    np.savez("a.npz", u=waves.solve(waves.uniform, (40, 24, 20), wavelength=8), axes="txy")
    assert main(f"map a.npz --dt 0.5 --dx 2 --out out {flags}".split()) == 0
    page = Path("out/report.html").read_text()
    assert page.index("Map of speed") < page.index("Map of the field") < page.index("Map of μ")
    assert "apparent speed" in " ".join(capsys.readouterr().out.split())

    image, saved = pyvista.read("out/map.vti"), xr.load_dataset("out/map.nc")
    places = {name: xr.DataArray(at) for name, at in zip(axes, image.points.T, strict=False)}
    assert ("damping" in saved) == ("damping" in flags) and image.n_points == saved.residual.size
    for name, values in saved.sel(places, method="nearest", tolerance=1e-9).items():
        np.testing.assert_array_equal(image[name].ravel(), values.values.ravel())


@pytest.mark.slow
def test_a_source_is_left_out():
    source = np.array([30.3, 33.6])
    u = pulse(lambda f: radiated(grid(64, 64), 0.45 * np.eye(2), f, source), 0.04, 140)
    with pytest.warns(mf.MetaidWarning, match="source"):
        found = mf.identify_map(waves.noisy(u, 0.05), 1, 1, over="space")
    assert found.mu.sel(x=30, y=34, method="nearest").isnull()
    assert waves.error(waves.uniform, found) < 0.02


def test_a_recording_on_a_mesh_gives_the_local_limit(launch):
    Path("case.toml").write_text(
        "[mesh]\ncells = 1024\n[time]\nduration = 1.5\ndt = 0.002\n"
        '[medium]\nmu = "(1 + 0.3 * sin(2 * pi * x)) / (2 + sin(128 * pi * x))"\n'
        '[initial]\ndisplacement = "sin(8 * pi * x) + cos(10 * pi * x)"\n'
    )
    launch(2, "-m", "metaid_fem", "simulate", "case.toml", "--out", "wave.xdmf")
    launch(2, "-m", "metaid_fem", "map", "wave.xdmf", "--over", "space", "--out", "out")
    found = xr.load_dataset("out/map.nc")
    assert waves.error(lambda t, x: (1 + 0.3 * np.sin(2 * np.pi * x)) / 2, found) < 0.02


def test_the_demo_meets_the_cell_problems(launch):
    launch(2, ROOT / "demos/graded.py", "--kappa", "16", "--out", "out")
    results = json.loads(Path("out/results.json").read_text())
    assert max(results[name]["rms_error"] for name in ("lens", "switch")) < 0.04
    assert Path("out/graded.png").stat().st_size > 10_000
