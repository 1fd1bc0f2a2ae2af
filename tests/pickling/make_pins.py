"""Pickle small objects with the meshcolor that is installed, to pin a stored form.

    python tests/pickling/make_pins.py tests/io/pickled/LABEL

Run it once for each new version of a state, with a new label. A file holds a dict of pairs: an
object, and in plain lists what it was made from and what it showed at the time.
"""

import contextlib
import itertools
import pickle
import sys
import tempfile
from pathlib import Path
from unittest import mock

import meshio
import numpy as np
from scipy.spatial import Delaunay

import meshcolor as mc

RELATIONS = ["vertex cell", "edge vertex", "edge cell", "cell vertex", "cell facet"]
RELATIONS += ["facet cell", "facet vertex"] * hasattr(mc, "incidence")
OPTIONS = [{"distance": 2}, {"effort": 2}, {"balance": True}, {"deterministic": True}]
OPTIONS += [{"algorithm": "greedy"}, {"algorithm": "catalyurek", "threads": 1}]
SHOWN = "colors num_colors order offsets entities on via distance rounds conflicts"
HELD = "points cells facets point_data point_sets"
HELD += " cell_tags cell_tag_names cell_data cell_sets"
HELD += " facet_tags facet_tag_names facet_data facet_sets"
EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 5)]


def plain(value):
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def shown(thing, names=SHOWN):
    return {name: plain(getattr(thing, name)) for name in names.split()}


def held(mesh):
    blocks = [[block.type, block.data.tolist()] for block in mesh.to_meshio().cells]
    tags = plain(mesh.to_meshio().cell_data.get("gmsh:physical"))
    return {**shown(mesh, HELD), "all blocks": blocks, "all tags": tags}


def scattered(dim, count=12):
    points = np.random.default_rng(dim).random((count, dim))
    return mc.Mesh(points, Delaunay(points).simplices)


def meshes():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]]
    yield "mixed", mc.Mesh(
        points,
        [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]])],
        cell_tags=[7, 2],
        cell_tag_names={7: "côté"},
        cell_data={"stress": np.arange(8, dtype=np.float32).reshape(2, 2, 2)},
        cell_sets={"tip": [1], "none": []},
        facets=[[0, 1], [4, 2]],
        facet_tags=[5, 0],
        facet_tag_names={5: "wall"},
        facet_data={"flux": [0.5, -1.0]},
        facet_sets={"heated": [1]},
        point_data={"fixed": np.array([True, False, False, True, False])},
        point_sets={"probe": [4, 1]},
    ), {}  # fmt: skip
    yield "empty", mc.Mesh(np.zeros((0, 2)), np.zeros((0, 3), int)), {}
    blocks = [("tetra", [[0, 1, 2, 3]]), ("triangle", [[0, 1, 2]]), ("line", [[0, 3], [1, 3]])]
    layered = meshio.Mesh(
        np.eye(4, 3),
        [*blocks, ("vertex", [[2]])],
        cell_data={"gmsh:physical": [[1], [2], [3, 4], [5]]},
        field_data={"ridge": np.array([3, 1]), "corner": np.array([5, 0])},
    )
    with tempfile.TemporaryDirectory() as folder:
        mc.write(path := f"{folder}/mesh.msh", mc.Mesh.from_meshio(layered))
        yield "lines and points", mc.read(path), {"names": {"ridge": [3, 1], "corner": [5, 0]}}
        for relation in RELATIONS:
            coloring = mc.color(scattered(3), *relation.split(), distance=2)
            mc.write(path := f"{folder}/{relation}.vtu", scattered(3), coloring)
            yield f"stored {relation}", mc.read(path), {"stored": shown(coloring)}


def colorings():
    mesh = scattered(2)
    for relation, options in [
        *((r, {}) for r in RELATIONS),
        *(("cell vertex", o) for o in OPTIONS),
    ]:
        coloring = mc.color(mesh, *relation.split(), **options)
        yield f"{relation} {options}", coloring, {"cells": mesh.cells.tolist()}
    yield "graph", mc.color(mc.Graph.from_edges(EDGES)), {}
    yield "by hand", mc.Coloring([4, -1, 9, 4]), {}
    yield "empty", mc.Coloring([]), {}
    yield "repaired", mc.recolor(mesh, np.zeros(12, int)), {"cells": mesh.cells.tolist()}
    for name, (live, facts) in live_meshes():
        if name.startswith("2D"):
            yield f"live {name}", live.coloring, {"cells": facts["cells"]}

    from mpi4py import MPI

    from meshcolor import distributed

    far = mesh.cells.astype(np.int64) + 2**40
    yield "ranks, cells", distributed.color_cells(far, MPI.COMM_SELF, "edge", "cell"), {}
    yield "ranks, no cells", distributed.color_cells([], MPI.COMM_SELF), {}
    yield "ranks, rows", distributed.color_rows(([0, 1, 2, 2], [1, 2]), MPI.COMM_SELF), {}


