"""Decks in the style of Abaqus/CAE. A keyword that could change the mesh is honoured or named."""

import numpy as np
import pytest

import metaid_fem as mf
from metaid_fem.io.meshes import read_simplices, simplices

NODES = "1, 0, 0\n2, 0.25, 0\n3, 1, 0\n4, 0, 2\n5, 0.25, 2\n6, 1, 2\n"
DECK = f"""*Heading
 two layers
*Preprint, echo=NO
*Part, name=Cell
*Node
{NODES}*Element, type=CPS4R
1, 1, 2, 5, 4
2, 2, 3, 6, 5
*Elset, elset=A
1,
*Elset, elset=B, generate
2, 2, 1
*Solid Section, elset=A, material=soft
,
*Solid Section, elset=B, material=hard
1.,
*End Part
*Assembly, name=Assembly
*Instance, name=Cell-1, part=Cell
*End Instance
*End Assembly
*Material, name=soft
*Hyperelastic, neo hooke
1., 0.
*Step
*Node Output
U
*End Step
"""


@pytest.fixture
def deck(tmp_path, monkeypatch):
    """The mesh of the deck with `old` replaced. A process for each would take most of the time."""
    monkeypatch.setattr(simplices, "in_isolation", lambda read, path, **_: read(path))
    (tmp_path / "nodes.inc").write_text(NODES)

    def read(old="", new=""):
        assert old in DECK
        (tmp_path / "a.inp").write_text(DECK.replace(old, new, 1))
        return read_simplices(tmp_path / "a.inp")

    return read


def soft_box(mesh):
    corners = mesh.points[mesh.cells[mesh.tags == mesh.names[2, "soft"]]]
    return [*corners.min(axis=(0, 1)), *corners.max(axis=(0, 1))]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("*End Assembly", "*Node\n2, 0.45, 0.5, 0.\n*Nset, nset=RP\n2,\n*End Assembly"),
        ("*End Assembly", "*Elset, elset=A, instance=Cell-1\n2,\n*End Assembly"),
        ("*End Assembly", "*Equation\n2\nRP, 1, 1.\n*Surface, name=S\nA, S1\n*End Assembly"),
        (f"*Node\n{NODES}", "*Node, input=nodes.inc\n"),
        ("*Node\n", "*System\n** none\n*Node, system=R\n"),
        ("4, 0, 2\n5, 0.25, 2", "4, , 2\n5, 2.5D-1, 2.,"),
        ("elset=A, material=soft", "elset=A,\n material=soft"),
        ("*Solid Section, elset=A", "*SOLID  SECTION , ELSET = a"),
    ],
)
def test_ways_to_say_the_same(deck, old, new):
    plain, mesh = deck(), deck(old, new)
    assert soft_box(mesh) == [0, 0, 0.25, 2] and mesh.names == plain.names
    assert np.array_equal(mesh.points, plain.points)


@pytest.mark.parametrize(
    ("placing", "box"),
    [
        ("3., 4., 0.", [3, 4, 3.25, 6]),
        ("0., 0., 0.\n0., 0., 0., 0., 0., 1., 90.", [-2, 0, 0, 0.25]),
        ("3., 0., 0.\n1., 0., 0., 1., 0., -5., 90.", [1, -2.25, 3, -2]),
    ],
)
def test_an_instance_is_shifted_and_then_turned(deck, placing, box):
    assert soft_box(deck("*End Instance", f"{placing}\n*End Instance")) == pytest.approx(box)


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("*Node\n", "*System\n0., 0., 0., 0., 1., 0.\n*Node\n", "SYSTEM"),
        ("*Node\n", "*Node, system=C\n", "NODE, SYSTEM"),
        ("*End Part", "*Nmap, nset=all, type=scale\n2, 1, 1\n*End Part", "NMAP"),
        ("*End Part", "*Yet Unknown\n*End Part", "YETUNKNOWN"),
        ("*Step", "*Imperfection\n2, 0.1\n*Step", "IMPERFECTION"),
        ("type=CPS4R", "type=CPS4R, offset=10", "ELEMENT, OFFSET"),
        ("CPS4R", "CAX4R", "CAX4R"),
        ("CPS4R", "ACAX4", "ACAX4"),
        ("1.,\n*End Part", "2.,\n*End Part", "thickness"),
        ("2, 2, 1\n", "2, 2000000000, 1\n", "GENERATE"),
        ("*Assembly", "*Part, name=Other\n*Node\n1, 5, 5\n*End Part\n*Assembly", "several parts"),
        ("*End Assembly", "*Element, type=CPS3\n1, 1, 2, 4\n*End Assembly", "several parts"),
        ("*Node\n", "*Node, input=missing.inc\n", "missing.inc"),
        ("elset=B, material", "elset=C, material", "lacks the node, set or option 'C'"),
        ("2, 3, 6, 5", "2, 3, 66, 5", "option 66"),
        (DECK[DECK.index("2, 2, 3, 6, 5") :], "", "cut short"),
    ],
)
def test_what_is_not_read_is_refused_by_name(deck, old, new, name):
    with pytest.raises(mf.InputError, match=name):
        deck(old, new)
