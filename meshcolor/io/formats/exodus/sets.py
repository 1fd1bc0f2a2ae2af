"""Sets of nodes, elements and sides."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.io.formats.exodus.variables import BlockOrSet, Variables, groups_in
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import dimension_of, guess_facet_type, shape_of
from meshcolor.mesh.parts.runs import CellRun

if TYPE_CHECKING:
    import netCDF4


_BLOCK, _NODE_SET, _SIDE_SET, _ASSEMBLY = 1, 2, 3, 16  # Exodus's codes for them
_Members: TypeAlias = dict[tuple[int, int], IntArray]  # by code and ID
# The corners of each side of a cell, in the order in which Exodus numbers the sides.
_SIDES = {
    "line": ["0", "1"],
    "triangle": ["01", "12", "20"],
    "quad": ["01", "12", "23", "30"],
    "tetra": ["013", "123", "032", "021"],
    "pyramid": ["014", "124", "234", "304", "0321"],
    "wedge": ["0143", "1254", "0352", "021", "345"],
    "hexahedron": ["0154", "1265", "2376", "0473", "0321", "4567"],
}


def add_sets(flat: FlatMesh, variables: Variables, shells: list[bool]) -> None:
    """Add the sets of nodes, elements and sides. `shells` says which blocks are such."""
    elements, count = flat.take(np.arange(len(flat))), len(flat)
    tags = np.unique(flat.tags).tolist()
    groups: _Members = {(_BLOCK, tag): np.flatnonzero(flat.tags == tag) for tag in tags}
    for number, tag, name in groups_in(variables, "ns", "node_ns"):
        groups[_NODE_SET, tag] = members_of(variables[f"node_ns{number}"], len(flat.points))
        add_members(flat.point_sets, name or str(tag), groups[_NODE_SET, tag])
    for number, tag, name in groups_in(variables, "els", "elem_els"):
        add_members(flat.sets, name or str(tag), members_of(variables[f"elem_els{number}"], count))
    for group in groups_in(variables, "ss", "elem_ss"):
        members, first = members_of(variables[f"elem_ss{group.number}"], count), len(flat)
        sides = variables[f"side_ss{group.number}"][:] - 1
        _add_sides(flat, elements, shells, group, members, sides)
        groups[_SIDE_SET, group.tag] = np.arange(first, len(flat))
    _add_assemblies(flat, variables, groups)


def members_of(variable: netCDF4.Variable, count: int) -> IntArray:
    members = variable[:] - 1
    if ((members < 0) | (members >= count)).any():
        raise InputError(f"its set {variable.name} has a member that does not exist")
    return members


def add_members(sets: Arrays, name: str, members: IntArray) -> None:
    sets[name] = np.union1d(sets[name], members) if name in sets else members


def _add_assemblies(flat: FlatMesh, variables: Variables, groups: _Members) -> None:
    """Make a set of each assembly, which unites blocks, sets or other assemblies."""
    assemblies = {v.getncattr("_id"): v for k, v in variables.items() if k.startswith("assembly_e")}
    for top, variable in assemblies.items():
        name, within = variable.getncattr("_name"), [top]
        for number in within:
            kind, parts = assemblies[number].getncattr("_type"), assemblies[number][:].tolist()
            if kind == _ASSEMBLY:
                within += [part for part in parts if part not in within]
            elif kind not in (_BLOCK, _NODE_SET, _SIDE_SET):
                raise InputError(f"its assembly {name!r} is of a kind that is not supported")
            for members in (groups[kind, part] for part in parts if (kind, part) in groups):
                add_members(flat.point_sets if kind == _NODE_SET else flat.sets, name, members)


def _add_sides(
    flat: FlatMesh,
    elements: FlatMesh,
    shells: list[bool],
    group: BlockOrSet,
    members: IntArray,
    sides: IntArray,
) -> None:
    """Add a side set as tagged facets. A shell's front or back puts the shell itself in a set."""
    names = {group.tag: group.name} if group.name else {}
    for (kind, nodes), span, is_shell in zip(elements.runs, elements.spans(), shells, strict=True):
        inside = (span.start <= members) & (members < span.stop)
        first, table = 2 * is_shell, _SIDES.get(shape_of(kind), [])
        for side in np.unique(sides[inside]).tolist():
            chosen = members[inside & (sides == side)]
            if 0 <= side < first:
                add_members(flat.sets, group.name or str(group.tag), chosen)
            elif first <= side < first + len(table):
                rows = nodes[chosen - span.start][:, list(map(int, table[side - first]))]
                run = CellRun(guess_facet_type(rows.shape[1], dim := dimension_of(kind)), rows)
                flat.append(dim - 1, Layer((run,), np.full(len(rows), group.tag), names, {}, {}))
            else:
                raise InputError(
                    f"side {side + 1} of a {kind}, in side set {group.tag}, is not supported"
                )