def edited(dim, relation, **options):
    """Return a live coloring with free numbers, its cells, and the edit to make next."""
    mesh = scattered(dim)
    cells, live = mesh.cells.tolist(), mc.MeshColoring(mesh, *relation.split(), **options)
    grown = [[*cell[1:], 14] for cell in cells[:2]]
    around = [cell for cell in cells if 3 in cell][::-1]
    live.replace_cells([], grown)
    live.replace_cells(around, [])
    kept = [cell for cell in cells + grown if cell not in around]
    return live, kept, [kept[:1], around + [list(range(at, at + dim + 1)) for at in range(15, 24)]]


def live_meshes():
    for dim, relation in itertools.product((2, 3), RELATIONS):
        options = {"threads": 1} if dim == 2 else {"deterministic": True}
        live, cells, edit = edited(dim, relation, **options)
        twin, _, _ = edited(dim, relation, **options)
        twin.replace_cells(*edit)
        facts = {"cells": cells, "edit": edit, "then": shown(twin.coloring)}
        yield f"{dim}D {relation}", (live, facts)


def live_graphs():
    for options in {}, {"threads": 2, "deterministic": True}:
        live = mc.DynamicColoring(mc.Graph.from_edges(EDGES), **options)
        added = [(0, other) for other in range(3, 12)]
        live.update(add=added, remove=EDGES[:1])
        yield str(options), (live, {"edges": EDGES[1:] + added})


def shown_blocks(blocks):
    return {**shown(blocks, "order starts"), "colors": blocks.coloring.colors.tolist()}


def live_blocks():
    cells = scattered(2, 60).cells.tolist()
    for options, far in ({}, 70), ({"size": 4, "threads": 3, "deterministic": True}, 2**40):
        live, rows = mc.DynamicBlocks(cells, **options), [[], *cells[1:], [], [5, far]]
        live.update([0, len(rows) - 1], [[], rows[-1]])
        yield str(options), (live, {"rows": rows, **shown_blocks(live.blocks)})


def meshes_with_blocks():
    for name, (live, facts) in live_meshes():
        if name.startswith("3D"):
            yield f"{name}, with blocks", (live, {**facts, "blocks": shown_blocks(live.blocks)})


def interrupted():
    mesh, graph = mc.MeshColoring(scattered(2)), mc.DynamicColoring(mc.Graph.from_edges(EDGES))
    modules = [module for name, module in sys.modules.items() if name.startswith("meshcolor.dyn")]
    lists = next(module.Lists for module in modules if hasattr(module, "Lists"))
    with mock.patch.object(lists, "add", side_effect=KeyboardInterrupt):
        with contextlib.suppress(KeyboardInterrupt):
            mesh.replace_cells([], [[0, 1, 20]])
        with contextlib.suppress(KeyboardInterrupt):
            graph.update(add=[(0, 20)])
    return {"mesh": (mesh, {}), "graph": (graph, {})}


def with_its_coloring(lives):
    return {
        name: (live, {**facts, **shown(live.coloring), "held": live.coloring})
        for name, (live, facts) in lives
    }


def pins():
    yield "Mesh", {name: (mesh, {**held(mesh), **more}) for name, mesh, more in meshes()}
    graphs = {"small": (EDGES, 7), "empty": ([], 0)}
    yield "Graph", {
        name: (mc.Graph.from_edges(edges, count), {"edges": edges, "count": count})
        for name, (edges, count) in graphs.items()
    }  # fmt: skip
    yield "Coloring", {name: (one, {**shown(one), **more}) for name, one, more in colorings()}
    later_meshes = meshes_with_blocks() if hasattr(mc, "DynamicBlocks") else []
    yield "MeshColoring", with_its_coloring([*live_meshes(), *later_meshes])
    yield "DynamicColoring", with_its_coloring(live_graphs())
    yield "interrupted", interrupted()
    if hasattr(mc, "Footprints"):
        rows = {"table": [[0, 1], [1, 2], [4, 5]], "ragged": [[0, 3], [], [3], [1, 2, 0]]}
        yield "Footprints", {name: (mc.Footprints(r), {"rows": r}) for name, r in rows.items()}
        mesh = scattered(2, 40)
        blocks = mc.color_blocks(mesh, on="cell", size=8)
        facts = shown(blocks, "order starts on via distance")
        facts |= {"cells": mesh.cells.tolist(), "colors": blocks.coloring.colors.tolist()}
        yield "BlockColoring", {"cells": (blocks, facts)}
    if hasattr(mc, "DynamicBlocks"):
        yield "DynamicBlocks", dict(live_blocks())


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    for name, objects in pins():
        # The oldest protocol rebuilds objects in another way.
        protocol = 0 if name == "DynamicColoring" else 4
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(objects, protocol))
