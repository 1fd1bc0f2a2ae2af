"""Translating a `Remesher` that release 0.1.0 or 0.2.0 pickled, with its engine, to version 1.

The engine arrives as the stand-ins of `pickling/former_names.py`, and is read as it was laid out
then. This file uses nothing of today's engine, which is therefore free to change.
"""

import math
from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
from scipy.spatial import KDTree

from meshcolor.arrays import NONE, BoolArray, FloatArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.flat import POINT_TAGS, Layer
from meshcolor.mesh.flags import POINT_FLAGS, required_elements
from meshcolor.mesh.mesh import Mesh, file_extras
from meshcolor.mesh.parts.runs import CellRun
from meshcolor.mesh.scikit_fem import skfem_sets_as_fields
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.location import extrapolating_weights, interpolate, locate
from meshcolor.pickling.state import State

_STORE = "vertices freedom awake source host simplices origin scores links used"
_FEATURES = "marks freedom ranks regions lines first_line smoothness"
_FROZEN = 2**31 - 2  # the origin of a frozen edge or face
_TURN_WITH_A_TOLERANCE = 1.2  # a wall's `most_turn` is all that tells whether one was given


def remesher_as_version_one(old: object) -> State:
    if not isinstance(old, dict) or not old.keys() & {"_sweeper", "_engine"}:
        raise InputError("it has no version")
    engine = _FormerEngine(old.get("_sweeper") or old["_engine"])
    return {
        "version": 1,
        "mesh": engine.mesh(),
        "input": engine.input,
        "metric": engine.metric(),
        "options": engine.options(),
        "attributes": {name: value for name, value in old.items() if not name.startswith("_")},
    }


