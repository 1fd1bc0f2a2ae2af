"""The edges or the facets of each cell on its own, before those of neighbors are matched."""

import functools
import itertools
from typing import Literal, NamedTuple, Self

import numpy as np

from meshcolor.arrays import Index, Int32Array, IntArray, UInt32Array
from meshcolor.errors import InputError
from meshcolor.graph.rows import Rows, table_rows
from meshcolor.mesh.parts.cell_types import corners_of, dimension_of, shape_of
from meshcolor.mesh.parts.runs import PADDING, CellRun
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel, parts_for, share

Face = Literal["edge", "facet"]
Corners = tuple[int, ...]
Vertices = tuple[np.uint32, np.uint32, np.uint32, np.uint32]

MOST_CORNERS = 4
_AHEAD = np.uint64(48)
_ALL = ~np.uint64(0)


@functools.cache
def local_sides(shape: str, num_corners: int, on: Face) -> tuple[Corners, ...]:
    """List a cell's edges or facets, each by its corners in order around it."""
    dim, corners = dimension_of(shape), tuple(range(num_corners))
    if dim == 0:
        raise InputError(f"the cells are single vertices, which have no {on}s")
    if num_corners == dim + 1:
        return tuple(itertools.combinations(corners, 2 if on == "edge" else dim))
    if dim == 2:
        return _around(corners)
    if shape == "pyramid":
        facets = [corners[:4], *((a, b, 4) for a, b in _around(corners[:4]))]
    else:  # a prism, of which the hexahedron is one
        up = num_corners // 2
        walls = ((a, b, b + up, a + up) for a, b in _around(corners[:up]))
        facets = [corners[:up], corners[up:], *walls]
    if on == "edge":
        return tuple(sorted({tuple(sorted(edge)) for facet in facets for edge in _around(facet)}))
    if len(facets[0]) > MOST_CORNERS:
        raise InputError(f"facets may have three or four corners, but a {shape}'s have more")
    return tuple(facets)


def _around(ring: Corners) -> tuple[Corners, ...]:
    return tuple(itertools.pairwise(ring + ring[:1]))


class Sides(NamedTuple):
    """The sides of all cells. Side `s` of cell `c` is known by its *slot*, `c << bits | s`.

    A short side repeats its last corner. A cell with fewer sides than others fills its slots with
    sides that are *collapsed*, as when it names a vertex twice: too small to be an edge or facet.
    """

    cells: Rows
    kinds: UInt32Array  # of each cell; empty if there is only one
    corners: UInt32Array  # for each kind and side, `MOST_CORNERS` places in the cell's row
    width: int  # the most corners that a side has
    bits: np.uint64

    @classmethod
    def of(cls, cells: Int32Array, runs: tuple[CellRun, ...], on: Face) -> Self:
        """Describe the edges or the facets of a mesh's cells."""
        known: dict[tuple[str, int], int] = {}
        kinds = [
            known.setdefault((shape_of(kind), corners_of(kind, nodes.shape[1])), len(known))
            for kind, nodes in runs
        ]
        sizes = [len(nodes) for _, nodes in runs] if len(known) > 1 else 0
        corners, width = corner_table([local_sides(*kind, on) for kind in known])
        bits = np.uint64((corners.shape[1] - 1).bit_length())
        return cls(
            table_rows(cells), np.array(kinds, np.uint32).repeat(sizes), corners, width, bits
        )

    @property
    def per_cell(self) -> int:
        return int(self.corners.shape[1])

    @property
    def total(self) -> int:
        return self.cells.height * self.per_cell

    def blank_table(self, has_gaps: bool) -> Int32Array:
        """Make room for a number per side. Collapsed sides get none, and leave gaps."""
        shape = self.cells.height, self.per_cell
        return np.full(shape, PADDING, np.int32) if has_gaps else np.empty(shape, np.int32)

    def vertices(self, slots: IntArray, threads: int | None) -> Int32Array:
        """List the vertices of some sides, none collapsed, in one order whichever cell has them.

        That is around the side, from its lowest vertex toward the lower of the two next to it.
        """
        rows = np.empty((len(slots), self.width), np.int32)
        _list_vertices(parts_for(rows.size, threads), self, slots, rows)
        return rows


