"""Conflicts across the seams of a periodic mesh, where linked vertices count as one.

An *orbit* is a set of vertices, edges or facets that are images of each other.
"""

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import Rows, csr_rows, indptr_of, offsets_of, padded_rows
from meshcolor.mesh.mesh import Mesh, file_extras, topology_of
from meshcolor.mesh.parts.runs import PADDING
from meshcolor.mesh.relations import entities_among


def vertex_orbits(mesh: Mesh) -> IntArray:
    """Give equal numbers to the vertices that a chain of links joins."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count, links = topology_of(mesh).num_points, file_extras(mesh).periodic
    pairs = np.concatenate([np.zeros((0, 2), np.int32), *(link.pairs for link in links)])
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int32)


def periodic_relation(mesh: Mesh, on: On, via: Via, threads: int | None) -> Overlaps:
    """Like `relation_of`: items conflict if they, or their images, share what `via` names."""
    topology, orbits = topology_of(mesh), vertex_orbits(mesh)
    if via == "vertex":
        return _merged(padded_rows(entities_among(topology, on, threads)), orbits)
    part = "facet" if on == "cell" else on
    if part == "vertex":
        rows = topology.nodes()
    else:
        rows = topology.faces_of_cells(part, threads).rows
        orbits = _face_orbits(topology.faces(part, threads), orbits)
    parts = _merged(rows, orbits)
    if on == "cell":
        return parts
    # Each item lists the cells around its whole orbit.
    cells = parts.users(threads)
    starts = indptr_of(cells)
    lengths = np.diff(starts)[orbits]
    offsets = offsets_of(lengths)
    places = np.repeat(starts[orbits] - offsets[:-1], lengths) + np.arange(offsets[-1])
    return Overlaps(csr_rows(offsets, cells.indices[places]), len(topology.cells))


def _merged(rows: Rows, orbits: IntArray) -> Overlaps:
    """Put each resource's orbit in its place."""
    return Overlaps(csr_rows(indptr_of(rows), orbits[rows.indices]), len(orbits))


def _face_orbits(faces: IntArray, orbits: IntArray) -> IntArray:
    """Give equal numbers to the faces whose vertices lie in the same orbits."""
    is_linked = np.append(np.bincount(orbits)[orbits] > 1, False)  # the last is for the padding
    # One linked vertex is enough, since the others may lie on the axis of a rotation.
    near = np.flatnonzero(is_linked[faces].any(axis=1))
    rows = np.sort(np.append(orbits, PADDING)[faces[near]], axis=1)
    _, firsts, alike = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    numbers = np.arange(len(faces), dtype=np.int32)
    numbers[near] = near[firsts[alike.ravel()]]
    return numbers
