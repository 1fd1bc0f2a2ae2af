"""The sections of a Gmsh file of version 2, 4.0 or 4.1, in text or binary."""

import collections
import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshcolor.arguments import MAX_ITEMS
from meshcolor.arrays import Int64Array, IntArray
from meshcolor.errors import InputError
from meshcolor.io.disk.source import decode
from meshcolor.io.formats.gmsh.element_types import gmsh_type
from meshcolor.io.numbers.cursor import Cursor
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.lines import Lines, gather_runs
from meshcolor.io.numbers.text import parse
from meshcolor.mesh.exchange.flat import NumberArray
from meshcolor.mesh.parts.runs import CellRun

# The physical groups of each (dimension, number) of Gmsh's geometry.
Entities = dict[tuple[int, int], list[int]]

_ROWS_AT_ONCE = 1 << 14
_WORD = re.compile(rb"\S")
_SECTION = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.MULTILINE)


class ElementTable(NamedTuple):
    """`groups` has a row of physical groups for each element, padded with 0, less their signs."""

    runs: list[CellRun]
    labels: list[Int64Array]  # in parts, since few files need them
    groups: Int64Array
    elementary_tags: IntArray


class Section(NamedTuple):
    """Where a section's body is. Binary ones are large, and are read in place."""

    data: bytes
    start: int
    stop: int

    def text(self) -> bytes:
        return self.data[self.start : self.stop]

    def last(self, size: int) -> "Section":
        return self._replace(start=self.stop - size)


def sections_of(data: bytes) -> dict[str, list[Section]]:
    sections: dict[str, list[Section]] = collections.defaultdict(list)
    at = 0
    while head := _SECTION.search(data, at):
        name, end, at = head[1].decode(), b"$End" + head[1], head.end()
        if name in ("Nodes", "Elements") and sections["MeshFormat"]:
            at = Dialect(sections["MeshFormat"][0].text()).skip_blocks(name.lower(), data, at)
        # Within a line it may be part of a name, but not all programs start a line for it.
        at = data.find(b"\n" + end, at - 1) + 1 or data.find(end, head.end())
        if at < 0:
            raise InputError(f"it is cut off: its ${name} section never ends")
        sections[name].append(Section(data, head.end(), at))
        at += len(end)
    return sections


def physical_names(body: bytes) -> dict[tuple[int, int], str]:
    rows = re.findall(rb'(?m)^\s*(\d)[ \t]+(-?\d+)[ \t]+"?(.*?)"?[ \t\r]*$', body)
    return {(int(dim), abs(int(tag))): decode(name) for dim, tag, name in rows if name}


