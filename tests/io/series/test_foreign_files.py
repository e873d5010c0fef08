"""Series that meshio and PyVista write from an exact wave, whole and damaged."""

from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
from scipy.spatial import Delaunay

from metaid_fem.core.errors import DataError
from metaid_fem.data.lattice import lattice_of
from metaid_fem.io.series.times import even_step

MU = np.array([[1.0, 0.3], [0.3, 0.6]])
WAVE_VECTORS = np.array([[4.0, 0.0], [0.0, 5.0], [3.0, 3.0], [3.0, -4.0]])
DT = 1 / 30
TIMES = DT * np.arange(30)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wave(points, t):
    return sum(np.cos(points @ k - np.sqrt(k @ MU @ k) * t + k[0]) for k in WAVE_VECTORS)


def square(n=24, jitter=0.0):
    chance = np.random.default_rng(0)
    points = chance.permutation(np.mgrid[0 : n + 1, 0 : n + 1].reshape(2, -1).T) / n
    inner = ((points > 0) & (points < 1)).all(axis=1)
    points[inner] += jitter / n * chance.uniform(-1, 1, (inner.sum(), 2))
    return points, Delaunay(points).simplices


def write_xdmf(mesh, times=TIMES, labels=None, noise=0.0, storage="HDF"):
    (points, cells), chance = mesh, np.random.default_rng(1)
    with meshio.xdmf.TimeSeriesWriter("u.xdmf", data_format=storage) as writer:
        writer.write_points_cells(points, [("triangle", cells)])
        for t, label in zip(times, times if labels is None else labels, strict=True):
            values = wave(points, t) + noise * chance.standard_normal(len(points))
            writer.write_data(label, point_data={"u": values})
    return "u.xdmf"


def write_vtus(mesh, times=TIMES, place=lambda points, t: np.pad(points, ((0, 0), (0, 1)))):
    points, cells = mesh
    for step, t in enumerate(times):
        grid = pyvista.UnstructuredGrid({pyvista.CellType.TRIANGLE: cells}, place(points, t))
        grid.point_data["u"] = wave(points, t)
        grid.save(f"u{step}.vtu")
    entries = (f'<DataSet timestep="{t:.6g}" file="u{n}.vtu"/>' for n, t in enumerate(times))
    Path("u.pvd").write_text(f"<VTKFile><Collection>{''.join(entries)}</Collection></VTKFile>")
    return sorted(Path().glob("*.vtu"))


def error(result):
    return np.linalg.norm(result["mu"] - MU) / np.linalg.norm(MU)


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


@pytest.mark.slow
def test_all_containers_give_one_matrix(metaid):
    mesh = square(jitter=0.3)
    first = metaid("identify", write_xdmf(mesh), "--json")
    assert error(first) < 0.01
    files = write_vtus(mesh)
    assert "--dt" in metaid("identify", *files, status=2)
    for source in (["u.pvd"], [*files, "--dt", DT], [write_xdmf(mesh, storage="XML")]):
        result = metaid("identify", *source, "--json")
        np.testing.assert_allclose(result["mu"], first["mu"], atol=1e-5)
        assert not codes(result)


@pytest.mark.stack
def test_noise_is_named_and_the_weak_method_copes(metaid):
    path = write_xdmf(square(), times=DT * np.arange(90), noise=0.2)
    box = metaid("identify", path, "--json")
    assert "--method weak" in box["warnings"][codes(box).index("noisy")]["message"]
    assert error(metaid("identify", path, "--json", "--method", "weak")) < 0.03
    path = write_xdmf(square(jitter=0.1))
    assert error(metaid("identify", path, "--json", "--method", "weak")) < 0.01


def test_a_plane_of_constant_y(metaid):
    write_vtus(square(), place=lambda points, t: np.insert(points, 1, 7.0, axis=1))
    assert "the file's x, z" in metaid("identify", "u.pvd")
    assert error(metaid("identify", "u.pvd", "--crop", "z=0.1:", "--json")) < 0.01


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (lambda points, t: np.column_stack([points, points[:, 0] ** 2]), "span 3 axes"),
        (lambda points, t: np.pad(points + t, ((0, 0), (0, 1))), "changes in time"),
    ],
)
def test_curved_and_moving_meshes(metaid, place, words):
    write_vtus(square(4), TIMES[:5], place)
    assert words in metaid("identify", "u.pvd", status=2)


