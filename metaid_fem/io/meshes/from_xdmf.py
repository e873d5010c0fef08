"""Meshes in XDMF, with the tags that DOLFINx and FEniCS store beside them."""

from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.cells import Block
from ...core.errors import InputError, about
from ..xdmf_items import Arrays, Document
from .contents import Group, MeshContents, groups_by_tag, material_array
from .from_meshio import read_with_meshio


def read_xdmf(path: Path) -> MeshContents:
    """Each grid of tags lists its own cells or facets, by the points of the first grid."""
    with about(path), Arrays() as arrays:
        document = Document(path)
        grids = document.root.findall("Domain/Grid[Topology]")
        if len(grids) > 1:
            if any(grid.find("Attribute") is None for grid in grids[1:]):
                raise InputError("It holds a second Grid that is no set of tags. Save one mesh.")
            first, *others = map(document.mesh_items, grids)
            points, (solid,) = arrays.points(first), arrays.blocks(first)
            tagged = [
                (attribute.get("Name", ""), block, arrays.read(document.item(attribute)).ravel())
                for grid, items in zip(grids[1:], others, strict=True)
                for block in arrays.blocks(items)
                for attribute in grid.findall("Attribute[@Center='Cell']")
            ]
    if len(grids) <= 1:
        return read_with_meshio(path, path)
    candidates = {
        name: _spread(path, solid, block, tags)[:, None]
        for name, block, tags in tagged
        if block.dimension == solid.dimension
    }
    materials, notices = material_array(candidates, path)
    blocks, groups = [solid], [] if materials is None else groups_by_tag(materials)
    facets: dict[int | None, list[Array]] = {}
    for _, block, tags in tagged:
        if block.dimension == solid.dimension - 1:
            start = sum(len(earlier.cells) for earlier in blocks)
            blocks.append(block)
            for group in groups_by_tag(tags.astype(int)):
                facets.setdefault(group.tag, []).append(start + group.members)
    groups += [Group(np.concatenate(members), tag) for tag, members in facets.items()]
    return MeshContents(points, blocks, groups, notices=notices)


def _spread(path: Path, solid: Block, part: Block, tags: Array) -> Array:
    """The tag of each cell of the mesh, 0 for those that `part` does not list."""
    both = np.sort(np.concatenate([solid.cells, part.cells]), axis=1)
    distinct, labels = np.unique(both, axis=0, return_inverse=True)
    if len(distinct) > len(solid.cells):
        raise InputError(f"{path} has tags for cells of another mesh. Write one mesh to a file.")
    in_mesh, listed = np.split(labels.ravel(), [len(solid.cells)])
    spread = np.zeros(len(distinct), dtype=tags.dtype)
    spread[listed] = tags
    return spread[in_mesh]
