"""The outline of one of VTK's XML files, found without decoding or keeping any array."""

import contextlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

_CENTRES = {"PointData": "point", "CellData": "cell", "FieldData": "file", "Cells": "mesh"}


@dataclass
class XmlArray:
    """`start` and `stop` are the bytes of its element."""

    name: str
    centre: str
    components: int
    start: int
    stop: int = 0


@dataclass
class Outline:
    """`kind` is the type of data set. `sources` are the files of a parallel one's pieces."""

    kind: str = ""
    arrays: list[XmlArray] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    appended: bool = False

    def without_others(self, path: Path, names: Collection[str], cells: bool) -> bytes:
        """The file with only these arrays, and with its cells or without.

        VTK would hold the text of all arrays, of which COMSOL's file has one for each snapshot.
        """
        parts = []
        with path.open("rb") as file:
            for array in self.arrays:
                # VTK wants some array among the cells, even if there are none.
                kept = cells or array.name == "types" if array.centre == "mesh" else False
                if not (kept or array.name in names):
                    parts.append(file.read(array.start - file.tell()))
                    file.seek(array.stop)
            text = b"".join([*parts, file.read()])
        return text if cells else re.sub(rb"NumberOfCells=.\s*\d+\s*.", b'NumberOfCells="0"', text)


class _AppendedData(Exception):
    """What follows need not be XML."""


def outline(path: Path) -> Outline:
    xml, parser = Outline(), expat.ParserCreate()
    open_tags: list[str] = []

    def close_array() -> None:
        """Call this at the next tag beside an array, or at the end of its parent."""
        if xml.arrays and not xml.arrays[-1].stop:
            xml.arrays[-1].stop = parser.CurrentByteIndex

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "AppendedData":
            xml.appended = True
            raise _AppendedData
        if tag == "VTKFile":
            xml.kind = attributes["type"]
        elif tag == "Piece" and "Source" in attributes:
            xml.sources.append(attributes["Source"])
        elif open_tags and (centre := _centre(open_tags[-1])):
            close_array()
            if tag in ("DataArray", "PDataArray") and attributes.get("type") != "String":
                components = int(attributes.get("NumberOfComponents") or 1)
                name = attributes.get("Name", "")
                xml.arrays.append(XmlArray(name, centre, components, parser.CurrentByteIndex))
        open_tags.append(tag)

    def end(_: str) -> None:
        if _centre(open_tags.pop()):
            close_array()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    with path.open("rb") as file, contextlib.suppress(_AppendedData):
        while chunk := file.read(2**18):
            parser.Parse(chunk)
        parser.Parse(b"", True)
    # The handlers and the parser would keep each other, and its buffer, alive.
    parser.StartElementHandler = parser.EndElementHandler = None
    return xml


def _centre(tag: str) -> str | None:
    return _CENTRES.get(tag) or _CENTRES.get(tag.removeprefix("P"))
