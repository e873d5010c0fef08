import re
import shutil

import numpy as np
import pytest
from case_files import DEMOS, MESHES, ROOT, RUN, case_text, mesh_key, simulate_case

from metaid_fem import InputError
from metaid_fem.io.cases import read_case
from metaid_fem.workflows.cases import homogenize_case

FIXTURE = ROOT / "tests" / "fixtures" / "case-v1.toml"
FINGERPRINT = "d5af4505c968df5a27486ccc3afa1ccd69a6859d1cff1e817ff0be7e65dc5c54"
RODS = mesh_key("rods")


def test_version_1_still_opens():
    case = read_case(FIXTURE)
    assert (case.text, case.fingerprint, case.every) == (FIXTURE.read_text(), FINGERPRINT, 2)
    assert np.array_equal(case.region, [[0.25, -0.25], [0.75, 0.25]])
    wave = simulate_case(case)
    space = wave.space
    assert (space.grid_shape, wave.steps, wave.dt, wave.tolerance) == ((32, 16), 8, 1 / 32, 1e-9)
    assert next(iter(wave))[1] == pytest.approx(np.cos(2 * np.pi * space.points[0]))
    assert wave.velocity == pytest.approx(np.sin(4 * np.pi * space.points[1]))
    assert homogenize_case(case)[0].mu == pytest.approx(
        np.diag([3**0.5, 3]) / 2, rel=1e-2, abs=1e-9
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    text = f"# 5 µm\n{FIXTURE.read_text()}".replace("\n", "\r\n")
    (tmp_path / "case.toml").write_bytes(text.encode(encoding))
    assert read_case(tmp_path / "case.toml").fingerprint == FINGERPRINT


def test_the_fingerprint_ignores_layout_and_sees_every_number(read):
    text = FIXTURE.read_text()
    sections = text.split("\n\n")[1:]
    moved = "\n# A remark\n".join(reversed(sections)).replace("kappa = 4", "kappa=4.0")
    assert read(moved.replace("2*pi", "2 * pi")).fingerprint == FINGERPRINT
    edits = [
        ("kappa = 4", "kappa = 8"),
        ("1e-9", "1e-8"),
        ("2 + sin", "2 - sin"),
        ("y = 2", "y = 4"),
    ]
    assert len({FINGERPRINT, *(read(text.replace(*edit)).fingerprint for edit in edits)}) == 5


def test_the_fingerprint_follows_the_mesh_and_not_its_place(read, tmp_path):
    shutil.copy(MESHES / "rods.msh", tmp_path / "cell.msh")
    text = (DEMOS / "rods.toml").read_text().replace("../../meshes/rods.msh", "cell.msh")
    original = read_case(DEMOS / "rods.toml").fingerprint
    assert read(text).fingerprint == original
    with (tmp_path / "cell.msh").open("a") as file:
        file.write("\n")
    assert read(text).fingerprint != original


def test_reading_needs_no_finite_element_stack(launch):
    script = (
        "import sys; from metaid_fem.io.cases import read_case\n"
        "for path in sys.argv[1:]: read_case(path)\n"
        "assert not {'dolfinx', 'mpi4py', 'petsc4py'} & set(sys.modules)"
    )
    launch(1, "-c", script, *DEMOS.glob("*.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "There is no mesh"),
        ("[mesh]\ncells = 8", "medium.mu is missing"),
        ("version = 2\n[novelty]", "Upgrade"),
        ("version = 'one'", "version = 1"),
        ("dt = 1\n" + case_text(), "belongs in [time]"),
        ("mesh = 'a.msh'", "headed [mesh]"),
        (case_text("1/9"), '"mu = 1/9"'),
        (case_text(rest="[intial]"), "nearest valid name is initial."),
        (case_text(rest="densty = 2"), "nearest valid name is density."),
        (case_text(rest="[time]\nduraton = 1"), "nearest valid name is duration."),
        (case_text(rest="[time]\nduration = 1"), "time.dt is missing"),
        (case_text(rest="[time]\nduration = 1\ndt = 0"), "time.dt is 0.0"),
        (case_text(rest="[time]\nduration = nan\ndt = 1"), "not finite"),
        (case_text(rest="[time]\nduration = 1\ndt = 2"), "longer than time.duration"),
        (case_text(rest="[time]\nduration = 1\ndt = 'x'"), "Give a constant"),
        (case_text(rest="[initial]\nrich = true\nvelocity = 1"), "both rich and velocity"),
        (case_text(rest="[initial]\nrich = 'yes'"), "true or false"),
        (case_text(rest="[initial]\nmode = 2"), "Add rich = true"),
        (case_text(rest="[initial]\nvelocity = 0"), "are zero"),
        (case_text(rest="[initial]\ndisplacement = 'x - t'"), "depends on t"),
        (case_text(rest="[initial]\ndisplacement = 'z'"), "depends on z"),
        (case_text(rest="[record]\nevery = 1.5"), "whole number"),
        (case_text(rest=RUN + "[record]\nevery = 5"), "longer than time.duration"),
        (case_text(rest="[record]\nlower = 0"), "record.upper is missing"),
        (case_text(rest="[record]\nlower = 2\nupper = 3"), "misses the mesh"),
        (case_text(rest="[record]\nlower = [0, 0, 0]\nupper = 1"), "3 entries"),
        (case_text(rest="[solver]\ntolerance = 0.5"), "below 0.01"),
        (case_text(mesh=RODS, rest="[solver]\nmax_mode = 4"), "periodic box"),
        (case_text(rest="density = [[1, 0], [0, 1]]"), "A density is one number"),
        (case_text(mesh="cells = 8\nboundary = 'dirichelt'"), "nearest valid name is dirichlet."),
        (case_text(mesh="cells = [8, 8, 8, 8]"), "one number for each axis"),
        (case_text(mesh="cells = [8, 1]"), "at least 2"),
        (case_text(mesh="cells = 8\nupper = -1"), "is empty"),
        (case_text(mesh="cells = 8\ntile = 2"), "both cells and tile"),
        (case_text(mesh=f"{RODS}\nupper = 2"), "both file and upper"),
        (case_text(mesh="file = 'nowhere.msh'"), "there is no file"),
        (case_text(mesh="file = 'case.toml'"), "not a Gmsh mesh"),
        (case_text("-1"), "above zero"),
        (case_text("true"), "give a number"),
        (case_text("'2 + z'"), "depends on z, and the mesh is 2D"),
        (case_text("[1, 2]"), "square matrix"),
        (case_text("[[1, 2], [2, 1]]"), "not positive definite"),
        (case_text("[[2, 1], [0, 2]]"), "not symmetric"),
        (case_text("[[2, 1], [1, 2]]", "cells = 8"), "2 × 2, and the mesh is 1D"),
        (case_text("{}"), "Give one of tags"),
        (case_text("{checkboard = {}}"), "nearest valid name is checkerboard."),
        (case_text("{laminate = {valeus = [1, 2]}}"), "nearest valid name is values."),
        (case_text("{laminate = {values = [1, 2]}}"), "period is missing"),
        (case_text("{laminate = {values = [1], period = 1}}"), "two values"),
        (case_text("{laminate = {values = [1, 'x'], period = 1}}"), "Give constants"),
        (case_text("{laminate = {values = [1, 2], period = 1, normal = 1}}"), "1 entries"),
        (case_text("{laminate = {values = [1, 2], period = 1, normal = [0, 0]}}"), "normal is"),
        (case_text("{laminate = {values = [1, 2], period = 1, fraction = 30}}"), "between 0 and 1"),
        (case_text("{inclusions = {values = [1, 2], period = 1, radius = 3}}"), "in periods"),
        (case_text("{travelling = {mean = 1, amplitude = 2, period = 1, speed = 1}}"), "below"),
        (case_text("{tags = {1 = 1}}"), "a box has none"),
        (case_text("{tags = {rods = 1}}", RODS), "nearest valid name is rod."),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_mistakes_are_named_on_reading(read, text, message):
    with pytest.raises(InputError, match=f"case.toml: .*{re.escape(message)}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (case_text("{tags = {rod = 1}}", RODS), "no value for background (tag 1)"),
        (case_text("{tags = {1 = 1, 2 = 1, 3 = 1}}", RODS), "no cell of the mesh has that tag"),
        (case_text("{tags = {1 = 1, 2 = 1, rod = 2}}", RODS), "rod (tag 2) twice"),
        (case_text("'1 + z'", RODS), "the mesh is 2D"),
        (case_text(mesh=f"{RODS}\ntile = [2, 2, 2]"), "one for each axis"),
        (case_text(mesh=mesh_key("drum")), "Faces do not match"),
        (case_text("'x - 0.5'"), "not positive definite at x ="),
        (case_text("[[2, 'x*t'], ['y*t', 2]]"), "not symmetric"),
        (case_text("'where(log(x - 0.5) > -1, 1, 2)'"), "not finite"),
        (case_text(rest=""), "serves only `metaid homogenize`"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_mistakes_are_named_before_the_first_step(read, text, message):
    case = read(text)
    with pytest.raises(InputError, match=f"case.toml: .*{re.escape(message)}"):
        simulate_case(case)


@pytest.mark.parametrize("path", [MESHES, MESHES / "nothing.toml", MESHES / "rods.msh"])
def test_what_is_not_a_case(path):
    with pytest.raises(InputError, match=r"Check the path|not a case file"):
        read_case(path)


def test_no_break_spaces_count_as_spaces(read):
    text = case_text('"1 + x"')
    assert read(text.replace(" ", "\xa0")).fingerprint == read(text).fingerprint
