"""Meshes as Gmsh, meshio and Abaqus write them: their cells, tags and groups of facets."""

import contextlib
import itertools
import math
import os
import re

import dolfinx
import gmsh
import meshio
import netCDF4
import numpy as np
import pytest
from case_files import MESHES, write_msh
from mpi4py import MPI
from series_files import DRAWS, damaged

import metaid_fem as mf
from metaid_fem.fem.parallel import on_root
from metaid_fem.io import isolation
from metaid_fem.io.meshes import describe_file, read_simplices, simplices

WORLD = MPI.COMM_WORLD


@contextlib.contextmanager
def gmsh_model(**options):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 0)
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        yield gmsh.model
    finally:
        gmsh.finalize()


def layers(path, dimension=2, groups=((1,), (2,)), parts=0, boxes=False, **options):
    """The unit square or cube: `thin` (tag 1) for x < 1/4, `thick` (2), and the `wall` y = 0."""
    with gmsh_model(**options) as model:
        geo = model.geo
        ends = [geo.addPoint(x, 0, 0, 0.2) for x in (0, 0.25, 1)]
        walls = [(1, geo.addLine(*pair)) for pair in itertools.pairwise(ends)]
        bodies = walls
        for d, step in list(enumerate([(0, 1, 0), (0, 0, 1)], 2))[: dimension - 1]:
            made = geo.extrude(bodies, *step, [3], recombine=bool(boxes) and boxes != -d)
            bodies = [entity for entity in made if entity[0] == d]
        geo.synchronize()
        for tag, (name, group) in enumerate(zip(("thin", "thick"), groups, strict=False), 1):
            members = [np.sign(n) * bodies[abs(n) - 1][1] for n in group]
            model.addPhysicalGroup(dimension, members, tag, name)
        wall = model.getEntitiesInBoundingBox(-1, -0.01, -1, 2, 0.01, 2, dimension - 1)
        model.addPhysicalGroup(dimension - 1, [tag for _, tag in wall], 7, "wall")
        model.mesh.generate(dimension)
        if parts:
            model.mesh.partition(parts)
        gmsh.write(str(path))
    return path


def measure(corners):
    edges = corners[:, 1:] - corners[:, :1]
    gram = np.linalg.det(edges @ edges.transpose(0, 2, 1))
    return np.sqrt(gram).sum() / math.factorial(edges.shape[1])


def assert_layers(mesh, wall=True):
    d = mesh.points.shape[1]
    for name, volume in (("thin", 0.25), ("thick", 0.75)):
        cells = mesh.cells[mesh.tags == mesh.names[d, name]]
        assert measure(mesh.points[cells]) == pytest.approx(volume)
    if wall:
        corners = mesh.points[mesh.facets[mesh.names[d - 1, "wall"]]]
        assert (measure(corners), np.abs(corners[..., 1]).max()) == pytest.approx((1, 0))


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 4.0},
        {"SaveParametric": 1},
        {"SaveParametric": 1, "MshFileVersion": 2.2},
        {"SaveAll": 1, "Binary": 1},
        {"parts": 3, "PartitionCreateGhostCells": 1},
        {"groups": [(-1,), (2,)]},
        {"groups": [(-1,), (2,)], "MshFileVersion": 2.2, "Binary": 1},
    ],
    ids=str,
)
@pytest.mark.slow
def test_every_way_that_gmsh_saves_a_mesh(tmp_path, options):
    mesh = read_simplices(layers(tmp_path / "a.msh", **options))
    assert mesh.names == {(2, "thin"): 1, (2, "thick"): 2, (1, "wall"): 7}
    assert_layers(mesh)


@pytest.mark.parametrize(
    ("dimension", "boxes", "order", "incomplete"),
    [(2, 1, 3, 0), (2, 0, 4, 0), (3, 1, 2, 0), (3, 1, 2, 1), (3, 0, 3, 0), (3, -2, 1, 0)],
)
@pytest.mark.slow
def test_cells_of_any_shape_and_order_give_the_laminate(
    tmp_path, dimension, boxes, order, incomplete
):
    options = {"ElementOrder": order, "SecondOrderIncomplete": incomplete}
    path = layers(tmp_path / "a.msh", dimension, boxes=boxes, **options)
    mesh = read_simplices(path)
    assert_layers(mesh)
    assert len(np.unique(mesh.points[:, 1].round(6))) == 1 + 3 * (1 if incomplete else order)
    # A face that two neighbours cut differently would count as a hole.
    assert not mf.read_mesh(path).notices
    if boxes > 0:
        limit = mf.homogenize(mf.read_mesh(path), {1: 1.0, 2: 3.0})
        assert limit == pytest.approx(np.diag([2, 2.5, 2.5][:dimension]), abs=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [(1, 2), (2,)]}, "both physical groups thin and thick"),
        ({"groups": [(1, 2), (2,)], "Binary": 1}, "both physical groups thin and thick"),
        ({"groups": [(1, 2), (2,)], "MshFileVersion": 2.2}, "twice"),
        ({"SaveAll": 1, "MshFileVersion": 2.2}, "SaveAll"),
    ],
)
@pytest.mark.slow
def test_usual_slips_in_gmsh(tmp_path, options, message):
    with pytest.raises(mf.InputError, match=message):
        read_simplices(layers(tmp_path / "a.msh", **options))


