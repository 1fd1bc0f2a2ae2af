"""What must stay just as it is: a user's choice, and the Required entities of a Medit file."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.constraints.options import BoundaryOptions
from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.working_mesh import Held, WorkingMesh
from meshcolor.adaptation.features.groups import mask_of, number_rows
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.adaptation.tuning import FROZEN_LENGTH, LIMIT_SLOPE, NEAREST_FROZEN_EDGES
from meshcolor.arguments import as_array, check_range, integer_array
from meshcolor.arrays import NONE, BoolArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.flags import required_elements
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.tags import facets_called
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.measures import LONGEST
from meshcolor.metrics.geometry.vector_arrays import dots, norms
from meshcolor.metrics.metric import Table, lengths_in


class LongFrozenEdges(Constraint):
    """Makes the metric coarser near frozen edges that are too long for it.

    Such an edge cannot be split, so the cells on it would otherwise be cut ever flatter.
    """

    def __init__(self, frozen: Held) -> None:
        self._edges = frozen.edges
        self._middles: KDTree | None = None

    def start(self, mesh: WorkingMesh) -> None:
        """Find the edges that are too long in the metric, as earlier constraints have capped it."""
        ends = mesh.metric.table[self._edges]
        ends = mesh.limited(ends.reshape(-1, ends.shape[2])).reshape(ends.shape)
        points = ends[..., : mesh.store.space_dim]
        vectors = points[:, 1] - points[:, 0]
        is_long = np.maximum(*(lengths_in(ends[:, k], vectors) for k in (0, 1))) > LONGEST
        if is_long.any():
            self._middles, self._vectors = KDTree(points[is_long].mean(axis=1)), vectors[is_long]
            mesh.apply_limits()

    def limit_metric(self, rows: Table) -> None:
        if (middles := self._middles) is None:
            return
        dim, count = middles.m, min(NEAREST_FROZEN_EDGES, middles.n)
        reach = norms(self._vectors).max() * (0.5 + 1 / (LIMIT_SLOPE * FROZEN_LENGTH))
        nearest = middles.query(rows[:, :dim], range(1, count + 1), distance_upper_bound=reach)[1]
        factors = np.ones(len(rows))
        for column in nearest.T:
            at = np.flatnonzero(column < middles.n)
            edges, away = self._vectors[column[at]], rows[at, :dim] - middles.data[column[at]]
            along = np.clip(dots(away, edges) / dots(edges, edges), -0.5, 0.5)
            distances = norms(away - along[:, None] * edges)
            share = 1 / FROZEN_LENGTH - LIMIT_SLOPE * distances / norms(edges)
            factors[at] = np.maximum(factors[at], share * lengths_in(rows[at], edges))
        rows[:, dim:-1] /= factors[:, None] ** 2
        rows[:, -1] /= factors**dim


def find_frozen(domain: Domain, options: BoundaryOptions, elements: list[IntArray]) -> Held:
    """Find what the user and the file freeze. `elements` are more tables of vertices to keep."""
    chosen = _checked_mask(options.freeze, len(domain.points))
    elements = elements + [nodes for _, nodes in required_elements(domain.mesh)]
    elements.append(_tagged_facets(domain.mesh, options.freeze_tags))
    vertices, found = chosen.copy(), [np.zeros((0, size), np.int32) for size in (2, 3)]
    for nodes in elements:
        vertices[nodes] = True
    if not vertices.any():
        return Held(vertices, *found)
    cells = domain.cells[vertices[domain.cells].sum(axis=1) > 1]
    for size in range(2, domain.cell_dim + 1):
        parts = parts_of(cells, size)
        parts = parts[vertices[parts].all(axis=1)]
        listed = np.concatenate([parts[:0], *(parts_of(nodes, size) for nodes in elements)])
        parts = parts[chosen[parts].all(axis=1) | (listed_at(listed, parts) != NONE)]
        found[size - 2] = parts[number_rows(parts)[1]]
    return Held(vertices, *found)


def _tagged_facets(mesh: Mesh, tags: object) -> IntArray:
    if isinstance(tags, str) or not np.iterable(tags):
        tags = [] if tags is None else [tags]
    chosen = np.zeros(len(mesh.facets), np.bool_)
    for tag in tags:
        chosen[facets_called(mesh, tag, "freeze_tags (--freeze)")] = True
    return mesh.facets[chosen]


def _checked_mask(freeze: object, count: int) -> BoolArray:
    values = as_array("freeze", [] if freeze is None else freeze)
    if values.ndim == 0:
        raise InputError(
            f"freeze must be a mask of vertices or an array of numbers, not {type(freeze).__name__}"
        )
    if values.dtype == np.bool_:
        if values.shape != (count,):
            raise InputError(f"freeze has shape {values.shape}, but the mesh has {count} points")
        return values.copy()
    numbers = integer_array("freeze", values, 1)
    check_range("freeze", numbers, count, "points")
    if len(numbers) == count and numbers.max() <= 1:
        raise InputError("freeze looks like a mask of 0 and 1: pass booleans, or vertex numbers")
    return mask_of(numbers, count)
