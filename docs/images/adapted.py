"""Make adapted.png: a mesh adapted to a wavy front, with its cells' color classes."""

from pathlib import Path

import numpy as np

import meshcolor as mc


def field(points):
    x, y = points.T
    return np.tanh(14 * (y - 0.5 - 0.22 * np.sin(5 * x)))


mesh = mc.Mesh([[0, 0], [1.6, 0], [1.6, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
mesh = mc.adapt(mesh, 0.02, deterministic=True)
for _ in range(3):
    limits = {"target_vertices": 900, "max_size": 0.14, "max_aspect": 8}
    metric = mc.metric_from_field(mesh, field(mesh.points), **limits)
    mesh = mc.adapt(mesh, metric, deterministic=True)
figure = mc.plot(mesh, mc.color(mesh, on="cell", effort=2, balance=True, deterministic=True))
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