@pytest.mark.parametrize("suffix", [".inp", ".mesh", ".vtk"])
def test_what_gmsh_exports_keeps_its_materials(tmp_path, suffix):
    mesh = read_simplices(layers(tmp_path / f"a{suffix}", SaveElementTagType=2))
    if suffix == ".inp":
        assert_layers(mesh)
    assert measure(mesh.points[mesh.cells[mesh.tags == 1]]) == pytest.approx(0.25)


@pytest.mark.slow
def test_tags_are_found_among_other_arrays_and_never_guessed(tmp_path):
    rods = read_simplices(MESHES / "rods.msh")

    def written(name, **arrays):
        data = {key: [values] for key, values in arrays.items()}
        meshio.Mesh(rods.points, [("triangle", rods.cells)], cell_data=data).write(tmp_path / name)
        return read_simplices(tmp_path / name)

    other = np.arange(len(rods.tags)) % 3
    assert np.array_equal(written("a.xdmf", colour=other, Material=rods.tags).tags, rods.tags)
    before = describe_file(tmp_path / "a.xdmf")[1]
    unclear = written("a.xdmf", a=other, b=rods.tags)
    assert (unclear.tags, unclear.notices[0].code) == (None, "unclear-tags")
    assert describe_file(tmp_path / "a.xdmf")[1] != before


@pytest.mark.slow
def test_the_blocks_of_exodus_are_tags(tmp_path):
    rods, path = read_simplices(MESHES / "rods.msh"), tmp_path / "a.exo"
    blocks = [rods.cells[rods.tags == tag] for tag in (1, 2)]
    meshio.Mesh(rods.points, [("triangle", cells) for cells in blocks]).write(path)
    assert np.array_equal(read_simplices(path).tags, np.sort(rods.tags))
    with netCDF4.Dataset(path, "r+") as file:
        file["eb_prop1"][:] = [10, 20]
    assert np.array_equal(read_simplices(path).tags, 10 * np.sort(rods.tags))


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_a_mesh_with_meshtags_from_dolfinx(tmp_path, cell):
    kind = getattr(dolfinx.mesh.CellType, cell)
    d = dolfinx.mesh.cell_dim(kind)
    create = dolfinx.mesh.create_unit_square if d == 2 else dolfinx.mesh.create_unit_cube
    mesh = create(WORLD, *[4] * d, kind)
    mesh.topology.create_connectivity(d - 1, d)
    groups = ((d, 1, lambda x: x[0] < 0.26), (d - 1, 7, lambda x: x[1] < 0.01))
    with dolfinx.io.XDMFFile(WORLD, tmp_path / "a.xdmf", "w") as file:
        file.write_mesh(mesh)
        for dimension, tag, where in groups:
            entities = dolfinx.mesh.locate_entities(mesh, dimension, where)
            tags = dolfinx.mesh.meshtags(mesh, dimension, entities, tag)
            tags.name = f"tags {dimension}"
            file.write_meshtags(tags, mesh.geometry)
    found = read_simplices(tmp_path / "a.xdmf")
    found.names.update({(d, "thin"): 1, (d, "thick"): 0, (d - 1, "wall"): 7})
    assert_layers(found)


def test_an_abaqus_deck_with_sets_for_many_ends(tmp_path):
    nodes = itertools.product((0, 1), (0, 0.25, 0.5, 1))
    rows = "".join(f"{10 * n}, {x}, {y}\n" for n, (y, x) in enumerate(nodes, 1))
    (tmp_path / "nodes.inp").write_text(rows)
    (tmp_path / "a.inp").write_text(
        "*Heading\n** a remark\n*Node\n*Include, input=nodes.inp\n"
        "*Element, type=AC2D4\n1, 20, 30,\n70, 60\n"
        "*Element, type=CPE4R, elset=thin\n2, 10, 20, 60, 50\n"
        "*Element, type=CPE3, elset=Ends\n3, 30, 40, 80\n4, 30, 80, 70\n"
        "*Elset, elset=all, generate\n1, 4, 1\n*Elset, elset=probe\n2, 3\n"
        "*Elset, elset=rest\n1, ENDS\n"
        "*Solid Section, elset=REST, material=thick\n,\n*Solid Section, elset=thin, material=air\n"
    )
    mesh = read_simplices(tmp_path / "a.inp")
    assert_layers(mesh, wall=False)
    assert {name for _, name in mesh.names} == {"thin", "air", "thick", "rest"}


