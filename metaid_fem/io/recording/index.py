"""The XDMF file: an index of the snapshots that are safely on disk."""

from pathlib import Path
from xml.sax.saxutils import escape

from ...core.files import replacing

Shape = tuple[int, int]

_CELL_TYPES = {2: "Polyline", 3: "Triangle", 4: "Tetrahedron"}
_OPENING = """<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="3.0">
<Domain>
<Grid Name="u" GridType="Collection" CollectionType="Temporal">
"""
_CLOSING = "</Grid>\n</Domain>\n</Xdmf>\n"


def write_index(path: Path, heavy: str, points: Shape, cells: Shape, dt: float, count: int) -> None:
    """List the first `count` snapshots of the HDF5 file named `heavy`. Not collective."""

    def item(name: str, shape: tuple[int, ...], kind: str = "Float") -> str:
        return (
            f'<DataItem Dimensions="{" ".join(map(str, shape))}" NumberType="{kind}" '
            f'Precision="8" Format="HDF">{escape(heavy)}:/{name}</DataItem>'
        )

    # Each step names the mesh itself: readers resolve XInclude slowly, or not at all.
    mesh = (
        f' <Topology TopologyType="{_CELL_TYPES[cells[1]]}" NumberOfElements="{cells[0]}" '
        f'NodesPerElement="{cells[1]}">{item("mesh/cells", cells, "Int")}</Topology>\n'
        f' <Geometry GeometryType="{"XYZ"[: points[1]]}">{item("mesh/points", points)}</Geometry>\n'
    )
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(_OPENING)
        for index in range(count):
            file.write(
                f'<Grid Name="u" GridType="Uniform">\n <Time Value="{index * dt!r}"/>\n{mesh}'
                ' <Attribute Name="u" AttributeType="Scalar" Center="Node">'
                f"{item(f'u/{index}', points[:1])}</Attribute>\n</Grid>\n"
            )
        file.write(_CLOSING)
