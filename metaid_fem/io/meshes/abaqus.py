"""Abaqus .inp files. meshio knows few of their elements, and gives some sets the wrong cells."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.cells import CORNERS, Block
from ...core.errors import InputError
from ..encoding import decode
from .contents import Group, MeshContents

# For each family of elements, the shape by the number of nodes. None is axisymmetric.
_FAMILIES = {
    r"[A-Z]*C3D(\d+)": {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 6: "prism", 15: "prism"}
    | dict.fromkeys((8, 20, 27), "hexahedron"),
    r"(?:CP[ES]G?|[A-Z]*C2D|[MR]3D|STRI|D?S)(\d)": dict.fromkeys((3, 6), "triangle")
    | dict.fromkeys((4, 8, 9), "quadrilateral"),
    r"(?:T[23]D|[A-Z]*C1D)(\d)": {2: "interval", 3: "interval"},
}
_BEAMS = {"B21": "T2D2", "B31": "T2D2", "B33": "T2D2", "B22": "T2D3", "B32": "T2D3"}
_DEEPEST_INCLUDE, _LARGEST_SET = 8, 20_000_000
# The keywords that make the mesh, with the options that are understood.
_OPTIONS = {
    "NODE": {"NSET", "INPUT", "SYSTEM=R"},
    "ELEMENT": {"TYPE", "ELSET", "INPUT"},
    "ELSET": {"ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"},
    "INSTANCE": {"NAME", "PART"},
}
# Before the first material or step, any other keyword must be known to leave the mesh alone.
# After it come hundreds of laws and loads, so there only those that reshape the mesh are refused.
_HARMLESS = (
    "|HEADING|PREPRINT|RESTART|PHYSICALCONSTANTS|PART|ASSEMBLY|END.*|NSET|.*SECTION.*|.*STIFFNESS"
    "|ORIENTATION|DISTRIBUTION.*|TRANSFORM|AMPLITUDE|SURFACE.*|EQUATION|MPC|.*COUPLING|KINEMATIC"
    "|DISTRIBUTING|RIGIDBODY|.*MASS|BOUNDARY|INITIALCONDITIONS|TIMEPOINTS"
)
_RESHAPING = (
    "SYSTEM|N(MAP|GEN|FILL|COPY)|EL(GEN|COPY)|IMPERFECTION|IMPORT|ADJUST|MODELCHANGE|PARAMETER.*"
    "|SYMMETRICMODELGENERATION|EMBEDDEDELEMENT|NODALTHICKNESS"
)


def read_abaqus(path: Path) -> MeshContents:
    """One part where its instance puts it, with its sets. The material of a section is one too."""
    try:
        return _read(path)
    except KeyError as error:
        raise InputError(
            f"{path} lacks the node, set or option {error}. Export it whole."
        ) from None


def _read(path: Path) -> MeshContents:
    nodes: dict[int, list[float]] = {}
    elements: list[tuple[str, np.ndarray]] = []
    # Abaqus ignores the case of names. The first spelling is kept.
    sets: dict[str, tuple[str, list[int]]] = {}
    sections, placing, thicknesses = [], [], set()
    seen, part_sets = set[str](), set[str]()
    for keyword, options, rows in _keywords(path):
        words = [word for row in rows for word in row]
        _require_understood(path, keyword, options, seen)
        seen.add(keyword)
        # The assembly numbers its reference points, and names its sets, apart from the part.
        is_namesake = keyword == "ELSET" and options["ELSET"].upper() in part_sets
        if is_namesake or (keyword == "NODE" and "ENDINSTANCE" in seen):
            continue
        if keyword == "ENDINSTANCE":
            part_sets = set(sets)
        elif keyword == "INSTANCE":
            placing = [list(map(_real, row)) for row in rows]
        elif keyword == "NODE":
            nodes |= {int(row[0]): [*map(_real, row[1:4]), 0.0, 0.0, 0.0][:3] for row in rows}
        elif keyword == "ELEMENT":
            shape, size = _shape(path, options["TYPE"].upper())
            elements.append((shape, np.array(words, dtype=np.int64).reshape(-1, size + 1)))
            members = elements[-1][1][:, 0].tolist()
        elif keyword == "ELSET":
            members = _members(rows, "GENERATE" in options, sets)
        elif keyword.endswith("SECTION") and {"ELSET", "MATERIAL"} <= options.keys():
            sections.append((options["MATERIAL"], options["ELSET"].upper()))
            thicknesses.add(_real(words[0] if words else "") or 1.0)
        if keyword in ("ELEMENT", "ELSET") and (name := options.get("ELSET")):
            sets.setdefault(name.upper(), (name, []))[1].extend(members)
    if "PART" in seen and "ENDPART" not in seen:
        raise InputError(f"{path} is cut short before *END PART. Copy or export it again.")
    if len(thicknesses) > 1:
        raise InputError(
            f"{path} has sections of different thickness, which is not read. Give them the same, "
            "and multiply mu and the density by the true ones."
        )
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
    return MeshContents(_placed(np.reshape(list(nodes.values()), (-1, 3)), placing), blocks, groups)


def _require_understood(path: Path, keyword: str, options: dict[str, str], seen: set[str]) -> None:
    if keyword in seen & {"PART", "INSTANCE"} or (keyword == "ELEMENT" and "ENDINSTANCE" in seen):
        raise InputError(f"{path} assembles several parts. Merge them into one, and export it.")
    known = _OPTIONS.get(keyword, options)
    unread = [k for k, v in options.items() if k not in known and f"{k}={v.upper()}" not in known]
    is_known = keyword in _OPTIONS or re.fullmatch(_HARMLESS, keyword)
    is_late = {"MATERIAL", "STEP"} & {keyword, *seen}
    if unread or not (is_known or is_late) or re.fullmatch(_RESHAPING, keyword):
        raise InputError(
            f"{path} has *{', '.join([keyword, *unread])}, which may change the mesh and is not "
            "read. Export the final nodes and elements, or remove it if it leaves them alone."
        )


def _placed(points: Array, placing: list[list[float]]) -> Array:
    """An instance is shifted, and then turned by degrees about the line through two points."""
    if placing:
        points = points + [*placing[0], 0, 0][:3]
    if len(placing) > 1:
        # Importing this takes longer than reading most decks.
        from scipy.spatial.transform import Rotation

        start, end, (degrees,) = np.split(placing[1], [3, 6])
        turn = Rotation.from_rotvec(degrees * (end - start) / np.linalg.norm(end - start), True)
        points = start + (points - start) @ turn.as_matrix().round(15).T
    return points


def _real(word: str) -> float:
    """As in Fortran, a blank is zero, and an exponent may be written with D."""
    return float(word.upper().replace("D", "E") or 0)


def _block(shape: str, cells: np.ndarray) -> Block:
    is_curved_line = shape == "interval" and cells.shape[1] > len(CORNERS[shape])
    return Block(shape, cells[:, [0, 2, 1]] if is_curved_line else cells)


def _shape(path: Path, element: str) -> tuple[str, int]:
    for pattern, shapes in _FAMILIES.items():
        match = re.match(pattern, _BEAMS.get(element[:3], element))
        if match and int(match[1]) in shapes:
            return shapes[int(match[1])], int(match[1])
    raise InputError(
        f"{path} has elements of type {element}. Export solid or plane ones, and not axisymmetric."
    )


def _members(
    rows: list[list[str]], generate: bool, sets: dict[str, tuple[str, list[int]]]
) -> list[int]:
    if generate:
        spans = [range(a, b + 1, step) for a, b, step, *_ in ([*map(int, r), 1] for r in rows)]
        if (count := sum(map(len, spans))) > _LARGEST_SET:
            raise InputError(f"*ELSET, GENERATE spans {count:,} labels. End it at the last one.")
        return [label for span in spans for label in span]
    words = (word.strip('"').upper() for row in rows for word in row if word)
    # An assembly writes INSTANCE.NAME.
    words = (word if word in sets else word.rpartition(".")[2] for word in words)
    return [label for word in words for label in ([int(word)] if word.isdigit() else sets[word][1])]


def _keywords(path: Path) -> Iterator[tuple[str, dict[str, str], list[list[str]]]]:
    """Each keyword with its options and its rows of data. Blanks in their names do not count."""
    keyword, options, rows = "", {}, []  # type: str, dict[str, str], list[list[str]]
    for line in _lines(path, 0):
        words = [word.strip() for word in line.rstrip(", \t").split(",")]
        if line.startswith("*"):
            yield keyword, options, rows
            keyword, options, rows = "".join(words[0][1:].upper().split()), _options(words[1:]), []
        elif any(words):
            rows.append(words)
    yield keyword, options, rows


def _options(words: list[str]) -> dict[str, str]:
    pairs = (word.partition("=") for word in words if word.strip())
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


def _lines(path: Path, depth: int) -> Iterator[str]:
    """With each keyword on one line, and the files of INPUT= put in their place."""
    lines = map(str.strip, decode(path.read_bytes()) or ())
    text = "\n".join(line for line in lines if not line.startswith("**"))
    # A *SYSTEM without data changes nothing.
    text = re.sub(r"(?i)(?<=,)\n(?=[\w ]+=|GENERATE\b)|\*SYSTEM\n+(?=\*)", "", text)
    for line in text.split("\n"):
        if not line.upper().startswith("*INCLUDE"):
            yield line
        if re.match(r"(?i)\*(INCLUDE|NODE|ELEMENT) *,.*\bINPUT *=", line):
            other = path.parent / _options(line.split(",")[1:])["INPUT"]
            if not other.is_file() or depth > _DEEPEST_INCLUDE:
                raise InputError(f"{path} includes {other}, which is missing or includes itself.")
            yield from _lines(other, depth + 1)
