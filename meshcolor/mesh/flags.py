"""Medit's flags, which tell a remesher what to keep. Each is a set with the name of its keyword."""

import dataclasses

import numpy as np

from meshcolor.arrays import Int32Array
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.mesh import Mesh, layers_of
from meshcolor.mesh.parts.attachments import Sets
from meshcolor.mesh.parts.runs import CellRun

CORNERS, REQUIRED_VERTICES, RIDGES = "Corners", "RequiredVertices", "Ridges"
POINT_FLAGS = (CORNERS, REQUIRED_VERTICES)
# The type of element that each flag is for.
ELEMENT_FLAGS = {
    RIDGES: "line",
    "RequiredEdges": "line",
    "RequiredTriangles": "triangle",
    "RequiredQuadrilaterals": "quad",
    "RequiredTetrahedra": "tetra",
}


def flagged_vertices(mesh: Mesh, flag: str) -> Int32Array:
    """Return the `CORNERS` or the `REQUIRED_VERTICES`."""
    return np.asarray(mesh.point_sets.get(flag, []), np.int32)


def required_elements(mesh: Mesh) -> list[CellRun]:
    """Return the edges, facets and cells that must stay as they are."""
    flags = [flag for flag in ELEMENT_FLAGS if flag != RIDGES]
    return [run for flag in flags for run in _flagged_elements(mesh, flag)]


def _flagged_elements(mesh: Mesh, flag: str) -> list[CellRun]:
    runs = []
    for layer in layers_of(mesh).values():
        if flag in layer.sets:
            chosen = FlatMesh.untagged(mesh.points, list(layer.runs))
            runs += chosen.take(np.unique(layer.sets[flag]).astype(np.int64)).runs
    return [run for run in runs if run.type == ELEMENT_FLAGS[flag] and len(run.nodes)]


def groups_in(flat: FlatMesh) -> Sets:
    """Return the sets of elements that are no flags."""
    return {name: members for name, members in flat.sets.items() if name not in ELEMENT_FLAGS}


def without_flags(flat: FlatMesh) -> FlatMesh:
    """Return a mesh less its flags, and less what is then unmarked below the facets."""
    point_sets = {name: set_ for name, set_ in flat.point_sets.items() if name not in POINT_FLAGS}
    bare = dataclasses.replace(flat, sets=groups_in(flat), point_sets=point_sets)
    dims = bare.dimensions()
    return bare.take(np.flatnonzero(bare.marked() | (dims >= dims.max(initial=0) - 1)))
