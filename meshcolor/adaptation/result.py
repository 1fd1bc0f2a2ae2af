"""From a store back to a Mesh: with all that the input carried, and where its parts came from."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.constraints.periodic.links import Periodicity
from meshcolor.adaptation.engine.store import Store
from meshcolor.adaptation.features.features import Features, regions_within, vertex_markers
from meshcolor.adaptation.features.groups import mask_of
from meshcolor.adaptation.tuning import FARTHEST_EXTRAPOLATION
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.mesh.exchange.flat import Layer
from meshcolor.mesh.flags import POINT_FLAGS
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh, file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink
from meshcolor.mesh.parts.runs import PADDING, CellRun
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.location import extrapolating_weights, interpolate, locate
from meshcolor.metrics.metric import unpack

Fields = dict[str, np.ndarray]


class Origin(NamedTuple):
    """The number in the input of each vertex and cell of an adapted mesh, or -1 for a new one.

    A vertex keeps its origin when it moves. A cell has one if the input has a cell with the same
    vertices, wherever these now lie.
    """

    vertices: Int32Array
    cells: Int32Array


class _Vertices(NamedTuple):
    """The vertices of the result: what is left of the input's in their order, then new ones."""

    numbers: Int32Array  # for each slot of the store
    source: IntArray
    coordinates: FloatArray
    moved: BoolArray  # or new


def unload(domain: Domain, features: Features, periodicity: Periodicity, store: Store) -> Mesh:
    """Make the Mesh. Cells and facets come in the order of those that they stem from."""
    mesh, dim, vertices = domain.mesh, domain.cell_dim, _number_vertices(domain, store)
    numbers, source, coordinates, moved = vertices
    cells, parents = _by_parent(store, store.live_cells(), dim + 1, numbers)
    faces, marks = _by_parent(store, store.live_marks(dim - 1), dim, numbers)
    given = marks[: np.searchsorted(marks, len(mesh.facets))]

    points, columns = mesh.points.take(source, axis=0), domain.space_dim
    np.multiply(coordinates, domain.unit, out=points[:, :columns], where=moved[:, None])
    points[source == NONE, columns:] = mesh.points[domain.used[0], columns:]

    point_sets = {}
    for name, members in mesh.point_sets.items():
        member = mask_of(members, len(mesh.points))
        follows = member[source] & ~moved
        if name not in POINT_FLAGS:  # a new vertex between two corners is no corner
            for rank in range(1, dim):
                rows, kept = _by_parent(store, store.live_marks(rank), rank + 1, numbers)
                follows[rows[member[features.marks[kept, : rank + 1]].all(axis=1)]] = True
            whole = regions_within(domain, features.regions, member)
            follows[cells[whole[features.regions[parents]]]] = True
        point_sets[name] = np.flatnonzero(follows)

    point_data, cell_data = {}, {}
    if mesh.point_data or mesh.cell_data:
        hosts = _host_cells(domain, features, coordinates[cells].mean(axis=1), parents)
        near = np.zeros(len(points), np.int32)
        near[cells] = hosts[:, None]
        cell_data = _rows_of(mesh.cell_data, hosts)
        point_data = _point_fields(domain, features, store, vertices, near)

    result = Mesh(
        points,
        [(mesh.cell_blocks[0].type, cells)],
        cell_tags=mesh.cell_tags[parents],
        facets=faces[: len(given)],
        facet_tags=mesh.facet_tags[given],
        point_data=point_data,
        cell_data=cell_data,
        facet_data=_rows_of(mesh.facet_data, given),
        cell_tag_names=mesh.cell_tag_names,
        facet_tag_names=mesh.facet_tag_names,
        point_sets=point_sets,
        cell_sets=_inherited(mesh.cell_sets, parents, len(mesh.cells)),
        facet_sets=_inherited(mesh.facet_sets, given, len(mesh.facets)),
    )
    for rank, layer in file_extras(mesh).lower_layers.items():
        file_extras(result).lower_layers[rank] = _lower_layer(features, store, vertices, layer)
    if periodicity.links:
        file_extras(result).periodic = _renumbered_links(periodicity, store, vertices)
    return result


def find_origin(domain: Domain, store: Store, old_cells: Int32Array, result: Mesh) -> Origin:
    """Trace the Mesh that was made of a store back to the input, which has `old_cells`."""
    vertices = _number_vertices(domain, store).source.astype(np.int32)
    # Cells are matched by their vertices, since one that was removed may have been made again.
    rows, cells = vertices[result.cells], np.full(len(result.cells), NONE, np.int32)
    is_padding = result.cells == PADDING
    on_old_vertices = ((rows != NONE) | is_padding).all(axis=1)
    rows[is_padding] = PADDING
    cells[on_old_vertices] = listed_at(old_cells, rows[on_old_vertices])
    return Origin(vertices, cells)


def find_parents(domain: Domain, store: Store) -> tuple[IntArray, IntArray, IntArray]:
    """Tell what the vertices, cells and facets that `unload` lists stem from, in the input."""
    marks = np.sort(store.parent[store.live_marks(domain.cell_dim - 1)])
    cells = np.sort(store.parent[store.live_cells()])
    return _number_vertices(domain, store).source, cells, marks[marks < len(domain.mesh.facets)]


def _host_cells(
    domain: Domain, features: Features, centers: FloatArray, parents: Int32Array
) -> Int32Array:
    """Find the input cell at each new cell's center, or else the nearest of the same region."""
    regions = features.regions
    hosts, _ = locate(domain, centers, parents, bool(features.smoothness))
    strays = np.flatnonzero(regions[hosts] != regions[parents])  # beyond a curved interface
    if len(strays):
        apart = 2 * domain.extent / domain.unit * regions  # a coordinate to keep regions apart
        tree = KDTree(np.column_stack([domain.points[domain.cells].mean(axis=1), apart]))
        hosts[strays] = tree.query(np.column_stack([centers[strays], apart[parents[strays]]]))[1]
    return hosts


