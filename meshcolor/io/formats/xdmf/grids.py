"""The points, elements, fields and sets of one XDMF grid."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from meshcolor.arguments import check_range
from meshcolor.arrays import Int64Array, ValueArray
from meshcolor.errors import InputError
from meshcolor.io.formats.xdmf.conventions import COUNTED, TENSOR6, type_coded, type_named
from meshcolor.io.formats.xdmf.data_items import DataItems, option
from meshcolor.io.numbers.cursor import Cursor
from meshcolor.io.numbers.text import integers
from meshcolor.mesh.exchange.flat import NumberArray
from meshcolor.mesh.parts.attachments import Arrays, Sets
from meshcolor.mesh.parts.cell_types import usual_width
from meshcolor.mesh.parts.runs import CellRun


def points_of(geometry: Element, items: DataItems) -> NumberArray:
    kind = option(geometry, "GeometryType", "Type", default="xyz")
    if any(map(float, geometry.get("Origin", "").split())):
        raise InputError("a geometry with an Origin is not supported")
    if kind in ("xy", "xyz"):
        points = items.within(geometry)
        # Writers often leave the type out or as it was, and the rows show that.
        return points if points.shape[1:] in ((2,), (3,)) else points.reshape(-1, len(kind))
    if kind in ("x_y", "x_y_z"):
        return np.column_stack([items.array(item).ravel() for item in geometry.findall("DataItem")])
    raise InputError(f"its geometry {kind.upper()} is no list of points, and is not supported")


def cell_runs_of(topology: Element, items: DataItems) -> list[CellRun]:
    order = topology.get("Order", "").split()
    if order != [str(place) for place in range(len(order))]:
        raise InputError("a topology with an Order of its own is not supported")
    name = topology.get("TopologyType", topology.get("Type", ""))
    if name.lower() == "mixed":
        runs = list(_mixed(integers(items.within(topology), "cells").ravel()))
    else:
        runs = [_uniform(type_named(name), topology, items)]
    for kind, nodes in runs:
        if kind in ("vertex", "line") and nodes.shape[1] != usual_width(kind):
            raise InputError(f"a Poly{kind} of {nodes.shape[1]} nodes is not supported")
    base = int(option(topology, "BaseOffset", "Offset", default="0"))
    return [CellRun(kind, nodes - base) for kind, nodes in runs] if base else runs


def _uniform(kind: str, topology: Element, items: DataItems) -> CellRun:
    nodes, width = integers(items.within(topology), "cells"), usual_width(kind)
    counts = option(topology, "NumberOfElements", "Dimensions").split()
    if kind in COUNTED:
        shown = nodes.shape[1] if nodes.ndim == 2 and kind != "vertex" else 0
        width = int(topology.get("NodesPerElement", 0)) or max(shown, width)
    if nodes.size % width or (counts and int(counts[0]) != nodes.size // width):
        raise InputError(
            f"its topology has {nodes.size:,} node numbers, which do not fit its "
            f"NumberOfElements and {width} nodes for each {kind}"
        )
    return CellRun(kind, nodes.reshape(-1, width))


def _mixed(numbers: Int64Array) -> Iterator[CellRun]:
    cursor = Cursor(numbers)
    while cursor.at < numbers.size:
        kind = type_coded(int(numbers[cursor.at]))
        head = numbers[cursor.at : cursor.at + 1 + (kind in COUNTED)]
        columns = ("i8", len(head)), ("i8", head[-1] if kind in COUNTED else usual_width(kind))
        count = cursor.count_alike(numbers.size, columns, {0: head})
        yield CellRun(kind, cursor.whole_records(count, "cells", *columns)[1])


def fields_of(
    grid: Element, center: str, rows: int, items: DataItems, *, turn_tensors: bool
) -> Arrays:
    """Return the fields on "node" or on "cell"."""
    fields: Arrays = {}
    for attribute in grid.findall("Attribute"):
        if option(attribute, "Center", default="node") == center:
            name, values = attribute.get("Name", "unnamed"), items.within(attribute)
            kind = option(attribute, "AttributeType", "Type")
            if len(values) != rows:  # then it may be a flat list, or have a leading axis of 1
                widths = {"vector": (2, 3), "tensor6": (6,), "tensor": (9,)}.get(kind, (1,))
                if (
                    values.size not in [rows * width for width in widths]
                    or 1 < len(values) < values.size
                ):
                    raise InputError(f"the field {name!r} has the wrong number of rows")
                values = values.reshape(rows, -1)
            if turn_tensors and kind == "tensor6" and values.size == 6 * rows:
                values = values.reshape(rows, 6)[:, TENSOR6]
            add_step(fields, name, values)
    return fields


def add_step(fields: Arrays, name: str, values: ValueArray) -> None:
    """Name the later time steps of a field "name[step]"."""
    key, step = name, 0
    while key in fields:
        key = f"{name}[{(step := step + 1)}]"
    fields[key] = values


def sets_of(grid: Element, center: str, count: int, items: DataItems) -> Sets:
    """Return the sets of "node" or of "cell"."""
    sets: Sets = {}
    for group in grid.findall("Set"):
        name, kind = group.get("Name", "unnamed"), option(group, "SetType", "Type", default="node")
        if kind not in ("node", "cell"):
            raise InputError(f"the {kind} set {name!r} is not supported: node and cell sets are")
        if kind == center:
            sets[name] = integers(items.within(group), "sets").ravel()
            check_range(f"the set {name!r}", sets[name], count, f"{center}s")
    return sets
