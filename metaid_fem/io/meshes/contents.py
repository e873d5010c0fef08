"""What each reader of mesh files returns, and the tags that follow from its groups."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.cells import Block
from ...core.errors import InputError, Notice

# Gmsh exports a set for each part of the geometry besides the user's own.
_AUTOMATIC = re.compile(r"(Line|Surface|Volume)\d+")
# Where formats and programs keep materials, the surest first; and whole numbers that are none.
_MATERIALS = (
    "^gmsh:physical$|:(ref|index|material|tag)$|^cell_tags$",
    "material|physical|subdomain|region|marker|tags?$|name_to_read|entityids|attribute",
    "",
)
_OTHERS = re.compile("^vtk|geometrical|partition|ghost|global|original|rank|proc", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Group:
    """`members` count the cells through all blocks. A set has a name and no tag of its own."""

    members: Array
    tag: int | None = None
    name: str | None = None
    is_material: bool = False


@dataclass(frozen=True, eq=False)
class MeshContents:
    """`names` holds the tag of each pair (dimension, name)."""

    points: Array
    blocks: list[Block]
    groups: list[Group]
    names: dict[tuple[int, str], int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def groups_of(self, dimension: int) -> list[Group]:
        """The groups' cells of this dimension, for those that have some."""
        sizes = [len(block.cells) for block in self.blocks]
        fits = np.repeat([block.dimension == dimension for block in self.blocks], sizes)
        kept = (replace(group, members=group.members[fits[group.members]]) for group in self.groups)
        return [group for group in kept if len(group.members)]


def groups_by_tag(tags: Array) -> list[Group]:
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    return list(map(Group, np.split(order, starts[1:]), values.tolist()))


def material_array(arrays: dict[str, Array], shown: Path) -> tuple[Array | None, list[Notice]]:
    """Which of these arrays, of the shape (cells, components), holds the cell tags."""
    whole = {
        name: values[:, 0].astype(np.int64)
        for name, values in arrays.items()
        if values.shape[1] == 1 and values.dtype.kind in "iuf" and not _OTHERS.search(name)
        if (np.abs(values) < 2**31).all() and (values == np.rint(values)).all()
    }
    for pattern in _MATERIALS:
        names = [name for name in whole if re.search(pattern, name.lower())]
        if names and all(np.array_equal(whole[name], whole[names[0]]) for name in names):
            return whole[names[0]], []
        if names:
            message = (
                f"{shown} has several arrays that could be cell tags ({', '.join(names)}), so none "
                "was taken. Name the right one material, and no other so."
            )
            return None, [Notice("unclear-tags", message)]
    return None, []


def cell_tags(
    path: Path, contents: MeshContents, dimension: int
) -> tuple[Array | None, dict[str, int]]:
    """The tag of every cell through all blocks, 0 outside the groups, and the tag of each name."""
    groups, count = contents.groups_of(dimension), sum(len(b.cells) for b in contents.blocks)
    names = {name: tag for (d, name), tag in contents.names.items() if d == dimension}
    numbered = [group for group in groups if group.tag]
    if not numbered:
        numbered, set_names = _partition([group for group in groups if group.name], count)
        names |= set_names
    tags = np.zeros(count, dtype=int)
    labels = {tag: name for name, tag in names.items()}
    for group in numbered:
        if other := next((t for t in np.unique(tags[group.members]) if t not in (0, group.tag)), 0):
            raise InputError(
                f"{path} has cells in both physical groups {labels.get(other, other)} and "
                f"{labels.get(group.tag or 0, group.tag)}. Put each cell in one group."
            )
        tags[group.members] = group.tag
    return tags if numbered else None, names


def facet_groups(contents: MeshContents, dimension: int) -> tuple[dict[int, Array], dict[str, int]]:
    """The members of each group of this dimension, which may overlap, and the tag of each name."""
    names = {name: tag for (d, name), tag in contents.names.items() if d == dimension}
    groups = contents.groups_of(dimension)
    members = {group.tag: group.members for group in groups if group.tag}
    for group in groups:
        if group.name:
            names[group.name] = tag = max(members, default=0) + 1
            members[tag] = group.members
    return members, names


def _partition(sets: list[Group], count: int) -> tuple[list[Group], dict[str, int]]:
    """Sets serve many ends and overlap. Number those that divide the mesh, in the file's order.

    Sets that the file gives a material come first, then the smallest. Equal sets share a tag.
    """
    ranked = sorted(
        sets,
        key=lambda s: (not s.is_material, bool(_AUTOMATIC.fullmatch(s.name or "")), len(s.members)),
    )
    covered = np.zeros(count, dtype=bool)
    for subset in sets:
        covered[subset.members] = True
    best: list[Group] = []
    most = 0
    for start in range(len(ranked)):
        taken, chosen = np.zeros(count, dtype=bool), []
        for subset in ranked[start:]:
            if not taken[subset.members].any():
                taken[subset.members] = True
                chosen.append(subset)
        if (size := int(taken.sum())) > most:
            best, most = chosen, size
        if most == np.count_nonzero(covered):
            break
    groups = [Group(s.members, tag) for tag, s in enumerate(sorted(best, key=sets.index), 1)]
    tags = {np.unique(group.members).tobytes(): group.tag or 0 for group in groups}
    named = ((str(subset.name), tags.get(np.unique(subset.members).tobytes())) for subset in sets)
    return groups, {name: tag for name, tag in named if tag}