def _renumbered_links(
    periodicity: Periodicity, store: Store, vertices: _Vertices
) -> tuple[PeriodicLink, ...]:
    numbers, live = np.full(periodicity.count + 1, NONE), store.live_vertices()  # and one for NONE
    numbers[vertices.source] = np.arange(len(vertices.source))
    numbers[store.source[live]] = vertices.numbers[live]
    return tuple(link.renumbered(numbers) for link in periodicity.links)


def _point_fields(
    domain: Domain, features: Features, store: Store, vertices: _Vertices, near: Int32Array
) -> Fields:
    numbers, source, coordinates, moved = vertices
    hosts, weights = locate(domain, coordinates[moved], near[moved], bool(features.smoothness))
    corners, fields = domain.oriented[hosts], _rows_of(domain.mesh.point_data, source)
    linear = weights
    if features.smoothness:  # a curved wall bulges out of the input
        linear = extrapolating_weights(domain, coordinates[moved], hosts)
        least = linear.min(axis=1, keepdims=True)
        linear = np.where((least < -1e-9) & (least > -FARTHEST_EXTRAPOLATION), linear, weights)
    for name, values in domain.mesh.point_data.items():
        if values.dtype.kind in "fc":
            fields[name][moved] = interpolate(values, corners, linear)
        elif values is vertex_markers(domain):
            # A marker must not spread from a corner along a side, or from there to the inside.
            nearest = _heaviest(corners, weights + 2 * (weights > 1e-9) * features.ranks[corners])
            live, is_inside = store.live_vertices(), np.zeros(len(source), np.bool_)
            is_inside[numbers[live]] = store.freedom[live] == domain.cell_dim
            spreads = is_inside[moved] & (features.ranks[nearest] < domain.cell_dim)
            fields[name][moved] = np.where(spreads, 0, values[nearest])
        else:
            fields[name][moved] = values[_heaviest(corners, weights)]
    return fields


def _lower_layer(features: Features, store: Store, vertices: _Vertices, layer: Layer) -> Layer:
    """Carry over a file's tagged points or lines. Those that are not marks were pinned."""
    kept = vertices.source[vertices.source != NONE]
    runs = [CellRun(kind, kept.searchsorted(old).astype(np.int32)) for kind, old in layer.runs]
    if len(features.lines) == 0 or runs[0].type != "line":
        return layer._replace(runs=tuple(runs))
    ends, marks = _by_parent(store, store.live_marks(1), 2, vertices.numbers)
    marks = marks[marks < features.first_line + len(features.lines)] - features.first_line
    pinned = np.flatnonzero(~mask_of(features.lines, len(layer.tags)))
    parents = np.concatenate([features.lines[marks], pinned])
    return layer._replace(
        runs=(CellRun("line", np.concatenate([ends[: len(marks)], runs[0].nodes[pinned]])),),
        tags=layer.tags[parents],
        fields=_rows_of(layer.fields, parents),
        sets=_inherited(layer.sets, parents, len(layer.tags)),
    )


def final_tensors(domain: Domain, store: Store) -> FloatArray:
    """Return the metric at the vertices of the Mesh that `unload` makes, in the user's units."""
    numbers, source, _, _ = _number_vertices(domain, store)
    live, tensors = (
        store.live_vertices(),
        np.zeros((len(source), domain.space_dim, domain.space_dim)),
    )
    tensors[numbers[live]] = unpack(store.vertices.table[live], domain.space_dim) / domain.unit**2
    return tensors


def _number_vertices(domain: Domain, store: Store) -> _Vertices:
    live = store.live_vertices()
    is_new = (store.source[live] == NONE) | (store.source[live] >= len(domain.points))
    old, new = live[~is_new], live[is_new]
    stays = ~mask_of(domain.used, len(domain.points))
    stays[store.source[old]] = True
    kept = np.flatnonzero(stays)
    numbers = np.empty(store.used[0], np.int32)
    numbers[old] = (np.cumsum(stays) - 1)[store.source[old]]
    numbers[new] = len(kept) + np.arange(len(new))
    source = np.concatenate([kept, np.full(len(new), NONE)])
    coordinates = domain.points.take(source, axis=0)
    moved, places = source == NONE, numbers[live].astype(np.intp)
    for axis in domain.axes:
        before = coordinates[:, axis].copy()
        coordinates[:, axis][places] = store.vertices.table[:, axis][live]
        moved |= coordinates[:, axis] != before
    return _Vertices(numbers, source, coordinates, moved)


def _by_parent(
    store: Store, slots: IntArray, width: int, numbers: Int32Array
) -> tuple[Int32Array, Int32Array]:
    """Return the rows of some simplices and their parents, sorted by parent."""
    parents = store.parent.take(slots)
    if (parents[1:] < parents[:-1]).any():
        keys = np.sort(parents.astype(np.int64) << 32 | slots)
        parents, slots = keys >> 32, keys & 0xFFFFFFFF
    return numbers.take(store.simplices.take(slots, axis=0)[:, :width]), parents


def _heaviest(corners: IntArray, weights: FloatArray) -> IntArray:
    return corners[np.arange(len(corners)), weights.argmax(axis=1)]


def _rows_of(fields: Fields, rows: IntArray) -> Fields:
    return {name: values[rows] for name, values in fields.items()}


def _inherited(sets: Fields, parents: IntArray, count: int) -> Fields:
    return {name: np.flatnonzero(mask_of(items, count)[parents]) for name, items in sets.items()}