class Dialect:
    """Parses sections in the version and the encoding that $MeshFormat announces."""

    def __init__(self, header: bytes) -> None:
        line, _, one = header.partition(b"\n")
        version, binary, size = line.split()[:3]
        self.version, self.binary = float(version), int(binary) == 1
        self.size = f"i{int(size)}"  # Gmsh's is unsigned, but no valid size needs the top bit
        self.byte_order = ">" if one.startswith(b"\0") else "<"
        if not (2 <= self.version < 3 or 4 <= self.version <= 4.1):
            raise InputError(f"Gmsh's format {decode(version)} is not supported: save 2.2 or 4.1")

    def nodes(self, section: Section, parametric: bool) -> tuple[NumberArray, NumberArray]:
        """Return the nodes' labels and coordinates."""
        if not _WORD.search(*section):
            raise InputError("its $Nodes section is empty")
        if self.version >= 4:
            with self._reading(section, "nodes") as cursor:
                return self._nodes_4(cursor)
        count, _, rest = section.text().lstrip().partition(b"\n")
        if parametric and not self.binary:
            table = Lines.of(rest, "nodes").exactly(int(count), "nodes").table(4, "nodes")
            return table[:, 0].astype(np.int64), table[:, 1:]
        if parametric:
            raise InputError("binary $ParametricNodes are not supported: save it as text or 4.1")
        with self._reading(section.last(len(rest)), "nodes") as cursor:
            labels, points = cursor.records(int(count), "nodes", ("i4", 1), ("f8", 3))
        return labels[:, 0], points

    def _nodes_4(self, cursor: Cursor) -> tuple[NumberArray, NumberArray]:
        labels: list[NumberArray] = [np.zeros(0, np.int64)]
        points: list[NumberArray] = [np.zeros((0, 3))]
        for dim, _, parametric, count in self._blocks(cursor, "nodes"):
            coordinates = "f8", 3 + (dim if parametric else 0)
            if self.version == 4:
                numbers, table = cursor.records(count, "nodes", ("i4", 1), coordinates)
            else:
                numbers = cursor.take(count, "nodes", self.size)
                (table,) = cursor.records(count, "nodes", coordinates)
            labels.append(numbers.reshape(-1))
            points.append(table[:, :3])
        if len(points) == 2:  # one block needs no copy
            return labels[1], points[1]
        return np.concatenate(labels), np.concatenate(points)

    def skip_blocks(self, what: str, data: bytes, at: int) -> int:
        """Get past binary nodes or elements by their counts, which is quicker than a search."""
        if not self.binary or self.version < 4.1:
            return at
        cursor, size = Cursor(data, self.byte_order, at), int(self.size[1:])
        for dim, _, kind, count in self._blocks(cursor, what):
            rest = 8 * (3 + dim * bool(kind)) if what == "nodes" else size * gmsh_type(kind)[1]
            cursor.at += max(count * (size + rest), 0)
        return min(cursor.at, len(data))

    def elements(self, section: Section, entities: Entities) -> ElementTable:
        if self.version >= 4:
            with self._reading(section, "elements", int) as cursor:
                return self._elements_4(cursor, entities)
        count, _, rest = section.text().lstrip().partition(b"\n")
        if self.binary:
            with self._reading(section.last(len(rest)), "elements") as cursor:
                return _binary_elements_2(cursor, int(count))
        lines = Lines.of_integers(rest, "elements").exactly(int(count), "elements")
        labels, codes, num_tags, group = lines.table(4, "elements").T
        distinct, ranks = np.unique(codes, return_inverse=True)
        widths = np.array([gmsh_type(code)[1] for code in distinct], int)
        lines.require(3 + num_tags + widths[ranks], "elements")
        runs = gather_runs(lines.values, lines.starts + 3 + num_tags, codes, gmsh_type)
        entity = np.where(num_tags > 1, lines.values.take(lines.starts + 4, mode="clip"), 0)
        return ElementTable(runs, [labels], np.where(num_tags > 0, abs(group), 0)[:, None], entity)

    def _elements_4(self, cursor: Cursor, entities: Entities) -> ElementTable:
        runs, labels, groups, numbers = [], [np.zeros(0, np.int64)], [], []
        depth = max([1, *map(len, entities.values())])
        for dim, entity, code, count in self._blocks(cursor, "elements"):
            kind, width = gmsh_type(code)
            column = "i4" if self.version == 4 else self.size, 1 + width
            (table,) = cursor.whole_records(count, "elements", column)
            runs.append(CellRun(kind, _without_labels(table)))
            labels.append(table[:, 0])
            groups.append((entities.get((dim, entity), []) + [0] * depth)[:depth])
            numbers.append(entity)
        sizes = [len(nodes) for _, nodes in runs]
        rows = _repeated(np.abs(np.array(groups, np.int64)).reshape(-1, depth), sizes)
        return ElementTable(runs, labels, rows, _repeated(np.array(numbers, np.int64), sizes))

    def _blocks(self, cursor: Cursor, what: str) -> Iterator[tuple[int, int, int, int]]:
        """Yield each block's dimension, entity, kind and size, for the caller to take its rows."""
        num_blocks, left = cursor.take(2 if self.version == 4 else 4, "counts", self.size)[:2]
        for _ in range(num_blocks):
            dim, entity, kind = cursor.take(3, f"headers of {what}", "i4").tolist()
            count = cursor.number(f"headers of {what}", self.size)
            yield (entity, dim, kind, count) if self.version == 4 else (dim, entity, kind, count)
            left -= count
        if left > 0:
            raise InputError(f"its counts are wrong: {left:,} of the announced {what} are missing")

    def entities(self, body: bytes, partitioned: bool) -> Entities:
        cursor, entities = self._cursor(body, "entities"), {}

        def counted(each: int = 1) -> list[int]:
            return cursor.take(each * cursor.number("counts", self.size), "numbers", "i4").tolist()

        if partitioned:
            cursor.number("counts", self.size)
            counted(each=2)
        for dim, count in enumerate(cursor.take(4, "counts", self.size)):
            for _ in range(count):
                number, parent_dim = cursor.number("entities", "i4"), dim
                if partitioned:
                    parent_dim = cursor.take(2, "entities", "i4")[0]
                    counted()
                cursor.skip(3 if dim == 0 and self.version > 4 else 6, "coordinates", "f8")
                groups = counted()
                # A border between partitions lists the groups of the region that it cuts.
                entities[dim, number] = groups if parent_dim == dim else []
                if dim:
                    counted()
        return entities

    def periodic(self, body: bytes, numbering: Labels) -> Iterator[list[object]]:
        """Yield the parts of each periodic link."""
        what, size = "periodic links", self.size if self.version > 4 else "i4"
        if self.version < 4 or not self.binary:  # version 2 has this section in text only
            cursor = Cursor(parse(body.replace(b"Affine", b"-1"), what))
        else:
            cursor = self._cursor(body, what)
        for _ in range(cursor.number(what, size)):
            dim, entity, master = cursor.take(3, what, "i4").tolist()
            count, affine = cursor.number(what, self.size), None
            if self.version > 4 or count < 0:
                (affine,) = cursor.records(16 if count < 0 else count, what, ("f8", 1))
                count = cursor.number(what, self.size)
            (pairs,) = cursor.records(count, "periodic nodes", (size, 2))
            # Gmsh also lists the nodes that it leaves out for want of a physical group.
            saved = np.isin(pairs, numbering.sorted).all(axis=1)
            yield [dim, abs(entity), abs(master), affine, numbering.find(pairs[saved])]

    def field(self, body: bytes) -> tuple[str, int, NumberArray, NumberArray]:
        """Return the name, time step, labels and values of $NodeData or $ElementData."""
        tags = []
        for _ in ("strings", "reals", "integers"):
            num_tags, _, body = body.lstrip().partition(b"\n")
            *lines, body = body.split(b"\n", int(num_tags))
            tags.append([line.strip() for line in lines])
        name = decode(tags[0][0]).strip('"') if tags[0] else "field"
        step, width, count = map(int, tags[2][:3])
        cursor, what = self._cursor(body, f"field {name!r}"), f"values of {name!r}"
        labels, values = cursor.records(count, what, ("i4", 1), ("f8", width))
        return name, step, labels[:, 0], values

    @contextlib.contextmanager
    def _reading(self, section: Section, what: str, dtype: type[float] = float) -> Iterator[Cursor]:
        """Give a cursor that must end where the section does, as any bytes pass for numbers."""
        if self.binary:
            cursor = Cursor(section.data, self.byte_order, section.start)
            yield cursor
            if cursor.at > section.stop or _WORD.search(section.data, cursor.at, section.stop):
                raise InputError(f"it is damaged: its {what} do not fill their section exactly")
        else:
            cursor = self._cursor(section.text(), what, dtype)
            yield cursor
            cursor.check_end(what)

    def _cursor(self, body: bytes, what: str, dtype: type[float] = float) -> Cursor:
        return Cursor(body if self.binary else parse(body, what, dtype), self.byte_order)


