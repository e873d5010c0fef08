"""Files as DOLFINx itself writes them, on as many ranks as read them."""

import contextlib
import runpy
import sys
import warnings
from pathlib import Path

import dolfinx
import numpy as np
import pytest
from dolfinx.mesh import CellType, GhostMode

import metaid_fem as mf
from metaid_fem.fem.parallel import WORLD

pytestmark = pytest.mark.on_ranks
WRITERS = ("xdmf", "pvd", "bp")
TIMES = 2 + 0.1 * np.arange(5)
DEMO = Path(__file__).parents[3] / "demos" / "own_solver.py"


def field(x, t):
    return np.sin(sum((axis + 1) * x[axis] for axis in range(len(x))) - t)


def unit_mesh(dimension, **options):
    create = ("create_unit_interval", "create_unit_square", "create_unit_cube")[dimension - 1]
    cells = (12,) if dimension == 1 else (4,) * dimension
    return getattr(dolfinx.mesh, create)(WORLD, *cells, **options)


@contextlib.contextmanager
def writer(path, functions, **options):
    """Yields a function that writes all of them at a time."""
    mesh = functions[0].function_space.mesh
    if path.suffix == ".bp":
        with dolfinx.io.VTXWriter(WORLD, path, functions, **options) as file:
            yield file.write
        return
    kind = dolfinx.io.XDMFFile if path.suffix == ".xdmf" else dolfinx.io.VTKFile
    with kind(WORLD, path, "w") as file:
        file.write_mesh(mesh)
        if path.suffix == ".xdmf":
            sides = mesh.topology.dim - 1
            mesh.topology.create_connectivity(sides, sides + 1)
            facets = dolfinx.mesh.exterior_facet_indices(mesh.topology)
            file.write_meshtags(dolfinx.mesh.meshtags(mesh, sides, facets, 1), mesh.geometry)
        yield lambda t: [file.write_function(u, t) for u in functions]


def write(path, mesh, element=("Lagrange", 1), names=("u",), **options):
    """The functions, and the components of each, are the field times 1, 2, ..."""
    V = dolfinx.fem.functionspace(mesh, element)
    functions = [dolfinx.fem.Function(V, name=name) for name in names]
    x, components = V.tabulate_dof_coordinates().T, 1 + np.arange(V.dofmap.bs)
    with writer(path, functions, **options) as write_at:
        for t in TIMES:
            for factor, u in enumerate(functions, 1):
                u.x.array[:] = np.outer(factor * field(x, t), components).ravel()
                # Many solvers leave their ghost values out of date.
                u.x.array[u.x.index_map.size_local * u.x.block_size :] = 99
            write_at(t)
    WORLD.Barrier()
    return path


def assert_holds_the_field(wave, factor=1):
    times, values = zip(*wave, strict=True)
    np.testing.assert_allclose(times, TIMES)
    expected = [factor * field(wave.space.points, t) for t in TIMES]
    np.testing.assert_allclose(values, expected, atol=1e-12)
    assert wave.space.volume == pytest.approx(1)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_values_lie_at_their_points(shared_path, suffix, dimension):
    mesh = unit_mesh(dimension, ghost_mode=GhostMode.shared_facet)
    wave = mf.read_recording(write(shared_path / f"u.{suffix}", mesh))
    assert_holds_the_field(wave)
    assert (wave.space.boundary, wave.native, wave.velocity) == ("window", False, None)
    # The seams between the writer's ranks are no boundary.
    inner = WORLD.allreduce(len(wave.space.unknown_dofs))
    assert inner == (11, 9, 27)[dimension - 1]


@pytest.mark.parametrize("suffix", WRITERS)
def test_several_functions(shared_path, suffix):
    path = write(shared_path / f"u.{suffix}", unit_mesh(2), names=("p", "q"))
    with pytest.raises(mf.InputError, match=r"p, q\. Choose one with --var"):
        mf.read_recording(path)
    assert_holds_the_field(mf.read_recording(path, var="q"), factor=2)


