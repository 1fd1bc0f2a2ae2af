"""Refusing a metric that asks for too many cells."""

import math

import numpy as np

from meshcolor.adaptation.engine.constraint import NO_ITEMS, Constraint
from meshcolor.adaptation.engine.rewiring import Batch
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.adaptation.tuning import OVERSHOOT
from meshcolor.arguments import whole_number
from meshcolor.arrays import NONE, FloatArray, Int32Array, IntArray
from meshcolor.errors import InputError
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.measures import UNIT_VOLUMES
from meshcolor.metrics.location import interpolate
from meshcolor.metrics.metric import Metric, Table, products

_FEWEST_SAMPLES, _FEWEST_MARK_SAMPLES = 10_000, 1000


class CellLimit(Constraint):
    """A user's `max_cells`."""

    def __init__(self, domain: Domain, max_cells: int) -> None:
        self._domain = domain
        self._most = whole_number("max_cells", max_cells, least=1, most=2**63)

    def check_estimate(self, metric: Metric, marks: Int32Array, longest: float) -> None:
        """Refuse a metric before any work is done. `longest` is the input's longest edge in it."""
        domain = self._domain
        # A large mesh's own vertices are samples enough, and its longest edge bounds its growth.
        cells = len(domain.cells)
        if cells >= _FEWEST_SAMPLES and longest < (self._most / cells) ** (1 / domain.cell_dim):
            return
        unit = UNIT_VOLUMES[domain.cell_dim]
        wanted = _metric_volume(domain, metric, self._most * unit) / unit
        # If the domain is thinner than a cell, its boundary needs more cells than its volume.
        wanted = max(wanted, _outline_size(domain, metric, marks) / 2)
        if wanted > self._most:
            raise self._error(f"about {wanted:,.0f}" if wanted < 1e15 else f"about {wanted:.1e}")

    def veto_plans(self, mesh: WorkingMesh, batch: Batch, adds_vertices: bool) -> IntArray:
        """Stop a run whose estimate has proved far too low."""
        store, most = mesh.store, OVERSHOOT * max(self._most, len(self._domain.cells))
        # The slots in use bound the cells, which take a while to count.
        if adds_vertices and store.used[1] > most and (cells := store.num_cells()) > most:
            raise self._error(f"more than {cells:,}")
        return NO_ITEMS

    def check_wall(self, facets: float) -> None:
        if facets > self._most:
            raise InputError(
                f"the tolerance asks for more than {facets:.1e} facets on the wall, and the limit "
                f"is {self._most:,} cells: use a larger tolerance, or raise max_cells (--max-cells)"
            )

    def _error(self, count: str) -> InputError:
        return InputError(
            f"the metric asks for {count} cells, and the limit is {self._most:,}: "
            "use larger sizes, or raise max_cells (--max-cells)"
        )


def _metric_volume(domain: Domain, metric: Metric, allowed: float) -> float:
    """Integrate the density from seeded random samples, unless a bound on it is `allowed`."""
    volumes = np.abs(domain.volumes)
    if metric.is_uniform:
        return volumes.sum() * metric.table[domain.used[0], -1]
    if not metric.function:
        bound = (volumes * metric.table[:, -1][domain.cells.T].max(axis=0)).sum()
        if bound <= allowed:
            return float(bound)
    cells, weights, repeats = _samples(len(volumes), domain.cell_dim, _FEWEST_SAMPLES)
    corners, weights = domain.cells.take(cells, axis=0), np.ascontiguousarray(weights)
    points = interpolate(domain.points, corners, weights)
    rows = metric.at(points, cells) if metric.function else metric.between(points, corners, weights)
    return (volumes[cells] * rows[:, -1]).sum() / repeats


def _outline_size(domain: Domain, metric: Metric, marks: Int32Array) -> float:
    """Count the unit simplices that fill the marks.

    A function is sampled. Otherwise each mark is measured in the metric of its coarsest corner.
    """
    total = 0.0
    for rank in range(1, domain.cell_dim):
        rows = marks[(marks != NONE).sum(axis=1) == rank + 1, : rank + 1]
        if len(rows) == 0:
            continue
        if metric.function:
            chosen, weights, repeats = _samples(len(rows), rank, _FEWEST_MARK_SAMPLES)
            rows = rows[chosen]
            tables = [metric.at(interpolate(domain.points, rows, weights), chosen)]
        else:
            judges = rows.T[:1] if metric.is_uniform else rows.T
            tables, repeats = [metric.table.take(corner, axis=0) for corner in judges], 1
        corners = domain.points.take(rows.T, axis=0)
        grams = [_gram_determinants(table, corners[1:] - corners[0]) for table in tables]
        measure = np.sqrt(np.abs(grams).min(axis=0)).sum() / math.factorial(rank)
        total += measure / repeats / UNIT_VOLUMES[rank]
    return total


def _gram_determinants(table: Table, edges: FloatArray) -> FloatArray:
    """Return the squared metric length of one edge, or the squared area that two span."""
    u, v = edges[0], edges[-1]
    squares = products(table, u, u)
    if len(edges) == 1:
        return squares
    return squares * products(table, v, v) - products(table, u, v) ** 2


def _samples(count: int, dim: int, fewest: int) -> tuple[Int32Array, FloatArray, int]:
    """Draw seeded points in simplices. Return their simplices, weights and number in each."""
    repeats = -(-fewest // count)
    weights = np.random.default_rng(0).standard_exponential((dim + 1, count * repeats))
    weights /= weights.sum(axis=0)
    return np.repeat(np.arange(count, dtype=np.int32), repeats), weights.T, repeats
