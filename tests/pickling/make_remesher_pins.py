"""Pickle small remeshers with the meshcolor that is installed, to pin a stored form.

    python tests/pickling/make_remesher_pins.py tests/io/pickled/LABEL

The file holds a dict of pairs: a `Remesher` that has taken steps, and what it showed at the time.
"""

import gzip
import inspect
import itertools
import pickle
import sys
from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import Delaunay

import meshcolor as mc


def sizes(points):
    return 0.3 + 0.2 * np.abs(points[:, 0])


def onto_sphere(points, _tags):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def shown(mesh):
    """List all that a mesh holds, under flat names."""
    whole = mesh.to_meshio()
    found = {name: getattr(mesh, name) for name in ["points", "cells", "facets"]}
    found |= {"cell_tags": mesh.cell_tags, "facet_tags": mesh.facet_tags}
    for owner, kind in itertools.product(("point", "cell", "facet"), ("data", "sets")):
        found |= {f"{owner} {kind} {k}": v for k, v in getattr(mesh, f"{owner}_{kind}").items()}
    found |= {f"block {block.type}": block.data for block in whole.cells}
    found |= {f"name {name}": value for name, value in whole.field_data.items()}
    found |= {f"link {link[1]}": link[3] for link in whole.gmsh_periodic or []}
    return {name: np.asarray(values).tolist() for name, values in found.items()}


def furnished(points, cells):
    """Make a mesh with tags, sets and fields on everything."""
    sides = [side for cell in cells for side in itertools.combinations(sorted(cell), len(cell) - 1)]
    facets = np.array([side for side in sides if sides.count(side) == 1])
    x = points[:, 0]
    return mc.Mesh(
        points,
        cells,
        cell_tags=np.full(len(cells), 3),
        cell_tag_names={3: "steel"},
        cell_data={"number": np.arange(len(cells))},
        cell_sets={"all": np.arange(len(cells))},
        facets=facets,
        facet_tags=np.full(len(facets), 5),
        facet_data={"flux": np.arange(len(facets)) / 2},
        facet_sets={"wall": np.arange(len(facets))},
        point_data={"u": x**2 + points[:, 1], "count": np.arange(len(x))},
        point_sets={"rim": np.unique(facets), "probe": [len(x) - 1]},
    )


def box(dim):
    points = np.array([*itertools.product([0.0, 1.0], repeat=dim), [0.4, 0.55, 0.45][:dim]])
    return furnished(points, Delaunay(points).simplices)


def ball(dim):
    if dim == 2:
        turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        rim = np.column_stack([np.cos(turns), np.sin(turns)])
    else:
        heights, turns = np.linspace(-0.97, 0.97, 40), 2.39996 * np.arange(40)
        radii = np.sqrt(1 - heights**2)
        rim = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])
    points = np.vstack([rim, np.full(dim, 0.05)])
    return furnished(points, Delaunay(points).simplices)


def from_a_file():
    """A cube with a tagged line and point, vertex markers and a spare point."""
    cube = box(3)
    return meshio.Mesh(
        np.vstack([cube.points, [9, 9, 9]]),
        [("tetra", cube.cells), ("line", [[0, 1]]), ("vertex", [[7]])],
        cell_data={"gmsh:physical": [cube.cell_tags, [4], [6]]},
        point_data={"point_tags": np.array([1] * 8 + [0, 0])},
    )


def periodic():
    square, shift = box(2), np.eye(4)
    shift[0, 3] = 1
    link = [1, (2, 1), shift.ravel(), np.array([[2, 0], [3, 1]])]
    return meshio.Mesh(square.points, [("triangle", square.cells)], gmsh_periodic=[link])


def cases():
    yield "no metric", box(2), None, {}
    yield "one size", box(2), 0.4, {"threads": 1, "max_cells": 5000}
    yield "sizes", box(2), sizes(box(2).points), {"deterministic": True}
    yield "function", box(2), sizes, {}
    yield "tensors", box(3), np.diag([6.0, 2, 2]) * (1 + box(3).points[:, :1, None]), {}
    yield "file", from_a_file(), 0.7, {}
    if "boundary" in inspect.signature(mc.Remesher).parameters:
        yield "smooth", ball(2), 0.7, {"boundary": "smooth", "tolerance": 0.03, "angle": 50}
        yield "smooth ball", ball(3), 0.9, {"boundary": "smooth", "tolerance": 0.1, "angle": 60}
        yield "geometry", ball(2), sizes, {"boundary": onto_sphere}
        yield "frozen", box(2), 0.3, {"freeze": [0, 1]}
        yield "periodic", periodic(), 0.3, {}
        yield "frozen and periodic", periodic(), 0.3, {"freeze": [0, 1, 2, 3]}


def pins():
    for name, mesh, metric, options in cases():
        remesher = mc.Remesher(mesh, metric, **options)
        if metric is not None:
            remesher.split()
            remesher.collapse()
        report = remesher.smooth()
        facts = {"mesh": shown(remesher.mesh), "report": report, "reported": dict(vars(report))}
        yield name, (remesher, facts)


if __name__ == "__main__":
    # The pickle must name the functions by the module under which the tests import them.
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from pickling import make_remesher_pins

    np.empty = np.zeros  # the releases pickled their spare room, which then compresses
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with gzip.open(Path(sys.argv[1], "Remesher.pickle.gz"), "xb") as file:
        pickle.dump(dict(make_remesher_pins.pins()), file, 4)
