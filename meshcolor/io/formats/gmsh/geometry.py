"""The entities and physical groups that a Gmsh file needs for a mesh's tags and sets."""

import itertools
from typing import NamedTuple

import numpy as np

from meshcolor.arguments import MAX_ITEMS
from meshcolor.arrays import Int64Array, IntArray
from meshcolor.io.groups import named_groups
from meshcolor.mesh.exchange.convert import ELEMENTARY_TAGS
from meshcolor.mesh.exchange.flat import FlatMesh, whole_numbers
from meshcolor.mesh.parts.cell_types import dimension_of


class Entity(NamedTuple):
    """A point, curve, surface or volume, with its elementary tag and its physical groups."""

    dim: int
    number: int
    groups: list[int]


class GmshGeometry(NamedTuple):
    """Gmsh gives groups to entities, so elements share an entity only if they share all groups."""

    entity_of: IntArray  # for each element, its place in `entities`
    entities: list[Entity]
    names: dict[tuple[int, int], str]  # by dimension and group


def geometry_of(flat: FlatMesh) -> GmshGeometry:
    """Make a group of each tag and set. Gmsh's numbers are positive, so others get new ones."""
    dims, sets, elementary_tags = flat.dimensions(), named_groups(flat), _elementary_tags(flat)
    tags, ranks = np.unique(flat.tags, return_inverse=True)
    keys = (ranks * 4 + dims) * (elementary_tags.max() + 1) + elementary_tags
    for members in sets.values():
        keys = np.unique(keys, return_inverse=True)[1] * 2
        keys[members] |= 1
    _, samples, entity_of = np.unique(keys, return_index=True, return_inverse=True)

    names = {key: name for key, name in flat.tag_names.items() if 0 < key[1] <= MAX_ITEMS}
    numbered = [int(name) for name in sets if name.isdecimal()]
    taken = {*tags.tolist(), *(tag for _, tag in names), *numbered}
    numbers = {(dim, name): tag for (dim, tag), name in names.items()}
    free = (number for number in range(1, MAX_ITEMS) if number not in taken)

    def group(dim: int, name: str) -> int:
        if (dim, name) not in numbers:
            if name.isdecimal() and 0 < int(name) <= MAX_ITEMS:
                return int(name)
            numbers[dim, name] = next(free)
            names[dim, numbers[dim, name]] = name
        return numbers[dim, name]

    entities = _entities(flat, dims[samples].tolist(), elementary_tags[samples].tolist())
    for (dim, _, groups), tag in zip(entities, flat.tags[samples].tolist(), strict=False):
        if not 0 <= tag <= MAX_ITEMS:
            tag = group(dim, flat.tag_names.get((dim, tag), str(tag)))
        groups += [tag] if tag else []
    for name, members in sets.items():
        for dim, _, groups in (entities[entity] for entity in np.unique(entity_of[members])):
            if group(dim, name) not in groups:
                groups.append(group(dim, name))
    return GmshGeometry(entity_of, entities, dict(sorted(names.items())))


def _elementary_tags(flat: FlatMesh) -> Int64Array:
    """Return the mesh's own, or 0. A periodic side that has none is found from its vertices."""
    given = flat.elementary_tags
    if ELEMENTARY_TAGS in flat.fields:  # as meshio has them
        given = whole_numbers(flat.fields[ELEMENTARY_TAGS])
    given = np.zeros(len(flat), np.int64) if given is None else given
    tags = np.where((given > 0) & (given <= MAX_ITEMS), given, 0).astype(np.int64)
    for (kind, nodes), span in zip(flat.runs, flat.spans(), strict=True):
        for link in flat.periodic:
            if link.dim == dimension_of(kind):
                for number, vertices in zip((link.entity, link.master), link.pairs.T, strict=True):
                    untagged = span.start + np.flatnonzero(tags[span] == 0)
                    on_side = np.isin(nodes[untagged - span.start], vertices).all(axis=1)
                    tags[untagged[on_side]] = number
    return tags


def _entities(flat: FlatMesh, dims: list[int], wishes: list[int]) -> list[Entity]:
    """Number entities as wished, where that is possible. Periodic sides with no element follow."""
    sides = {(link.dim, end) for link in flat.periodic for end in (link.entity, link.master)}
    unused = {(dim, number) for dim, number in [*zip(dims, wishes, strict=True), *sides] if number}
    reserved = {number for _, number in unused}
    free = (number for number in itertools.count(1) if number not in reserved)
    entities = []
    for dim, wish in zip(dims, wishes, strict=True):
        entities.append(Entity(dim, wish if (dim, wish) in unused else next(free), []))
        unused.discard((dim, wish))
    return entities + [Entity(dim, number, []) for dim, number in sorted(unused)]
