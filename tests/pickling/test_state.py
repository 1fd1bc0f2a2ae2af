"""States that are newer or damaged, and copies."""

import contextlib
import copy
import pickle

import numpy as np
import pytest
from shapes import scattered

import meshcolor as mc

MESH = mc.Mesh(*scattered(2, 9))
GRAPH = mc.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)])


def live_mesh(on, via):
    live = mc.MeshColoring(MESH, on, via)
    live.replace_cells(MESH.cells[:3], [])
    return live


def with_blocks(live):
    assert len(live.blocks)
    return live


def live_blocks():
    live = mc.DynamicBlocks(MESH.cells, size=2)
    live.update([0, 3], [[], [1, 2**40]])
    return live


def edit(live):
    live.replace_cells(MESH.cells[3:], [[at, at + 1, at + 2] for at in range(9, 40)])


# How to make each kind of object, and how to send it through kernels.
KINDS = {
    "Mesh": (lambda: MESH, mc.color),
    "Graph": (lambda: GRAPH, mc.color),
    "Footprints": (lambda: mc.Footprints([[0, 1], [1], [2, 0]]), mc.color),
    "Coloring": (lambda: mc.color(MESH, "edge"), lambda one: (one.classes, mc.verify(MESH, one))),
    "BlockColoring": (lambda: mc.color_blocks(MESH, size=3), lambda one: mc.verify(MESH, one)),
    "DynamicColoring": (
        lambda: mc.DynamicColoring(GRAPH),
        lambda one: one.update([(3, 0), (9, 1)]),
    ),
    "MeshColoring of vertices": (lambda: live_mesh("vertex", "cell"), edit),
    "MeshColoring of edges": (lambda: live_mesh("edge", "vertex"), edit),
    "MeshColoring of cells": (lambda: live_mesh("cell", "facet"), edit),
    "MeshColoring with blocks": (lambda: with_blocks(live_mesh("vertex", "cell")), edit),
    "DynamicBlocks": (
        live_blocks,
        lambda one: (one.update([0, 1, 20], MESH.cells[:3]), one.blocks.order, one.renumber()),
    ),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def restored(kind, state):
    thing = kind.__new__(kind)
    thing.__setstate__(copy.deepcopy(state))
    return thing


def damaged(value):
    """Yield copies of a state with one fault each."""
    yield from (None, "x", -1, 2**70)
    if isinstance(value, dict):
        for key, part in value.items():
            yield {other: value[other] for other in value if other != key}
            yield from ({**value, key: fault} for fault in damaged(part))
    elif isinstance(value, np.ndarray) and value.size:
        yield from (value[:-1], value[::-1], value[..., :-1], value[None], value * 0, value + 0.5)
        for entry in -2, -1, 1, 10**6:
            spoiled = value.astype(np.int64)
            spoiled.flat[value.size // 2] = entry
            yield spoiled
    elif isinstance(value, int):
        yield from (0, value + 1, value + 1000)


@every_kind
def test_a_newer_state_is_refused(kind):
    thing = KINDS[kind][0]()
    with pytest.raises(mc.MeshColorError, match=f"{type(thing).__name__}.*newer.*version 99"):
        restored(type(thing), {**thing.__getstate__(), "version": 99})


@every_kind
def test_a_damaged_state_is_refused_or_works(kind):
    make, use = KINDS[kind]
    thing, refused = make(), 0
    for state in damaged(thing.__getstate__()):
        try:
            twin = restored(type(thing), state)
        except mc.MeshColorError:
            refused += 1
            continue
        with contextlib.suppress(mc.MeshColorError):
            use(twin)
    assert refused > 20


@pytest.mark.parametrize(
    ("colors", "message"),
    [([0, 0, 1, 2], "same color"), ([0, 1, 2, -1], "not those"), ([0, 1, 2], "out of range")],
)
def test_a_live_state_needs_a_proper_coloring(colors, message):
    state = {**mc.DynamicColoring(GRAPH).__getstate__(), "coloring": mc.Coloring(colors)}
    with pytest.raises(mc.MeshColorError, match=f"damaged.*{message}"):
        restored(mc.DynamicColoring, state)


@pytest.mark.parametrize(
    ("indptr", "indices"), [([0, 1, 1], [1]), ([0, 1], [0]), ([0, 2, 4], [1, 1, 0, 0])]
)
def test_a_graph_must_be_symmetric_and_simple(indptr, indices):
    with pytest.raises(mc.MeshColorError, match="damaged"):
        restored(mc.Graph, {**GRAPH.__getstate__(), "indptr": indptr, "indices": indices})


def out_of_band(thing):
    buffers = []
    data = pickle.dumps(thing, 5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])


@every_kind
@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, out_of_band])
def test_a_copy_works_by_itself_and_keeps_added_attributes(kind, clone):
    make, use = KINDS[kind]
    thing = copy.copy(make())
    thing.step = 7
    before, twin = pickle.dumps(thing), clone(thing)
    use(twin)
    assert twin.step == 7
    assert pickle.dumps(thing) == before


class Plate(mc.Mesh):
    def __init__(self):
        super().__init__(MESH.points, MESH.cells)


def test_a_subclass_stays_one():
    assert Plate.__module__ == __name__
    assert type(copy.deepcopy(Plate())) is Plate


def test_threads_are_lowered_to_those_of_this_machine():
    state = {**mc.DynamicColoring(GRAPH).__getstate__(), "threads": 4096}
    assert restored(mc.DynamicColoring, state).__getstate__()["threads"] < 4096


@pytest.mark.parametrize(
    ("version", "conflicts", "entities", "threads"),
    [(1, 0, np.int32, 1), (1, 5, np.int32, 8), (1, 5, np.int64, 1), (2, 0, np.int32, 8)],
)
def test_a_stored_limit_on_threads_is_not_taken_for_a_count(version, conflicts, entities, threads):
    state = {**mc.Coloring([0, 1]).__getstate__(), "entities": np.array([[0], [1]], entities)}
    state |= {"version": version, "conflicts": conflicts, "threads": 8}
    assert restored(mc.Coloring, state).threads == threads
