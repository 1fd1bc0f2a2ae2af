"""Seeded meshes and graphs for the tests, as plain arrays."""

from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

SAMPLES = Path(__file__).parents[1] / "sample_meshes"


def scattered(dim, count, seed=0):
    """Random points in the unit box and their Delaunay simplices, of mixed orientation in 3D."""
    points = np.random.default_rng(seed).random((count, dim))
    return points, Delaunay(points).simplices


def random_pairs(count, edges, seed=0):
    """An edge list with loops and duplicates."""
    return np.random.default_rng(seed).integers(count, size=(edges, 2))


def clique(count):
    return np.transpose(np.triu_indices(count, 1))
