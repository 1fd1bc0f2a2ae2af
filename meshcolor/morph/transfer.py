"""From the input mesh to a store, and back to a Mesh with all that the input carried."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.mesh.mesh import Mesh
from meshcolor.morph.domain import Domain
from meshcolor.morph.features import Features, mask_of, regions_within
from meshcolor.morph.locate import interpolate, locate
from meshcolor.morph.metric import Metric, unpack
from meshcolor.morph.renumbering import is_scattered, packed
from meshcolor.morph.store import EVERY_STEP, NONE, Store, link_and_score, new_store
from meshcolor.runtime.jit import kernel

Indices = NDArray[Any]
Fields = dict[str, NDArray[Any]]


def load(domain: Domain, features: Features, metric: Metric) -> Store:
    cells, marks, count = domain.oriented, features.marks, len(domain.points)
    total = len(cells) + len(marks)
    store = new_store(domain.dim, metric.table.shape[1], count, total + total // 2)
    store.used[:] = count, total
    store.vertices.table[:], store.freedom[:] = metric.table, features.freedom
    store.awake[:], store.source[:] = EVERY_STEP, np.arange(count)
    for rows, first in (cells, 0), (marks, len(cells)):
        slots = slice(first, first + len(rows))
        store.origin[slots], store.simplices[slots] = np.arange(len(rows), dtype=np.int32), NONE
        for place in range(rows.shape[1]):
            store.simplices[slots, place] = rows[:, place]
    if not metric.is_uniform:
        store.host[cells] = store.origin[: len(cells), None]
    if is_scattered(cells, count):
        return packed(store, domain.used, domain.threads)
    link_and_score(store, domain.threads)
    return store


def unload(domain: Domain, features: Features, store: Store) -> Mesh:
    """Make the Mesh. What is left of the input keeps its order, and new vertices come last."""
    mesh, dim = domain.mesh, domain.dim
    numbers, source, coordinates = _number_vertices(domain, store)
    origin = store.origin[: store.used[1]]
    live_cells = store.live_cells()
    is_facet = (origin != NONE) & (store.simplices[: len(origin), dim - 1] != NONE)
    is_facet[live_cells] = False
    cells, parents = _by_origin(store, live_cells, dim + 1, numbers)
    faces, marks = _by_origin(store, np.flatnonzero(is_facet), dim, numbers)
    given = marks[: np.searchsorted(marks, len(mesh.facets))]

    points = mesh.points.take(source, axis=0)
    moved = source == NONE
    for axis in domain.axes:
        moved |= coordinates[:, axis] != domain.points[:, axis].take(source)
    np.multiply(coordinates, domain.unit, out=points[:, :dim], where=moved[:, None])
    points[source == NONE, dim:] = mesh.points[domain.used[0], dim:]

    point_sets = {}
    for name, vertices in mesh.point_sets.items():
        member = mask_of(vertices, len(mesh.points))
        follows = member[source] & ~moved
        follows[faces[member[features.marks[marks, :dim]].all(axis=1)]] = True
        whole = regions_within(domain, features.regions, member)
        follows[cells[whole[features.regions[parents]]]] = True
        point_sets[name] = np.flatnonzero(follows)

    point_data, cell_data = dict(mesh.point_data), mesh.cell_data
    if point_data or cell_data:
        hosts, _ = locate(domain, coordinates[cells].mean(axis=1), parents)
        cell_data = {name: values[hosts] for name, values in cell_data.items()}
        near = np.zeros(len(points), np.int32)
        near[cells] = hosts[:, None]
        hosts, weights = locate(domain, coordinates[moved], near[moved])
        for name, values in point_data.items():
            point_data[name] = values[source]
            point_data[name][moved] = _sample(values, domain.oriented[hosts], weights)

    return Mesh(
        points,
        [(mesh.cell_blocks[0].type, cells)],
        cell_tags=mesh.cell_tags[parents],
        facets=faces[: len(given)],
        facet_tags=mesh.facet_tags[given],
        point_data=point_data,
        cell_data=cell_data,
        facet_data={name: values[given] for name, values in mesh.facet_data.items()},
        cell_tag_names=mesh.cell_tag_names,
        facet_tag_names=mesh.facet_tag_names,
        point_sets=point_sets,
        cell_sets=_inherited(mesh.cell_sets, parents, len(mesh.cells)),
        facet_sets=_inherited(mesh.facet_sets, given, len(mesh.facets)),
    )


def final_tensors(domain: Domain, store: Store) -> NDArray[np.float64]:
    """Return the metric at the vertices of the Mesh that `unload` makes, in the user's units."""
    numbers, source, _ = _number_vertices(domain, store)
    live, tensors = store.live_vertices(), np.zeros((len(source), domain.dim, domain.dim))
    tensors[numbers[live]] = unpack(store.vertices.table[live], domain.dim) / domain.unit**2
    return tensors


def _number_vertices(domain: Domain, store: Store) -> tuple[Indices, Indices, NDArray[Any]]:
    """Return each stored vertex's final number, and by that number the source and coordinates."""
    live = store.live_vertices()
    is_new = store.source[live] == NONE
    old, new = live[~is_new], live[is_new]
    stays = ~mask_of(domain.used, len(domain.points))
    stays[store.source[old]] = True
    kept = np.flatnonzero(stays)
    numbers = np.empty(store.used[0], np.int32)
    numbers[old] = (np.cumsum(stays) - 1)[store.source[old]]
    numbers[new] = len(kept) + np.arange(len(new))
    source = np.concatenate([kept, np.full(len(new), NONE)])
    coordinates = domain.points.take(source, axis=0)
    for axis in domain.axes:
        coordinates[numbers[live], axis] = store.vertices.table[live, axis]
    return numbers, source, coordinates


def _by_origin(store: Store, slots: Indices, width: int, numbers: Indices) -> tuple[Any, Any]:
    """Return some simplices and their origins, in the order of those."""
    origins = store.origin.take(slots)
    if (origins[1:] < origins[:-1]).any():
        keys = np.sort(origins.astype(np.int64) << 32 | slots)
        origins, slots = keys >> 32, keys & 0xFFFFFFFF
    rows = np.empty((len(slots), width), np.int32)
    _copy_renumbered(store.simplices, slots, numbers, rows)
    return rows, origins


@kernel
def _copy_renumbered(simplices: Indices, slots: Indices, numbers: Indices, rows: Indices) -> None:
    for row in range(len(rows)):
        for place in range(rows.shape[1]):
            rows[row, place] = numbers[simplices[slots[row], place]]


def _sample(values: NDArray[Any], corners: Indices, weights: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind in "fc":
        return interpolate(values, corners, weights)
    return values[corners[np.arange(len(corners)), weights.argmax(axis=1)]]


def _inherited(sets: Fields, parents: Indices, count: int) -> Fields:
    return {name: np.flatnonzero(mask_of(items, count)[parents]) for name, items in sets.items()}
