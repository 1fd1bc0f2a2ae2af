"""Cell values, evaluated at the centers of another mesh's cells."""

import numpy as np

from meshcolor.arrays import FloatArray, ValueArray
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.parts.cell_types import corners_of
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.location import interpolate
from meshcolor.metrics.transferring.columns import as_columns, holds_numbers, shaped_like
from meshcolor.metrics.transferring.nearness import Nearness
from meshcolor.metrics.transferring.quadratic import of_corners
from meshcolor.metrics.transferring.simplices import Simplices, corner_means, shared_regions
from meshcolor.metrics.transferring.slopes import reconstruct
from meshcolor.metrics.transferring.source import SourceCells

_SAME_CENTER = 1e-15  # of the coordinates: the order of the corners decides the last digit


def sample_cell_values(
    old: Mesh,
    new: Mesh,
    fields: list[ValueArray],
    extrapolate: bool,
    tolerance: float | None,
    threads: int | None,
) -> list[ValueArray]:
    domain, (old_regions, regions) = Domain(of_corners(old), threads), shared_regions(old, new)
    nearness = Nearness(domain, new, tolerance)
    nearness.check_outermost(new.cells[new.cells >= 0])
    simplices = Simplices(domain.points, domain.cells, abs(domain.volumes), old_regions)
    source = SourceCells(simplices, np.arange(len(old.cells)), threads)
    centers = _centers(new, nearness.targets)
    hosts, weights, distances = source.find(centers, regions)
    nearness.check_centers(np.arange(len(hosts)), hosts, distances)
    gaps = abs(corner_means(domain.points, domain.cells.take(hosts, 0)) - centers)
    moved = np.flatnonzero(gaps.max(axis=1) > _SAME_CENTER * abs(domain.points[domain.used]).max())
    corners = hosts[moved, None] * weights.shape[1] + np.arange(weights.shape[1])

    results = [field[hosts] for field in fields]
    for field, result in zip(fields, results, strict=True):
        if holds_numbers(field) and field.size:
            at_corners = reconstruct(source, as_columns(field), extrapolate)
            at_corners = at_corners.reshape(-1, at_corners.shape[2])
            result[moved] = shaped_like(field, interpolate(at_corners, corners, weights[moved]))
    return results


def _centers(mesh: Mesh, points: FloatArray) -> FloatArray:
    """Return the mean of each cell's corners."""
    runs = [nodes[:, : corners_of(kind, nodes.shape[1])] for kind, nodes in mesh.cell_blocks]
    return np.concatenate([corner_means(points, corners) for corners in runs])