def corner_table(kinds: list[tuple[Corners, ...]]) -> tuple[UInt32Array, int]:
    """Lay out each kind of cell's sides as `Sides.corners`, and return that with their width."""
    table = np.zeros((len(kinds), max(map(len, kinds)), MOST_CORNERS), np.uint32)
    for rows, sides in zip(table, kinds, strict=True):
        rows[: len(sides)] = [side + side[-1:] * (MOST_CORNERS - len(side)) for side in sides]
    return table, max(len(side) for sides in kinds for side in sides)


@inlined
def _as_listed(sides: Sides, cell: Index, side: Index) -> Vertices:
    kind = sides.kinds[cell] if len(sides.kinds) else np.uint32(0)
    nodes, row = sides.cells.indices, np.uint64(cell) * np.uint64(sides.cells.width)
    corners = sides.corners
    a, b = nodes[row + corners[kind, side, 0]], nodes[row + corners[kind, side, 1]]
    if sides.width <= 2:
        return a, b, b, b
    return a, b, nodes[row + corners[kind, side, 2]], nodes[row + corners[kind, side, 3]]


@inlined
def ordered(a: np.uint32, b: np.uint32) -> tuple[np.uint32, np.uint32]:
    return min(a, b), max(a, b)


@inlined
def ascending(sides: Sides, cell: Index, side: Index) -> Vertices:
    """Return a side's distinct vertices in ascending order, filled up with the highest."""
    a, b, c, d = _as_listed(sides, cell, side)
    a, b = ordered(a, b)
    if sides.width <= 2:
        return a, b, b, b
    if sides.width == 3:
        b, c = ordered(b, c)
        a, b = ordered(a, b)
        return a, b, c, c
    c, d = ordered(c, d)
    (a, c), (b, d) = ordered(a, c), ordered(b, d)
    b, c = ordered(b, c)
    return a, c if a == b else b, d if (a == b) | (b == c) else c, d


@inlined
def is_collapsed(sides: Sides, vertices: Vertices) -> bool:
    """Tell from its `ascending` vertices whether a side has too few."""
    a, b, c, _ = vertices
    return bool((sides.width > 1) & (a == b) | (sides.width > 2) & (b == c))


@inlined
def cell_and_side(sides: Sides, slots: IntArray, at: Index) -> tuple[Index, Index]:
    """Take `slots[at]` apart, and start to load the cell of one that comes soon after."""
    coming = slots[min(at + _AHEAD, np.uint64(len(slots) - 1))]
    prefetch(sides.cells.indices, np.int64(coming >> sides.bits) * sides.cells.width)
    return slots[at] >> sides.bits, slots[at] & ~(_ALL << sides.bits)


@inlined
def place_of(sides: Sides, slot: Index) -> np.uint64:
    """Return where a slot is in a table with a row for each cell."""
    cell, side = np.uint64(slot) >> sides.bits, np.uint64(slot) & ~(_ALL << sides.bits)
    return cell * np.uint64(sides.corners.shape[1]) + side


@parallel
def _list_vertices(part: int, parts: int, sides: Sides, slots: IntArray, rows: Int32Array) -> None:
    first, last = share(len(slots), part, parts)
    for at in range(first, last):
        cell, side = cell_and_side(sides, slots, at)
        a, b, c, d = ascending(sides, cell, side)
        if sides.width > 3:
            rows[at, 3] = PADDING
            if c != d:
                p, q, r, s = _as_listed(sides, cell, side)
                if min(p, r) != a:
                    p, q, r, s = q, r, s, p
                b, c, rows[at, 3] = min(q, s), max(p, r), max(q, s)
        if sides.width > 2:
            rows[at, 2] = c
        if sides.width > 1:
            rows[at, 1] = b
        rows[at, 0] = a
