"""Files as DOLFINx itself writes them, on as many ranks as read them."""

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
WRITERS = {"xdmf": dolfinx.io.XDMFFile, "pvd": dolfinx.io.VTKFile}
TIMES = 2 + 0.1 * np.arange(5)
DEMO = Path(__file__).parents[2] / "demos" / "own_solver.py"


def field(x, t):
    return np.sin(sum((axis + 1) * x[axis] for axis in range(len(x))) - t)


def unit_mesh(dimension, **options):
    create = ("create_unit_interval", "create_unit_square", "create_unit_cube")[dimension - 1]
    cells = (12,) if dimension == 1 else (4,) * dimension
    return getattr(dolfinx.mesh, create)(WORLD, *cells, **options)


def write(path, mesh, element=("Lagrange", 1), names=("u",)):
    functions = [
        dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, element), name=name) for name in names
    ]
    with WRITERS[path.suffix[1:]](WORLD, path, "w") as file:
        file.write_mesh(mesh)
        if path.suffix == ".xdmf":
            sides = mesh.topology.dim - 1
            mesh.topology.create_connectivity(sides, sides + 1)
            facets = dolfinx.mesh.exterior_facet_indices(mesh.topology)
            file.write_meshtags(dolfinx.mesh.meshtags(mesh, sides, facets, 1), mesh.geometry)
        for t in TIMES:
            for factor, u in enumerate(functions, 1):
                x = u.function_space.tabulate_dof_coordinates().T
                u.x.array[:] = np.repeat(factor * field(x, t), u.function_space.dofmap.bs)
                # Many solvers leave their ghost values out of date.
                u.x.array[u.x.index_map.size_local * u.x.block_size :] = 99
                file.write_function(u, t)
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
    ("suffix", "element", "cell", "words"),
    [
        *((s, ("Lagrange", 1, (2,)), "triangle", "components at each point") for s in WRITERS),
        *((s, ("DG", 0), "triangle", "at each cell") for s in WRITERS),
        *((s, ("Lagrange", 1), "quadrilateral", "quadrilateral cells") for s in WRITERS),
        ("pvd", ("Lagrange", 2), "triangle", "higher-degree triangle"),
    ],
)
def test_other_elements_are_refused_by_name(shared_path, suffix, element, cell, words):
    mesh = unit_mesh(2, cell_type=getattr(CellType, cell))
    with pytest.raises(mf.InputError, match=words):
        mf.read_recording(write(shared_path / f"u.{suffix}", mesh, element))


def test_a_false_claim_of_periodicity_is_noticed(shared_path):
    wave = mf.read_recording(write(shared_path / "u.xdmf", unit_mesh(2)), boundary="periodic")
    with warnings.catch_warnings(action="ignore", category=mf.MetaidWarning):
        assert "not-periodic" in [notice.code for notice in mf.identify(wave).warnings]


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
