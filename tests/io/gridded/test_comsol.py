"""COMSOL's sheets, imitated: a row for each point, and a column for each time or frequency."""

import re
from pathlib import Path

import numpy as np
import pytest
from grid_files import comsol_sheet, nodes

from metaid_fem.core.errors import InputError
from metaid_fem.data.field import Grid, Points

T = 2e-5 * np.arange(6)
TIMES = [f"t={t:.5G}" for t in T]
AXES = [1.0 + 2 * np.arange(5), 3.0 * np.arange(4), -2 + 0.5 * np.arange(7)]
RNG = np.random.default_rng(0)


def signal(points):
    return 1e8 * T[:, None] + points @ [1, 0.01, 7][: points.shape[1]]


@pytest.fixture
def sheet(load):
    def read(text, **flags):
        Path("sheet.txt").write_text(text)
        return load("sheet.txt", **flags)

    return read


@pytest.mark.parametrize("csv", [False, True])
@pytest.mark.parametrize("kind", [Grid, Points])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_grids_and_the_nodes_of_meshes(sheet, dimension, kind, csv):
    points = nodes(*AXES[:dimension]) if kind is Grid else RNG.uniform(-1, 1, (30, dimension))
    # Nodes between two domains come twice.
    listed = RNG.permutation(np.r_[points, points[:3]])
    record = sheet(comsol_sheet(listed, signal(listed), TIMES, csv=csv))
    assert type(record.geometry) is kind and (record.dt, record.units[0]) == (2e-5, "mm")
    record = record.as_points()
    assert record.points.shape == points.shape
    assert record.values[:] == pytest.approx(signal(record.points))


def test_a_cut_plane_with_points_outside_the_model(sheet):
    points = nodes(AXES[0], [0.25], AXES[2])
    values = np.where(points[:, 0] + points[:, 2] > 8, np.nan, signal(points))
    field = sheet(comsol_sheet(points, values, TIMES))
    assert field.dx == (2, 0.5)
    assert np.allclose(field.values, values.reshape(6, 5, 7), equal_nan=True)


@pytest.mark.parametrize("csv", [False, True])
def test_complex_values_by_frequency(sheet, csv):
    points = nodes(*AXES[:2])
    values = signal(points)[:2] * np.exp(1j * points[:, 1]) * 1e-9
    field = sheet(comsol_sheet(points, values, ["freq=100", "freq=1.5E3"], csv=csv))
    assert field.frequencies.tolist() == [100, 1500]
    assert field.values[:] == pytest.approx(values.reshape(2, 5, 4), rel=1e-12, abs=0)


def test_a_magnitude_is_no_amplitude(sheet):
    points = nodes(*AXES[:2])
    with pytest.raises(InputError, match="not its magnitude"):
        sheet(comsol_sheet(points, signal(points)[:1], ["freq=1"], expression="acpr.Lp (dB)"))
    real_part = comsol_sheet(points, signal(points)[:1], ["freq=1"])
    assert sheet(real_part, axes="xy", frequency=(1.0,)).frequencies.tolist() == [1]


@pytest.mark.parametrize("csv", [False, True])
def test_each_value_of_a_parameter_is_a_field(sheet, csv):
    points = nodes(*AXES[:2])
    settings = [f"{time} s, a={a} m" for a in (1, 2) for time in TIMES]
    text = comsol_sheet(points, np.r_[signal(points), -signal(points)], settings, csv=csv)
    with pytest.raises(InputError, match=r"p@a=1 \(6 × 5 × 4\), p@a=2"):
        sheet(text)
    field = sheet(text, var="p@a=2")
    assert field.values[:].reshape(6, -1) == pytest.approx(-signal(points))
    assert field.units[1] == "s"


WHOLE = comsol_sheet(nodes(*AXES[:2]), signal(nodes(*AXES[:2])), TIMES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("".join(WHOLE.splitlines(True)[:-2]), "announces 20 points, and it has 18"),
        (re.sub(r"(?m)^(\d.*?) +\S+ *$", r"\1", WHOLE), "names 6 columns"),
        (WHOLE.replace("% x", "% r"), "axisymmetric"),
        (WHOLE.replace("@ t=", "@ k="), "no time t and no frequency"),
    ],
    ids=range(4),
)
def test_refusals(sheet, text, message):
    with pytest.raises(InputError, match=message):
        sheet(text)


@pytest.mark.parametrize("csv", [False, True])
@pytest.mark.parametrize("parameter", ["c0=343 m/s", "rho=1500 kg/m^3", "cp=4.2 J/(kg*K)"])
def test_the_number_of_a_solution_and_the_unit_of_a_parameter(sheet, csv, parameter):
    points = nodes(*AXES[:2])
    settings = [f"{n + 1}: Time={t:.5G} s, {parameter}" for n, t in enumerate(T)]
    field = sheet(comsol_sheet(points, signal(points), settings, csv=csv))
    assert field.dt == pytest.approx(2e-5) and field.values.shape == (6, 5, 4)


def test_each_column_has_its_own_unit(sheet):
    points = nodes(*AXES[:2])
    values = signal(points)[:2] * (1 + 1j)
    field = sheet(comsol_sheet(points, values, ["freq=800 Hz", "freq=2 kHz"]))
    assert field.frequencies == pytest.approx([800, 2000])
    for settings, cause in [
        (["freq=800", "freq=2 kHz"], "in no unit and in kHz"),
        (["freq=800+3i", "freq=900+4i"], "not its eigenvalues"),
    ]:
        with pytest.raises(InputError, match=cause):
            sheet(comsol_sheet(points, values, settings))


def test_lines_that_someone_added_to_the_header(sheet):
    points = nodes(*AXES[:2])
    text = "sep=,\n" + comsol_sheet(points, signal(points), TIMES, csv=True)
    field = sheet(text.replace("% x", "Second run,,\n% x"))
    assert field.dt == pytest.approx(2e-5) and field.units[0] == "mm"


def test_a_sheet_of_one_solution(sheet):
    points = RNG.uniform(size=(30, 2))
    values = np.exp(1j * points @ [3, 4])[None]
    text = comsol_sheet(points, values, ["freq=5"]).replace(" @ freq=5", "")
    field = sheet(text, frequency=(5.0,))
    assert field.values[:] == pytest.approx(values) and field.units[0] == "mm"


def test_other_formats_of_export_are_refused_by_name(sheet):
    with pytest.raises(InputError, match="data format Spreadsheet"):
        sheet("% Nodes: 6\n% Expressions: 1\n% Grid\n0 1 2\n0 1\n% Data\n% p\n1 2 3\n4 5 6\n")
