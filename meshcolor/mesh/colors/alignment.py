"""Matching a coloring to the items of a mesh."""

import contextlib

import numpy as np

from meshcolor.arguments import integer_array
from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph
from meshcolor.graph.items import On, Via
from meshcolor.mesh.exchange.stored_colors import StoredColors
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh, topology_of
from meshcolor.mesh.relations import PLURALS, check_relation, entities_of


def colors_on(
    mesh: Mesh, coloring: object, on: str | None = None, via: str | None = None
) -> tuple[IntArray, On, Via]:
    """Return the colors in the order of the mesh's own items, with their `on` and `via`.

    `coloring` is a Coloring or plain colors. One that lists its items in another order, as one
    that follows edits does, is matched by their vertices. An item that it lacks gets -1.
    """
    colors = _plain_colors(coloring)
    if not (on or getattr(coloring, "on", None)):
        on = _guess_on(mesh, len(colors))
    on, via = relation_for(coloring, on, via)
    wanted, listed = entities_of(mesh, on), getattr(coloring, "entities", None)
    if listed is not None and not np.array_equal(listed, wanted):
        if on != "facet" and listed.shape[1] != wanted.shape[1]:
            raise InputError(
                f"the coloring is of another mesh: its items have {listed.shape[1]} vertices, "
                f"not {wanted.shape[1]}"
            )
        colors = np.append(colors, np.int32(-1))[listed_at(listed, wanted)]
    if len(colors) != len(wanted):
        raise InputError(f"there are {len(colors)} colors for {len(wanted)} {PLURALS[on]}")
    if on == "vertex" and listed is not None and colors.min(initial=0) < 0:
        # A vertex that fell out of use conflicts with nothing, so any color suits it.
        in_use = np.isin(wanted[:, 0], mesh.cells)
        colors = np.where(in_use, colors, np.maximum(colors, 0))
    return colors, on, via


def aligned(
    source: Mesh | Graph, coloring: object, on: str | None = None, via: str | None = None
) -> StoredColors:
    """Put colors in the order of the source's items, with their blocks if they are stored ones."""
    if isinstance(coloring, StoredColors) and coloring.block_of is not None:
        numbered = coloring._replace(colors=np.arange(len(coloring.colors)), block_of=None)
        rows = aligned(source, numbered, on, via)
        return coloring.take(rows.colors)._replace(on=rows.on, via=rows.via)
    distance = getattr(coloring, "distance", 1)
    if isinstance(source, Graph):
        return StoredColors(colors_on_graph(source, coloring), None, None, distance)
    return StoredColors(*colors_on(source, coloring, on, via), distance)


def colors_on_graph(graph: Graph, coloring: object) -> IntArray:
    """Return the colors of a graph's vertices, from a Coloring or plain colors."""
    return colors_of_items(coloring, graph.num_vertices, "vertex")


def refuse_live_blocks(coloring: object) -> None:
    if hasattr(type(coloring), "blocks"):
        raise InputError(f"this takes no {type(coloring).__name__} itself: pass `live.blocks`")


def colors_of_items(coloring: object, count: int, noun: str) -> IntArray:
    """Return the colors of `count` items that are no mesh's."""
    colors = _plain_colors(coloring)
    if len(colors) != count:
        raise InputError(f"there are {len(colors)} colors for {count} {PLURALS[noun]}")
    return colors


def relation_for(coloring: object, on: str | None, via: str | None) -> tuple[On, Via]:
    """Validate `on` and `via`, which default to what the coloring was made for."""
    known_on = getattr(coloring, "on", None)
    if known_on and on not in (None, known_on):
        raise InputError(f"on={on!r} was given, but the coloring is of {PLURALS[known_on]}")
    return check_relation(on or known_on, via or getattr(coloring, "via", None), facets=True)


def _plain_colors(coloring: object) -> IntArray:
    refuse_live_blocks(coloring)
    return integer_array("colors", getattr(coloring, "colors", coloring), 1)


def _guess_on(mesh: Mesh, count: int) -> On:
    """Tell from the number of plain colors what they color; vertices win a tie."""
    if count == topology_of(mesh).num_points:
        return "vertex"
    if count == len(mesh.cells):
        return "cell"
    with contextlib.suppress(InputError):  # not all cells have edges and facets
        for on in "edge", "facet":
            if count == len(entities_of(mesh, on)):
                return on
    return "vertex"
