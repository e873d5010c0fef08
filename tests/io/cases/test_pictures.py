"""Pictures as media, in case files and in Python."""

import dolfinx
import numpy as np
import pytest
import tifffile
from case_files import case_text, mesh_key
from PIL import Image

import metaid_fem as mf
from metaid_fem.fem.parallel import WORLD, on_root
from metaid_fem.io.cases import read_case
from metaid_fem.workflows.cases import homogenize_case

# One row in four is bright, and it is the top one.
LAYERS = np.repeat([[255], [0], [0], [0]], 6, axis=1).astype(np.uint8)
ALONG, ACROSS = (5 + 3 * 1) / 4, 4 / (1 / 5 + 3 / 1)
VALUES = "values = {0 = 1, 255 = 5}"


@pytest.fixture
def case(shared_path):
    def make(name, array, text):
        def write():
            if name.endswith(".png"):
                Image.fromarray(array).save(shared_path / name)
            elif name.endswith(".tif"):
                tifffile.imwrite(shared_path / name, array, photometric="minisblack")
            else:
                np.save(shared_path / name, array)
            (shared_path / "case.toml").write_text(f'[medium.mu.image]\nfile = "{name}"\n{text}')

        WORLD.Barrier()
        on_root(WORLD, write)
        return read_case(shared_path / "case.toml")

    return make


@pytest.mark.on_ranks
@pytest.mark.parametrize(
    ("name", "array", "text"),
    [
        ("a.png", LAYERS, VALUES),
        ("a.png", LAYERS, VALUES + "\ntile = [2, 3]"),
        ("a.png", LAYERS, 'values = {"0-127" = 1, "128-255" = 5}\n[mesh]\ncells = [12, 8]'),
        (
            "a.png",
            LAYERS[..., None] * np.uint8([1, 0, 0]),
            'values = {"#000000" = 1, "#ff0000" = 5}',
        ),
        ("a.npy", np.where(LAYERS, 5.0, 1.0), ""),
    ],
)
def test_layers_give_their_means(case, name, array, text):
    (mu, notices, *_), _ = homogenize_case(case(name, array, text))
    assert np.allclose(mu, np.diag([ALONG, ACROSS]), atol=1e-8) and not notices


@pytest.mark.on_ranks
def test_the_pages_of_a_stack_lie_along_z(case):
    stack = np.broadcast_to(LAYERS[:, :3, None], (4, 3, 5)).copy()
    (mu, notices, *_), _ = homogenize_case(case("a.tif", stack, VALUES))
    assert np.allclose(mu, np.diag([ALONG, ALONG, ACROSS]), atol=1e-8) and not notices


def test_the_first_row_is_at_the_top_and_the_first_column_on_the_left():
    # Stripes that rise to the right conduct along (1, 1).
    rows, columns = np.indices((8, 8))
    rising = mf.media.image(np.where((rows + columns) % 8 < 4, 5.0, 1.0))
    assert mf.homogenize(mf.Space.box((32, 32)), rising)[0, 1] > 0.3
    corner = mf.media.image(np.array([[2.0, 1.0], [1.0, 1.0]]))
    points = np.array([[0.25, 0.25, 0.75], [0.75, 0.25, 0.75]])
    assert corner.pixels_at(points, np.zeros(2), np.ones(2)).tolist() == [2, 1, 1]


@pytest.mark.on_ranks
def test_a_void_is_a_free_hole_without_mass(case):
    hole = np.pad(np.full((8, 8), 255, np.uint8), 4)
    mu = homogenize_case(
        case("a.png", hole, 'values = {0 = 1, 255 = "void"}\n[mesh]\ncells = [64, 64]')
    )[0].mu
    # Obnosov's formula for square holes that fill a quarter, over the share of the solid.
    assert np.allclose(mu, 3**-0.5 / 0.75 * np.eye(2), atol=5e-3)