@pytest.mark.stack
def test_a_discontinuous_field(metaid):
    points, cells = square(4)
    apart = points[cells.ravel()], np.arange(cells.size).reshape(-1, 3)
    files = write_vtus(apart, TIMES[:5])
    assert "discontinuous" not in metaid("identify", "u.pvd")
    grid, steps = pyvista.read(files[2]), np.arange(cells.size) // 3 % 2
    exact = grid["u"].copy()
    for jump, status in ((0.1, 0), (2.0, 2)):
        grid["u"] = exact + jump * steps
        grid.save(files[2])
        assert "discontinuous" in metaid("identify", "u.pvd", status=status)


def test_uneven_and_rounded_times(metaid):
    exact = metaid("identify", write_xdmf(square()), "--json")
    rounded = metaid("identify", write_xdmf(square(), labels=TIMES.round(3)), "--json")
    assert codes(rounded) == ["rounded-times"]
    np.testing.assert_allclose(rounded["mu"], exact["mu"], rtol=1e-3)
    numbered = write_xdmf(square(), labels=range(30))
    assert codes(metaid("identify", numbered, "--json")) == ["counted-times"]
    np.testing.assert_allclose(
        metaid("identify", numbered, "--dt", DT, "--json")["mu"], exact["mu"]
    )
    gapped = write_xdmf(square(), times=np.delete(TIMES, 20))
    assert "number 19 is at 0.633" in metaid("identify", gapped, status=2)
    assert error(metaid("identify", gapped, "--crop", "t=:20", "--json")) < 0.01
    assert "uneven-times" in codes(metaid("identify", gapped, "--dt", DT, "--json"))


def test_rounding_is_told_from_gaps():
    chance = np.random.default_rng(2)
    for _ in range(200):
        dt, count = chance.uniform(0.005, 0.05), chance.integers(8, 200)
        times = (dt * (chance.integers(100) + np.arange(count))).round(3)
        assert even_step(times, range(count))[0] == pytest.approx(dt, abs=0.002 / count)
        with pytest.raises(DataError, match="not evenly"):
            even_step(np.delete(times, chance.integers(1, count - 1)), range(count - 1))
    for times in ([0.0] * 5, [4, 3, 2, 1], [0, 1, 1, 2, 3], [0, 0.1, 0.2, 0.3, 0.35]):
        with pytest.raises(DataError, match="not evenly"):
            even_step(times, range(len(times)))


def test_regular_grids_are_recognised_in_any_order():
    points = np.random.default_rng(3).permutation(np.mgrid[:3, :4, :5].reshape(3, -1).T)
    grid, numbers = lattice_of(1e3 + points * [1e-3, 2, 0.5])
    np.testing.assert_allclose(grid.spacings, [1e-3, 2, 0.5])
    np.testing.assert_array_equal(points[numbers], np.moveaxis(np.mgrid[:3, :4, :5], 0, -1))
    assert lattice_of(points[1:].astype(float), holes=False) is None
    assert lattice_of(points**1.1) is None


@pytest.mark.parametrize("command", ["identify", "inspect"])
@pytest.mark.parametrize("name", ["u.xdmf", "u.h5", "u.pvd", "u0.vtu", "u3.vtu"])
@pytest.mark.parametrize("kept", [None, 0.0, 0.5, 0.9])
def test_a_missing_or_truncated_file_is_named(metaid, command, name, kept):
    write_xdmf(square(4), TIMES[:5])
    write_vtus(square(4), TIMES[:5])
    content = Path(name).read_bytes()
    Path(name).unlink()
    if kept is not None:
        Path(name).write_bytes(content[: int(kept * len(content))])
    index = "u.xdmf" if name in ("u.xdmf", "u.h5") else "u.pvd"
    assert name in metaid(command, index, status=2)