@pytest.mark.on_ranks
@pytest.mark.parametrize(("tile", "length"), [([1, 1], 1), ([3, 2], 3)])
@pytest.mark.slow
def test_groups_of_facets_follow_tiling_and_partitioning(shared_path, tile, length):
    path = on_root(WORLD, lambda: layers(shared_path / "a.msh", boxes=True))
    space = mf.read_mesh(path, {"wall": "dirichlet"}, tile=tile)
    assert np.array_equal(space.is_fixed, space.points[1] < 1e-9)
    assert WORLD.allreduce(len(space.walls[0].dofs)) == 6 * length


@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.slow
def test_a_part_left_out_is_called_a_hole(tmp_path, boundary):
    rods = read_simplices(MESHES / "rods.msh")
    path = write_msh(tmp_path / "a.msh", rods.points, rods.cells[rods.tags == 1])
    (notice,) = mf.read_mesh(path, boundary).notices
    assert notice.code == "mesh-hole"
    assert not mf.read_mesh(MESHES / "rods.msh", boundary).notices


@pytest.mark.slow
def test_an_oblique_cell_gets_advice_that_fits(tmp_path):
    rods = read_simplices(MESHES / "rods.msh")
    for n, shear in enumerate(([[1, 0], [0.5, 0.87]], [[0.87, 0.5], [0, 1]])):
        with pytest.raises(mf.InputError, match="rectangular cell"):
            mf.read_mesh(write_msh(tmp_path / f"{n}.msh", rods.points @ shear, rods.cells))


@pytest.mark.slow
def test_no_file_is_run_as_a_script(tmp_path):
    script = f'Printf("ran") > "{tmp_path}/ran";\n'
    sound = layers(tmp_path / "a.msh").read_text()
    (tmp_path / "a.msh.opt").write_text(script)
    assert_layers(read_simplices(tmp_path / "a.msh"))
    for name, text in (("b.geo", script), ("b.msh", script), ("c.msh", f"{script}/*\n{sound}")):
        (tmp_path / name).write_text(text)
        with pytest.raises(mf.InputError):
            read_simplices(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("suffix", [".msh", ".inp"])
@pytest.mark.slow
def test_damage_gives_a_mesh_or_an_error(tmp_path, suffix):
    raw = layers(tmp_path / f"a{suffix}", Binary=1).read_bytes()
    for draw in range(DRAWS):
        (tmp_path / f"a{suffix}").write_bytes(damaged(raw, np.random.default_rng(draw)))
        with contextlib.suppress(mf.InputError):
            assert mf.read_mesh(tmp_path / f"a{suffix}", "neumann").volume > 0


@pytest.mark.slow
def test_a_reader_that_crashes_or_never_ends_is_one_error(monkeypatch, capfd):
    monkeypatch.setattr(isolation, "SECONDS", 1)
    for call in ((math.factorial, 10**8), (os.abort,)):
        with pytest.raises(mf.InputError, match="damaged"):
            isolation.in_isolation(*call, size=0, damaged="damaged")
    assert not capfd.readouterr().err


def test_what_meshio_passes_over_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(simplices, "in_isolation", lambda read, *arguments, **_: read(*arguments))
    cells = [("triangle", [[0, 1, 2], [1, 3, 2]])]
    points = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]])

    def written(name, **data):
        meshio.Mesh(points, cells, **data).write(tmp_path / name)
        return tmp_path / name

    signed = written("a.vtu", cell_data={"material": [[-1, 1]]})
    assert read_simplices(signed).tags.tolist() == [-1, 1]
    nastran, tecplot, xdmf = written("a.bdf"), written("a.dat"), written("a.xdmf")
    assert all(len(read_simplices(path).cells) == 2 for path in (nastran, tecplot, xdmf))
    nastran.write_text(nastran.read_text().replace("ENDDATA", "INCLUDE 'more.bdf'\nENDDATA"))
    tecplot.write_text(re.sub(r"(?s)ZONE.*", r"\g<0>\g<0>", tecplot.read_text()))
    xdmf.write_text(re.sub(r"(?s)<Grid.*</Grid>", r"\g<0>\g<0>", xdmf.read_text()))
    names = {
        nastran: "INCLUDE",
        tecplot: "ZONE",
        xdmf: "second Grid",
        written("b.bdf", point_data={"nastran:ref": np.array([0, 0, 7, 0])}): "local system",
        written("b.vtu", cell_data={"vtkGhostType": [np.uint8([0, 32])]}): "vtkGhostType",
    }
    for path, name in names.items():
        with pytest.raises(mf.InputError, match=name):
            read_simplices(path)
