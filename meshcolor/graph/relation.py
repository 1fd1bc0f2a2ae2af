"""The two forms in which the algorithms take conflicts: a graph, or rows that overlap."""

from typing import NamedTuple

from meshcolor.graph.graph import Graph, graph_from_sorted, neighbor_rows
from meshcolor.graph.rows import Rows, csr_rows, transpose
from meshcolor.graph.sharing import sharers, sort_symmetric


class Overlaps(NamedTuple):
    """An implicit conflict graph: items conflict when their rows overlap."""

    rows: Rows
    num_resources: int
    known_users: Rows | None = None  # if `rows` were made by transposing these

    def users(self, threads: int | None) -> Rows:
        """List the items that touch each resource: ascending, unless they are `known_users`."""
        if self.known_users is not None:
            return self.known_users
        return csr_rows(*transpose(self.rows, self.num_resources, threads))


Relation = Graph | Overlaps


def rows_of(relation: Relation) -> Rows:
    """List each item's neighbors in a graph, or else its resources."""
    return neighbor_rows(relation) if isinstance(relation, Graph) else relation.rows


def count_items(relation: Relation) -> int:
    return rows_of(relation).height


def spell_out(relation: Relation, threads: int | None) -> Graph:
    """Build the explicit graph of the conflicts."""
    if isinstance(relation, Graph):
        return relation
    neighbors = sharers(relation.rows, relation.users(threads), threads)
    return graph_from_sorted(*sort_symmetric(neighbors, threads))
