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
