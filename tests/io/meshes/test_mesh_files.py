import meshio
import numpy as np
import pytest
from case_files import MESHES, write_msh
from mpi4py import MPI

import metaid_fem as mf
from metaid_fem.fem.parallel import on_root
from metaid_fem.io.meshes import describe_file, read_simplices

WORLD = MPI.COMM_WORLD
RODS = read_simplices(MESHES / "rods.msh")
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
HALVES = np.array([[0, 1, 2], [0, 2, 3]])


def tagged_volume(space, tag):
    return WORLD.allreduce(space.cell_volumes()[space.cell_tags == tag].sum())


@pytest.mark.on_ranks
@pytest.mark.parametrize(
    ("name", "tile", "inclusion", "tolerance"),
    [("rods", [3, 2], np.pi * 0.3**2, 0.01), ("spheres", [2, 1, 2], 4 / 3 * np.pi * 0.3**3, 0.08)],
)
@pytest.mark.slow
def test_tiling_repeats_the_cell(name, tile, inclusion, tolerance):
    cell, tiled = (mf.read_mesh(MESHES / f"{name}.msh", tile=n) for n in (1, tile))
    copies = np.prod(tile)
    assert tiled.upper == pytest.approx(tile)
    assert WORLD.allreduce(len(tiled.node_dofs)) == copies * WORLD.allreduce(len(cell.node_dofs))
    assert tagged_volume(tiled, 2) == pytest.approx(copies * inclusion, rel=tolerance)
    limits = [mf.homogenize(space, {1: 1.0, 2: 0.5}) for space in (cell, tiled)]
    assert limits[0] == pytest.approx(limits[1], abs=1e-9)


def test_tiles_leave_no_boundary_between_them():
    space = mf.read_mesh(MESHES / "rods.msh", "dirichlet", tile=2)
    fixed = np.delete(space.points, space.unknown_nodes, axis=1)
    assert np.abs(fixed - 1).max(axis=0) == pytest.approx(1)


@pytest.mark.on_ranks
@pytest.mark.parametrize("tile", [1, 2])
def test_faces_that_do_not_match_are_reported(shared_path, tile):
    points = RODS.points.copy()
    points[np.abs(points - [1, 0.5]).sum(axis=1).argmin(), 1] += 0.01
    on_root(WORLD, lambda: write_msh(shared_path / "a.msh", points, RODS.cells))
    with pytest.raises(mf.InputError, match="Faces do not match across x"):
        mf.read_mesh(shared_path / "a.msh", tile=tile)


@pytest.mark.on_ranks
def test_all_ranks_fail_together():
    with pytest.raises(mf.InputError, match=r"nothing\.msh"):
        mf.read_mesh(MESHES / "nothing.msh")
    with pytest.raises(mf.TooLargeError):
        mf.read_mesh(MESHES / "rods.msh", tile=[10**6, 10**20])
    with pytest.raises(mf.InputError, match="whole number"):
        mf.read_mesh(MESHES / "rods.msh", tile=[2, 0.5])


@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.slow
def test_formats(tmp_path, version, binary):
    meshio.gmsh.write(tmp_path / "a.msh", meshio.gmsh.read(MESHES / "rods.msh"), version, binary)
    mesh = read_simplices(tmp_path / "a.msh")
    assert mesh.points[mesh.cells] == pytest.approx(RODS.points[RODS.cells])
    assert np.array_equal(mesh.tags, RODS.tags)
    assert describe_file(tmp_path / "a.msh")[0] == {(2, "background"): 1, (2, "rod"): 2}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.slow
def test_a_mesh_that_went_through_an_editor(tmp_path, encoding):
    text = (MESHES / "rods.msh").read_text().replace("\n", "\r\n")
    (tmp_path / "a.msh").write_bytes(text.encode(encoding))
    assert np.array_equal(read_simplices(tmp_path / "a.msh").points, RODS.points)


def test_unused_points_and_lower_cells_are_dropped(tmp_path):
    points = np.vstack([[9, 9, 9], np.pad(SQUARE, ((0, 0), (0, 1)), constant_values=5)])
    blocks = [("vertex", [[0]]), ("line", [[1, 2]]), ("triangle", HALVES + 1)]
    tags = dict.fromkeys(["gmsh:physical", "gmsh:geometrical"], ([7], [8], [3, 4]))
    tags = {name: list(values) for name, values in tags.items()}
    meshio.gmsh.write(tmp_path / "a.msh", meshio.Mesh(points, blocks, cell_data=tags), "2.2")
    mesh = read_simplices(tmp_path / "a.msh")
    assert (mesh.points.tolist(), mesh.tags.tolist()) == (SQUARE.tolist(), [3, 4])


def test_an_interval(tmp_path):
    points, cells = np.array([[0], [0.1], [0.25], [1]]), np.array([[0, 1], [1, 2], [2, 3]])
    path = write_msh(tmp_path / "a.msh", points, cells, np.array([1, 1, 2]))
    limit = mf.homogenize(mf.read_mesh(path, tile=3), {1: 1.0, 2: 3.0})
    assert limit.item() == pytest.approx(1 / (0.25 / 1 + 0.75 / 3))


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        (np.column_stack([SQUARE, [0, 0, 1, 0]]), HALVES, "xy plane"),
        (SQUARE, [[0, 1], [1, 2]], "along x"),
        (SQUARE, [*HALVES, [2, 1, 0]], "twice"),
        (np.vstack([SQUARE, SQUARE / 2 + 0.1]), [*HALVES, *HALVES + 4], "2 pieces"),
        (np.vstack([SQUARE, SQUARE]), [[0, 1, 2], [0, 6, 3]], "two nodes at"),
        (SQUARE * [1, np.nan], HALVES, "not finite"),
    ],
)
@pytest.mark.slow
def test_unusable_meshes(tmp_path, points, cells, message):
    path = write_msh(tmp_path / "a.msh", points, np.array(cells))
    with pytest.raises(mf.InputError, match=message):
        mf.read_mesh(path, "neumann")


@pytest.mark.slow
def test_a_file_cut_anywhere_is_refused_or_whole(tmp_path, capfd):
    raw = (MESHES / "rods.msh").read_bytes()
    last = raw.index(b"$EndElements")
    for end in [*range(0, last, 997), last - 3, raw.index(b"$Elements")]:
        (tmp_path / "a.msh").write_bytes(raw[:end])
        with pytest.raises(mf.InputError, match=r"cut short|not a Gmsh mesh"):
            read_simplices(tmp_path / "a.msh")
    assert not capfd.readouterr().err


def test_the_script_makes_the_meshes(launch, tmp_path):
    launch(1, MESHES / "make.py", "--out", tmp_path)
    for path in MESHES.glob("*.msh"):
        boundary = "periodic" if path.stem in ("rods", "spheres") else "dirichlet"
        kept, made = (mf.read_mesh(p, boundary) for p in (path, tmp_path / path.name))
        for tag in (1, 2):
            assert tagged_volume(made, tag) == pytest.approx(tagged_volume(kept, tag), rel=0.03)
