"""The cells that a coloring from `color_cells` was made for, from which a repair starts.

A record lives as long as its Coloring, and is not pickled with it.
"""

import weakref
from typing import NamedTuple

from meshcolor.arrays import Int32Array, Int64Array, UInt64Array
from meshcolor.coloring.result import Coloring
from meshcolor.coloring.statistics import Statistics
from meshcolor.distributed.partition.cell_input import Cells
from meshcolor.graph.items import On, Via


class Colored(NamedTuple):
    """What one rank has when the coloring is done, before the ranks compare their classes."""

    colors: Int32Array
    statistics: Statistics
    entities: Int64Array
    vertices: Int64Array  # of the rank's cells, ascending
    windows: list[UInt64Array] | None = None  # for cells via vertex: the masks of the vertices


class Record(NamedTuple):
    """One rank's share of a coloring that is known to be proper. None of its arrays may change."""

    stamp: int  # of the call that made it
    rank: int
    on: On
    via: Via
    cells: Cells
    vertices: Int64Array
    entities: Int64Array
    colors: Int32Array
    num_colors: int
    windows: list[UInt64Array] | None

    def fits(self, cells: Cells, on: On, via: Via) -> bool:
        """Tell whether a repair can build on this. The answer is the same on all ranks."""
        return (self.on, self.via, self.cells.nodes.shape[1]) == (on, via, cells.nodes.shape[1])


_records: weakref.WeakKeyDictionary[Coloring, Record] = weakref.WeakKeyDictionary()


def keep_record(coloring: Coloring, record: Record) -> None:
    _records[coloring] = record


def record_of(previous: object) -> Record | None:
    return _records.get(previous) if type(previous) is Coloring else None
