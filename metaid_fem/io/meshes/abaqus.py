"""Abaqus .inp files. meshio knows few of their elements, and gives some sets the wrong cells."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.cells import CORNERS, Block
from ...core.errors import InputError
from ..encoding import decode
from .contents import Group, MeshContents

# For each family of elements, the shape by the number of nodes.
_FAMILIES = {
    r"[A-Z]*C3D(\d+)": {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 6: "prism", 15: "prism"}
    | dict.fromkeys((8, 20, 27), "hexahedron"),
    r"(?:CP[ES]G?|[A-Z]*CAX|[A-Z]*C2D|[MR]3D|STRI|D?S)(\d)": dict.fromkeys((3, 6), "triangle")
    | dict.fromkeys((4, 8, 9), "quadrilateral"),
    r"(?:T[23]D|[A-Z]*C1D)(\d)": {2: "interval", 3: "interval"},
}
_BEAMS = {"B21": "T2D2", "B31": "T2D2", "B33": "T2D2", "B22": "T2D3", "B32": "T2D3"}
_DEEPEST_INCLUDE = 8


def read_abaqus(path: Path) -> MeshContents:
    """One part, with its element sets. The material of a section is a set too."""
    nodes: dict[int, list[float]] = {}
    elements: list[tuple[str, np.ndarray]] = []
    # Abaqus ignores the case of names. The first spelling is kept.
    sets: dict[str, tuple[str, list[int]]] = {}
    sections, parts = [], 0
    for keyword, options, rows in _keywords(path):
        words = [word for row in rows for word in row]
        if (parts := parts + (keyword == "INSTANCE")) > 1:
            raise InputError(f"{path} assembles several parts. Merge them into one, and export it.")
        if keyword == "NODE":
            nodes |= {int(row[0]): [*map(float, row[1:4]), 0.0, 0.0][:3] for row in rows}
        elif keyword == "ELEMENT":
            shape, size = _shape(path, options["TYPE"].upper())
            elements.append((shape, np.array(words, dtype=np.int64).reshape(-1, size + 1)))
            members = elements[-1][1][:, 0].tolist()
        elif keyword == "ELSET":
            members = _members(rows, "GENERATE" in options, sets)
        elif keyword.endswith("SECTION") and {"ELSET", "MATERIAL"} <= options.keys():
            sections.append((options["MATERIAL"], options["ELSET"].upper()))
        if keyword in ("ELEMENT", "ELSET") and (name := options.get("ELSET")):
            sets.setdefault(name.upper(), (name, []))[1].extend(members)
    materials: dict[str, list[int]] = {}
    for material, key in sections:
        materials.setdefault(material, []).extend(sets[key][1])
    labels = np.concatenate([np.zeros(0, dtype=int), *(table[:, 0] for _, table in elements)])
    groups = [
        Group(np.flatnonzero(np.isin(labels, members)), name=name, is_material=is_material)
        for is_material, named in ((False, sets.values()), (True, materials.items()))
        for name, members in named
    ]
    row_of = np.vectorize({label: row for row, label in enumerate(nodes)}.__getitem__, otypes=[int])
    blocks = [_block(shape, row_of(table[:, 1:])) for shape, table in elements]
    return MeshContents(np.array(list(nodes.values())).reshape(-1, 3), blocks, groups)


def _block(shape: str, cells: np.ndarray) -> Block:
    is_curved_line = shape == "interval" and cells.shape[1] > len(CORNERS[shape])
    return Block(shape, cells[:, [0, 2, 1]] if is_curved_line else cells)


def _shape(path: Path, element: str) -> tuple[str, int]:
    for pattern, shapes in _FAMILIES.items():
        found = re.match(pattern, _BEAMS.get(element[:3], element))
        if found and int(found[1]) in shapes:
            return shapes[int(found[1])], int(found[1])
    raise InputError(f"{path} has elements of type {element}. Export only solid or plane elements.")


def _members(
    rows: list[list[str]], generate: bool, sets: dict[str, tuple[str, list[int]]]
) -> list[int]:
    if generate:
        spans = ([*map(int, row), 1][:3] for row in rows)
        return [label for first, last, step in spans for label in range(first, last + 1, step)]
    words = (word.strip('"').upper() for row in rows for word in row)
    # An assembly writes INSTANCE.NAME.
    words = (word if word in sets else word.rpartition(".")[2] for word in words)
    return [label for word in words for label in ([int(word)] if word.isdigit() else sets[word][1])]


def _keywords(path: Path) -> Iterator[tuple[str, dict[str, str], list[list[str]]]]:
    """Each keyword with its options and its rows of data."""
    keyword, options, rows = "", {}, []  # type: str, dict[str, str], list[list[str]]
    for line in _lines(path, 0):
        words = [word.strip() for word in line.split(",") if word.strip()]
        if line.startswith("*"):
            yield keyword, options, rows
            keyword, options, rows = words[0][1:].strip().upper(), _options(words[1:]), []
        elif words:
            rows.append(words)
    yield keyword, options, rows


def _options(words: list[str]) -> dict[str, str]:
    pairs = (word.partition("=") for word in words)
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


def _lines(path: Path, depth: int) -> Iterator[str]:
    for line in map(str.strip, decode(path.read_bytes()) or ()):
        if line.upper().startswith("*INCLUDE"):
            other = path.parent / _options(line.split(",")[1:])["INPUT"]
            if not other.is_file() or depth > _DEEPEST_INCLUDE:
                raise InputError(f"{path} includes {other}, which is missing or includes itself.")
            yield from _lines(other, depth + 1)
        elif not line.startswith("**"):
            yield line
