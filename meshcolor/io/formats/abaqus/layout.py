"""What each element of a mesh is to be in a deck: an element, a face of one, or a mere mark."""

from collections.abc import Iterator

import numpy as np

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.errors import InputError
from meshcolor.io.formats.abaqus import element_types as types
from meshcolor.io.formats.abaqus.shapes import Table, tables_of
from meshcolor.io.formats.abaqus.surfaces import sides_of
from meshcolor.io.groups import TYPE_SET
from meshcolor.io.numbers.node_orders import are_inverted, mirrored
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.indexing.lookup import ABSENT
from meshcolor.mesh.parts.attachments import Sets
from meshcolor.mesh.parts.cell_types import dimension_of
from meshcolor.mesh.parts.runs import CellRun


class Layout:
    """A solver wants a section for every element, so below the cells only those with a type count.

    Other facets are `sides` of cells. What is neither, such as a physical point, is a mark.
    """

    def __init__(self, flat: FlatMesh) -> None:
        self.tables, self.points = tables_of(flat.runs), flat.points
        self.dim = dimension_of(flat.runs[0].type)
        self.by_type = list(self._typed(flat))
        self.is_element, self.is_shell, self.is_turned = np.zeros((3, len(flat)), bool)
        for name, kind, places in self.by_type:
            self.is_element[places], self.is_shell[places] = True, types.is_shell(name)
            if types.is_continuum(name) and dimension_of(kind) == self.dim:
                self._turn_outward(kind, places)
        self.sides = self._sides()
        self.is_side = self.sides != ABSENT
        self.is_mark = ~self.is_element & ~self.is_side

    def in_order(self) -> list[tuple[str, str, Int64Array]]:
        """Cut `by_type` into runs of consecutive elements, in the order of the mesh."""
        runs = [
            (name, kind, run)
            for name, kind, places in self.by_type
            for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
        ]
        return sorted(runs, key=lambda run: run[2][0])

    def nodes_of(self, places: IntArray) -> Int64Array:
        chosen = places.astype(np.int64)
        rows = [table.rows(chosen[table.holds(chosen)]).ravel() for table in self.tables.values()]
        return np.unique(np.concatenate(rows)).astype(np.int64)

    def _typed(self, flat: FlatMesh) -> Iterator[tuple[str, str, Int64Array]]:
        """Yield Abaqus's type, meshio's, and the elements."""
        named, is_plane = type_sets(flat), not flat.points[:, 2:].any()
        numbers = np.full(len(flat), -1)
        for number, members in enumerate(named.values()):
            numbers[members] = number
        for kind, (places, _) in self.tables.items():
            for number, name in enumerate([types.usual_type(kind, is_plane), *named], -1):
                chosen = places[numbers[places] == number]
                if len(chosen) and (number >= 0 or dimension_of(kind) == self.dim):
                    yield name, kind, chosen

    def _turn_outward(self, kind: str, places: Int64Array) -> None:
        """A solver stops at a cell of negative volume, which a Mesh may well have."""
        table = self.tables[kind]
        turned = places[are_inverted(kind, table.rows(places), self.points)]
        table.nodes[table.places.searchsorted(turned)] = table.rows(turned)[:, mirrored(kind)]
        self.is_turned[turned] = True

    def _sides(self) -> Int64Array:
        sides = np.full(len(self.is_element), ABSENT)
        cells = {kind: t for kind, t in self.tables.items() if dimension_of(kind) == self.dim}
        for kind, (places, nodes) in self.tables.items():
            if 0 < dimension_of(kind) == self.dim - 1 and (bare := ~self.is_element[places]).any():
                sides[places[bare]] = sides_of(CellRun(kind, nodes[bare]), cells, len(self.points))
        return sides

    def marks(self) -> Iterator[tuple[str, Table]]:
        for kind, (places, nodes) in self.tables.items():
            if (chosen := self.is_mark[places]).any():
                yield kind, Table(places[chosen], nodes[chosen])


def type_sets(flat: FlatMesh) -> Sets:
    return {
        name.removeprefix(TYPE_SET): members
        for name, members in flat.sets.items()
        if name.startswith(TYPE_SET)
    }


def abaqus_would_lose(flat: FlatMesh) -> str | None:
    if not np.isfinite(flat.points).all():
        return "coordinates that are not finite"
    is_typed = np.zeros(len(flat), bool)
    for name, members in type_sets(flat).items():
        if name.endswith(types.ORIENTED):
            return f"{name}, since a Mesh has no place for that node"
        if is_typed[members].any():
            return f"elements that have the type {name} and another one too"
        is_typed[members] = True
        misfits = flat.per_element([not _fits(name, kind) for kind, _ in flat.runs])
        if misfits[members].any():
            return f"the set {TYPE_SET + name!r}, which names no type that its members can have"
    return None


def _fits(name: str, kind: str) -> bool:
    try:
        is_grounded = kind == "vertex" and types.may_be_grounded(name)
        is_word = name.removesuffix(types.GROUND_FIRST).isalnum()
        return is_word and (is_grounded or types.cell_type_of(name) == kind)
    except InputError:
        return False
