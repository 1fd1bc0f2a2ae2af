"""One mesh out of XDMF's grids.

The first grid has the cells. Others may add time steps or, as in FEniCS, tagged elements.
"""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.xdmf.data_items import DataItems, option
from meshcolor.io.formats.xdmf.grids import add_step, cell_runs_of, fields_of, points_of, sets_of
from meshcolor.io.formats.xdmf.links import resolved
from meshcolor.io.groups import with_optional_groups
from meshcolor.mesh.exchange.convert import take_tags
from meshcolor.mesh.exchange.flat import FlatMesh, Layer, blanks, whole_numbers
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import dimension_of
from meshcolor.mesh.parts.runs import CellRun

_SEVERAL = "it holds several meshes, which is not supported"


def read_xdmf(source: Source) -> FlatMesh:
    grids = dict(_uniform_grids(resolved(source), is_step=False, seen=set()))
    whole = (g for g in grids if g.find("Topology") is not None and g.find("Geometry") is not None)
    if (first := next(whole, None)) is None:
        raise InputError("it has no grid with a topology and a geometry")
    with DataItems(source.path) as items:
        # Our files of version 1 have their tensors in the order of a Mesh.
        mesh = _Assembly(first, items, turn_tensors=source.notes.get("version") != 1)
        for grid in dict.fromkeys([first, *grids]):
            mesh.add(grid, is_step=grids[grid])
    take_tags(mesh.flat, any_convention=not source.notes)
    if (mesh.flat.sets or mesh.flat.point_sets) and not source.notes:
        mesh.flat = with_optional_groups(mesh.flat, cell_tags=False)
    for layer in mesh.lower_layers:
        mesh.flat.append(_dimension(layer.runs), layer)
    return mesh.flat


def _uniform_grids(
    parent: Element, is_step: bool, seen: set[Element]
) -> Iterator[tuple[Element, bool]]:
    """Yield each grid that is no collection, and whether it is a step in time."""
    for child in parent:
        if child.tag not in ("Domain", "Grid") or child in seen:
            continue
        seen.add(child)
        kind = option(child, "GridType", "Type", default="uniform")
        if child.tag == "Domain" or kind in ("collection", "tree") or child.findall("Grid"):
            if kind == "subset":
                raise InputError("a grid of the GridType 'Subset' is not supported")
            yield from _uniform_grids(child, option(child, "CollectionType") == "temporal", seen)
        else:
            yield child, is_step


class _Assembly:
    """The mesh of the first grid, as the others add to it."""

    def __init__(self, first: Element, items: DataItems, turn_tensors: bool) -> None:
        self.items, self.turn_tensors = items, turn_tensors
        self.topology, self.geometry = first.findall("Topology")[0], first.findall("Geometry")[0]
        runs = cell_runs_of(self.topology, items)
        self.flat = FlatMesh.untagged(points_of(self.geometry, items), runs)
        self.lower_layers: list[Layer] = []

    def add(self, grid: Element, is_step: bool) -> None:
        flat, topology, geometry = self.flat, grid.find("Topology"), grid.find("Geometry")
        if geometry not in (None, self.geometry):
            self._add_positions(grid.findall("Geometry")[0], is_step)
        for name, values in self._fields(grid, "node", len(flat.points)).items():
            add_step(flat.point_data, name, values)
        flat.point_sets |= sets_of(grid, "node", len(flat.points), self.items)

        is_shared = topology is None or topology is self.topology
        runs = flat.runs if is_shared else cell_runs_of(grid.findall("Topology")[0], self.items)
        count = sum(len(nodes) for _, nodes in runs)
        fields, sets = self._fields(grid, "cell", count), sets_of(grid, "cell", count, self.items)
        if count and _dimension(runs) < _dimension(flat.runs):
            self.lower_layers.append(Layer(tuple(runs), _pop_tags(fields, count), {}, fields, sets))
        elif is_shared or _are_equal(runs, flat.runs):
            for name, values in fields.items():
                add_step(flat.fields, name, values)
            flat.sets |= sets
        elif count:
            places = _places(runs, flat.runs)
            for name, values in fields.items():
                spread = blanks(values, len(flat))
                spread[places] = values
                add_step(flat.fields, name, spread)
            flat.sets |= {name: places[members] for name, members in sets.items()}

    def _add_positions(self, geometry: Element, is_step: bool) -> None:
        """Keep the later positions of a mesh that moves as a field."""
        points = points_of(geometry, self.items)
        if not np.array_equal(points, self.flat.points, equal_nan=True):
            if not is_step or points.shape != self.flat.points.shape:
                raise InputError(_SEVERAL)
            self.flat.point_data.setdefault("points", self.flat.points)
            add_step(self.flat.point_data, "points", points)

    def _fields(self, grid: Element, center: str, rows: int) -> Arrays:
        return fields_of(grid, center, rows, self.items, turn_tensors=self.turn_tensors)


def _dimension(runs: Sequence[CellRun]) -> int:
    return max((dimension_of(kind) for kind, _ in runs), default=0)


def _are_equal(some: list[CellRun], others: list[CellRun]) -> bool:
    return len(some) == len(others) and all(
        a.type == b.type and np.array_equal(a.nodes, b.nodes)
        for a, b in zip(some, others, strict=True)
    )


def _places(listed: list[CellRun], cells: list[CellRun]) -> Int64Array:
    """Find the cells that a grid lists in an order of its own, as DOLFINx's cell tags do."""
    if len(listed) == len(cells) == 1 and listed[0].type == cells[0].type:
        places = listed_at(cells[0].nodes, listed[0].nodes)
        if (places >= 0).all():
            return places.astype(np.int64)
    raise InputError(_SEVERAL)


def _pop_tags(fields: Arrays, count: int) -> Int64Array:
    """Take the tags from the first field, where FEniCS has them."""
    for name in list(fields)[:1]:
        if (tags := whole_numbers(fields[name].ravel())) is not None and len(tags) == count:
            del fields[name]
            return tags
    return np.zeros(count, np.int64)