@pytest.mark.parametrize(
    ("suffix", "cell", "family", "degree"),
    [
        *((suffix, "quadrilateral", "Lagrange", 1) for suffix in WRITERS),
        ("xdmf", "hexahedron", "Lagrange", 1),
        ("pvd", "triangle", "Lagrange", 2),
        ("pvd", "quadrilateral", "DG", 2),
        ("bp", "interval", "Lagrange", 4),
        ("bp", "triangle", "Lagrange", 7),
        ("bp", "triangle", "DG", 1),
        ("bp", "tetrahedron", "Lagrange", 3),
        ("bp", "hexahedron", "Lagrange", 3),
    ],
)
def test_every_point_of_any_element_is_used(shared_path, suffix, cell, family, degree):
    dimension = dolfinx.mesh.cell_dim(getattr(CellType, cell))
    mesh = unit_mesh(dimension, **{} if dimension == 1 else {"cell_type": getattr(CellType, cell)})
    # The inner points move, so that the cells are no parallelograms and form no grid.
    x = mesh.geometry.x[:, :dimension]
    x += 0.04 * np.sin(np.pi * x).prod(axis=1, keepdims=True) * np.cos(9 * x[:, ::-1])
    wave = mf.read_recording(write(shared_path / f"u.{suffix}", mesh, (family, degree)))
    assert_holds_the_field(wave)
    # Cells that did not meet face to face would leave a boundary inside.
    inner = ((12 if dimension == 1 else 4) * degree - 1) ** dimension
    assert WORLD.allreduce(len(wave.space.unknown_dofs)) == inner


@pytest.mark.parametrize("suffix", WRITERS)
def test_one_component_of_a_vector(shared_path, suffix):
    path = write(shared_path / f"u.{suffix}", unit_mesh(2), ("Lagrange", 1, (2,)))
    assert_holds_the_field(mf.read_recording(path, var="u[1]"), factor=2)
    for var in (None, "u", "u[3]"):
        with pytest.raises(mf.InputError, match=r"u\[0\]"):
            mf.read_recording(path, var=var)


@pytest.mark.parametrize("suffix", WRITERS)
def test_values_on_cells_are_refused_by_name(shared_path, suffix):
    with pytest.raises(mf.InputError, match="at each cell"):
        mf.read_recording(write(shared_path / f"u.{suffix}", unit_mesh(2), ("DG", 0)))


@pytest.mark.parametrize("engine", ["BP4", "BP5"])
def test_a_mesh_that_adios_stores_once(shared_path, engine):
    options = {"engine": engine, "mesh_policy": dolfinx.io.VTXMeshPolicy.reuse}
    assert_holds_the_field(mf.read_recording(write(shared_path / "u.bp", unit_mesh(2), **options)))


def test_a_false_claim_of_periodicity_is_noticed(shared_path):
    wave = mf.read_recording(write(shared_path / "u.xdmf", unit_mesh(2)), boundary="periodic")
    with warnings.catch_warnings(action="ignore", category=mf.MetaidWarning):
        assert "not-periodic" in [notice.code for notice in mf.identify(wave).warnings]


@pytest.mark.slow
def test_leapfrog_is_identified_to_second_order(shared_path, monkeypatch):
    errors = []
    for n in (24, 48):
        path = shared_path / f"{n}.xdmf"
        monkeypatch.setattr(sys, "argv", [str(DEMO), "--n", str(n), "--out", str(path)])
        demo = runpy.run_path(str(DEMO))
        from_file = mf.identify(mf.read_recording(path), speed=1.0).mu
        np.testing.assert_allclose(from_file, demo["result"].mu, atol=1e-8)
        errors.append(np.linalg.norm(from_file - demo["MU"]) / np.linalg.norm(demo["MU"]))
    assert 1.8 < np.log2(errors[0] / errors[1]) < 2.2
    assert errors[1] < 0.015