class _FormerEngine:
    """The vertices are numbered as the releases did: those left of the input's, then new ones."""

    def __init__(self, engine: object) -> None:
        self._old = old = vars(engine)
        self._store = store = SimpleNamespace(
            **dict(zip(_STORE.split(), old["store"], strict=True))
        )
        features = dict(zip(_FEATURES.split(), old["features"], strict=False))
        self._features = SimpleNamespace(**{"smoothness": None, **features})
        self._domain = domain = Domain(vars(old["domain"])["mesh"], None)
        self.input, self._dim = domain.mesh, domain.mesh.dim
        self._unit = vars(old["domain"])["unit"]

        self._numbers = np.arange(len(store.source))  # for each slot of the store
        self._live = live = np.unique(self._simplices(self._dim)[0])
        sources, count = store.source[live], len(self.input.points)
        is_new = (sources == NONE) | (sources >= count)
        self._kept = kept = np.union1d(
            np.setdiff1d(np.arange(count), domain.used), sources[~is_new]
        )
        self._numbers[live[~is_new]] = kept.searchsorted(sources[~is_new])
        self._numbers[live[is_new]] = len(kept) + np.arange(np.count_nonzero(is_new))
        self._source = np.concatenate([kept, np.full(np.count_nonzero(is_new), NONE)])

        before = self.input.points[np.where(self._source == NONE, domain.used[0], self._source)]
        self._points = before.copy()
        self._points[self._numbers[live], : self._dim] = (
            store.vertices[0][live, : self._dim] * self._unit
        )
        self._moved: BoolArray = (self._points != before).any(axis=1) | (self._source == NONE)

    def metric(self) -> object:
        metric, dim = vars(self._old["metric"]), self._dim
        if metric["function"] is not None or not metric["has_sizes"]:
            return metric["function"]
        if metric["is_uniform"]:
            return metric["_first"][0]
        rows, columns = np.triu_indices(dim)
        tensors = np.empty((len(metric["table"]), dim, dim))
        tensors[:, rows, columns] = tensors[:, columns, rows] = metric["table"][:, dim:-1]
        return tensors / self._unit**2

    def options(self) -> State:
        old = self._old
        options = {
            "threads": old["threads"],
            "deterministic": vars(old["_colorer"])["_threads"] == 1,
            "max_cells": vars(old["_limit"])["_most"],
            "freeze": self._frozen() if "_is_held" in old else None,
        }
        if self._features.smoothness:
            options |= {"boundary": "smooth", "angle": math.degrees(self._features.smoothness[0])}
        if old.get("_keeper"):
            wall = vars(vars(old["_keeper"])["wall"])
            if wall["_geometry"]:
                options["boundary"] = vars(wall["_geometry"])["_function"]
            if wall["most_turn"] == _TURN_WITH_A_TOLERANCE:
                options["tolerance"] = wall["tolerance"] * self._unit
        return options

    def mesh(self) -> Mesh:
        given = self.input
        cells, parents = self._simplices(self._dim)
        facets, marks = self._simplices(self._dim - 1, below=len(given.facets))
        point_data, cell_data = self._fields(cells, parents)
        mesh = Mesh(
            self._points,
            [(given.cell_blocks[0].type, cells)],
            cell_tags=given.cell_tags[parents],
            cell_tag_names=given.cell_tag_names,
            cell_data=cell_data,
            cell_sets=_sets_of(given.cell_sets, parents),
            facets=facets,
            facet_tags=given.facet_tags[marks],
            facet_tag_names=given.facet_tag_names,
            facet_data=_fields_of(given.facet_data, marks),
            facet_sets=_sets_of(given.facet_sets, marks),
            point_data=point_data,
            point_sets={name: self._point_set(name, cells, parents) for name in given.point_sets},
        )
        for rank, layer in file_extras(given).lower_layers.items():
            file_extras(mesh).lower_layers[rank] = self._lower_layer(layer)
        if "_periodicity" in self._old:
            periodicity = vars(self._old["_periodicity"])
            numbers = np.full(periodicity["count"] + 1, NONE)  # the last is for new vertices
            numbers[self._kept] = np.arange(len(self._kept))
            numbers[self._store.source[self._live]] = self._numbers[self._live]
            links = (link.renumbered(numbers) for link in periodicity["links"])
            file_extras(mesh).periodic = tuple(links)
        return skfem_sets_as_fields(mesh)

    def _simplices(self, rank: int, below: int = _FROZEN) -> tuple[IntArray, IntArray]:
        """Return the cells, facets or ridges, sorted by the input's that they stem from."""
        store = self._store
        rows, origins = store.simplices[: store.used[1]], store.origin[: store.used[1]]
        has_rank = (rows != NONE).sum(axis=1) == rank + 1
        slots = np.flatnonzero(has_rank & (origins >= 0) & (origins < below))
        slots = slots[np.argsort(origins[slots], kind="stable")]
        return self._numbers[rows[slots, : rank + 1]], origins[slots]

    def _frozen(self) -> BoolArray:
        """Find the user's `freeze` among all that was held: also periodic and required parts."""
        store, chosen = self._store, self._old["_is_held"].copy()
        required = [nodes for _, nodes in required_elements(self.input)]
        for nodes in *required, *(link.pairs for link in file_extras(self.input).periodic):
            chosen[nodes] = False
        if self._old["_seams"]:
            edges = vars(self._old["_seams"])["_kept"]
        else:
            rows = store.simplices[np.flatnonzero(store.origin[: store.used[1]] == _FROZEN)]
            edges = store.source[rows[:, :2]]
        explained = {
            (a, b) for nodes in required for row in nodes.tolist() for a in row for b in row
        }
        chosen[[end for edge in edges.tolist() if tuple(edge) not in explained for end in edge]] = 1
        return np.asarray(chosen[self._source] & (self._source != NONE))

    def _point_set(self, name: str, cells: IntArray, parents: IntArray) -> IntArray:
        """A set follows the ridges, facets and regions that it covers."""
        member = np.isin(np.arange(len(self.input.points)), self.input.point_sets[name])
        follows, regions = member[self._source] & ~self._moved, self._features.regions
        if name not in POINT_FLAGS:
            for rank in range(1, self._dim):
                rows, marks = self._simplices(rank)
                follows[rows[member[self._features.marks[marks, : rank + 1]].all(axis=1)]] = True
            partly = regions[~member[self.input.cells].all(axis=1)]
            follows[cells[~np.isin(regions[parents], partly)]] = True
        return np.flatnonzero(follows)

    def _fields(
        self, cells: IntArray, parents: IntArray
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Return the point fields and the cell fields."""
        given, domain, moved = self.input, self._domain, self._moved
        if not given.point_data and not given.cell_data:
            return {}, {}
        if not np.isfinite(self._points).all() or parents.max() >= len(given.cells):
            raise InputError("its vertices or cells do not stem from its input")
        points = self._points[:, : self._dim] / domain.unit
        hosts = self._host_cells(points[cells].mean(axis=1), parents)
        near = np.zeros(len(points), np.int32)
        near[cells] = hosts[:, None]
        return self._point_fields(points[moved], near[moved]), _fields_of(given.cell_data, hosts)

    def _host_cells(self, centers: FloatArray, parents: IntArray) -> IntArray:
        """Find the input cell at each center, or else the nearest of the parent's region."""
        domain, regions = self._domain, self._features.regions
        hosts, _ = locate(domain, centers, parents.astype(np.int32), self._is_curved)
        is_stray = regions[hosts] != regions[parents]
        for region in np.unique(regions[parents[is_stray]]):
            own, strays = np.flatnonzero(regions == region), is_stray & (regions[parents] == region)
            tree = KDTree(domain.points[domain.cells[own]].mean(axis=1))
            hosts[strays] = own[tree.query(centers[strays])[1]]
        return hosts

    def _point_fields(self, targets: FloatArray, near: IntArray) -> dict[str, np.ndarray]:
        domain, ranks, moved = self._domain, self._features.ranks, self._moved
        hosts, weights = locate(domain, targets, near.astype(np.int32), self._is_curved)
        corners, linear, each = domain.oriented[hosts], weights, np.arange(len(hosts))
        if self._is_curved:  # the wall bulges out of the input
            linear = extrapolating_weights(domain, targets, hosts)
            least = linear.min(axis=1, keepdims=True)
            linear = np.where((least < -1e-9) & (least > -1), linear, weights)
        fields = _fields_of(self.input.point_data, self._source)
        for name, values in self.input.point_data.items():
            if values.dtype.kind in "fc":
                fields[name][moved] = interpolate(values, corners, linear)
            elif name == POINT_TAGS and values.ndim == 1 and values.dtype.kind in "iu":
                # A marker must not spread from a corner along a side, or from there to the inside.
                favored = weights + 2 * (weights > 1e-9) * ranks[corners]
                nearest = corners[each, favored.argmax(axis=1)]
                inside = self._numbers[self._live[self._store.freedom[self._live] == self._dim]]
                spreads = np.isin(np.flatnonzero(moved), inside) & (ranks[nearest] < self._dim)
                fields[name][moved] = np.where(spreads, 0, values[nearest])
            else:
                fields[name][moved] = values[corners[each, weights.argmax(axis=1)]]
        return fields

    @property
    def _is_curved(self) -> bool:
        return bool(self._features.smoothness)

    def _lower_layer(self, layer: Layer) -> Layer:
        """Carry over a file's tagged points or lines. Those that are not marks were pinned."""
        lines, first = self._features.lines, self._features.first_line
        runs = [
            CellRun(kind, self._kept.searchsorted(nodes).astype(np.int32))
            for kind, nodes in layer.runs
        ]
        if len(lines) == 0 or runs[0].type != "line":
            return layer._replace(runs=tuple(runs))
        ends, marks = self._simplices(1, below=first + len(lines))
        pinned = np.setdiff1d(np.arange(len(layer.tags)), lines)
        parents = np.concatenate([lines[marks - first], pinned])
        return layer._replace(
            runs=(CellRun("line", np.vstack([ends, runs[0].nodes[pinned]]).astype(np.int32)),),
            tags=layer.tags[parents],
            fields=_fields_of(layer.fields, parents),
            sets=_sets_of(layer.sets, parents),
        )


def _fields_of(fields: Mapping[str, np.ndarray], parents: IntArray) -> dict[str, np.ndarray]:
    return {name: values[parents] for name, values in fields.items()}


def _sets_of(sets: Mapping[str, np.ndarray], parents: IntArray) -> dict[str, np.ndarray]:
    return {name: np.flatnonzero(np.isin(parents, members)) for name, members in sets.items()}