def _repeated(per_block: Int64Array, sizes: list[int]) -> Int64Array:
    """Give each element its block's value. One value for all takes no memory."""
    if len(per_block) and (per_block == per_block[0]).all():
        return np.broadcast_to(per_block[0], (sum(sizes), *per_block.shape[1:]))
    return per_block.repeat(sizes, axis=0)


def _without_labels(table: Int64Array) -> IntArray:
    """Copy all but the first column: by parts that fit the cache, and each row as one item."""
    nodes = np.empty((len(table), table.shape[1] - 1), np.int32)
    rows = table[:, 1:].view(f"V{table.itemsize * nodes.shape[1]}")
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE].copy().view(np.uint64)
        if part.max() > MAX_ITEMS:
            return table[:, 1:].copy()
        nodes[start : start + _ROWS_AT_ONCE] = part
    return nodes


def _binary_elements_2(cursor: Cursor, left: int) -> ElementTable:
    runs, heads = [], [np.zeros((0, 3), np.int64)]
    while left > 0:
        start = cursor.at
        header = code, count, num_tags = cursor.take(3, "headers of elements", "i4").tolist()
        kind, width = gmsh_type(code)
        columns = ("i4", 1 + num_tags), ("i4", width)
        if count == 1:  # Gmsh gives every element a header of its own
            cursor.at = start
            count = cursor.count_alike(left, [("i4", 3), *columns], {0: header})
            _, head, nodes = cursor.whole_records(count, "elements", ("i4", 3), *columns)
        else:
            head, nodes = cursor.whole_records(count, "elements", *columns)
        runs.append(CellRun(kind, nodes))
        heads.append(np.pad(head, ((0, 0), (0, 2)))[:, :3])
        left -= count
    table = np.concatenate(heads)
    return ElementTable(runs, [table[:, 0]], abs(table[:, 1:2]), table[:, 2])