@pytest.mark.on_ranks
def test_a_function_that_is_constant_on_cells_is_a_medium():
    space = mf.Space.box((4, 8))
    mu = dolfinx.fem.Function(dolfinx.fem.functionspace(space.mesh, ("DG", 0)))
    mu.interpolate(lambda x: np.where(x[1] > 0.75, 5.0, 1.0))
    assert np.allclose(mf.homogenize(space, mu), np.diag([ALONG, ACROSS]), atol=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("values = {0 = 1}", "255"),
        ("values = {0 = 1, bright = 5}", "Give a level"),
        ("", "values|positive"),
        ("values = {0 = 1, 255 = -5}", "above zero"),
        (VALUES + "\n[mesh]\ncells = 8", "2D|axes|dimension"),
    ],
)
def test_refusals(case, text, message):
    with pytest.raises(mf.InputError, match=message):
        homogenize_case(case("a.png", LAYERS, text))


def test_another_picture_is_another_case(case):
    assert case("a.png", LAYERS, VALUES).fingerprint != case("a.png", ~LAYERS, VALUES).fingerprint


def codes(case):
    return {notice.code for notice in case.space().notices}


@pytest.mark.parametrize(
    ("mesh", "squeezed"),
    [
        ("", False),
        ("cells = [12, 4]", True),
        ("upper = 3", True),
        ("cells = [12, 4]\nupper = [3, 1]", False),
        ("cells = [12, 4]\nupper = [1, 1]", False),
    ],
)
def test_a_picture_that_a_default_squeezes_gets_a_warning(case, mesh, squeezed):
    wide = np.pad([[255, 255]], [(1, 0), (2, 2)]).astype(np.uint8)
    given = codes(case("a.png", wide, f"{VALUES}\n[mesh]\n{mesh}"))
    assert given == ({"squeezed-picture"} if squeezed else set())


@pytest.mark.on_ranks
def test_voids_and_bridges_thinner_than_a_cell_get_a_warning(case):
    x, y = np.indices((32, 32))
    disc = np.hypot(x - 15.5, y - 15.5) < 9
    for void, cells, thin in (
        (y == 2, 8, True),
        (y == 2, 32, False),
        (disc, 8, False),
        (disc | (y == 2), 8, True),
        ((abs(x - 16) < 12) & (y != 2), 8, True),
    ):
        text = f'values = {{0 = 1, 1 = "void"}}\n[mesh]\ncells = [{cells}, {cells}]'
        assert codes(case("a.npy", void, text)) == ({"thin-voids"} if thin else set())


@pytest.mark.slow
def test_the_commands_say_what_they_took_from_a_picture(case, metaid, shared_path):
    run = "\ntile = [2, 1]\n[initial]\nrich = true\n[time]\nduration = 0.02\ndt = 0.01"
    path = case(
        "a.png", LAYERS, 'values = {0 = "1/2", 7 = "void", "128-255" = [[5, 0], [0, 2]]}' + run
    ).path
    for told in (
        metaid("inspect", path),
        metaid("simulate", path, "--out", shared_path / "r.xdmf"),
    ):
        assert "a.png: 6 × 4 pixels, laid 2 × 1 times over (0, 0) to (1, 0.333333)" in told
        assert "75 % has the label 0: 0.5\n" in told and " 0 % has the label 7: void" in told
        assert "25 % has the label 128-255: [[5, 0], [0, 2]]" in told
    assert "25 % has the value 5" in metaid(
        "inspect", case("a.npy", np.where(LAYERS, 5, 1), "").path
    )
    assert "1 to 20, mean 10.5" in metaid("inspect", case("a.npy", np.arange(1, 21), "").path)


@pytest.mark.slow
@pytest.mark.on_ranks
def test_the_phases_of_a_mesh_file_are_told(shared_path):
    text = case_text(
        '{tags = {rod = "1/4", 1 = "1 + x"}}', f"{mesh_key('rods')}\ntile = [2, 1]", ""
    )
    on_root(WORLD, lambda: (shared_path / "case.toml").write_text(text))
    case = read_case(shared_path / "case.toml")
    extent, background, rod = (line for _, line in case.facts(case.space()))
    assert extent == "rods.msh: its cells fill 100 % of (0, 0) to (2, 1)"
    assert background.endswith("% has the tag 1 = background, mu = a function of x")
    assert rod.endswith("% has the tag 2 = rod, mu = 0.25")
    assert float(rod.split()[0]) == pytest.approx(100 * np.pi * 0.3**2, rel=0.01)
