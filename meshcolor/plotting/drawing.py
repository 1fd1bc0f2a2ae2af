"""Figures, and meshes drawn into them."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError, missing_extra
from meshcolor.graph.items import On
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.parts.cell_types import is_planar
from meshcolor.plotting.surface import BACKGROUND, patches, visible_faces

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec
    from mpl_toolkits.mplot3d import Axes3D

BLANK = (0.93, 0.93, 0.93)


class _Style(TypedDict):
    facecolors: FloatArray
    edgecolors: FloatArray
    linewidths: float


def new_figure(width: float, height: float) -> Figure:
    """Make a figure that pyplot does not know of, so that no window opens and none is leaked."""
    try:
        from meshcolor.plotting.notebook import ShowableFigure
    except ImportError as error:
        raise missing_extra("plotting", "matplotlib", "plot") from error
    return ShowableFigure(figsize=(width, height), dpi=150, layout="constrained")


def add_axes(figure: Figure, slot: SubplotSpec, mesh: Mesh) -> Axes:
    """Put the kind of axes that a mesh needs into a slot of a grid."""
    return figure.add_subplot(slot, projection=None if _is_flat(mesh) else "3d")


def check_axes(axes: object, mesh: Mesh | None) -> None:
    """Require that a user's axes can show a mesh, or with None a chart."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise missing_extra("plotting", "matplotlib", "plot") from error
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(axes).__name__}")
    if mesh is None and axes.name == "3d":
        raise InputError("a bar chart needs flat axes, not 3D ones")
    if mesh is not None and axes.name != "3d" and not _is_flat(mesh):
        raise InputError("this mesh is not flat: make its axes with projection='3d'")


def _is_flat(mesh: Mesh) -> bool:
    return is_planar(mesh.points) or len(mesh.cells) == 0


def draw_mesh(axes: Axes, mesh: Mesh, on: On, fills: FloatArray) -> None:
    """Draw a mesh, each item in its row of RGB `fills`."""
    if not np.isfinite(mesh.points).all():
        point = np.argmin(np.isfinite(mesh.points).all(axis=1))
        raise InputError(f"cannot draw point {point}: its coordinates are {mesh.points[point]}")
    flat, in_space = _is_flat(mesh), axes.name == "3d"
    axes.set_axis_off()
    polygons: list[FloatArray] = []
    fill_parts, outline_parts = [], []
    for faces in visible_faces(mesh):
        light = np.ones(len(faces.cells)) if flat else _light(mesh.points[faces.corners])
        for tiles, items in patches(mesh, faces, on) if len(faces.cells) else ():
            shade = np.repeat(light, len(items) // len(light))[:, None]
            fill = np.vstack([fills, BLANK])[items] * shade
            polygons.extend(_with_heights(tiles) if in_space else tiles[:, :, :2])
            fill_parts.append(fill)
            is_whole = on == "cell" or (on == "facet" and mesh.dim == 3)
            outlined = mesh.dim > 1 and (is_whole or (on == "vertex" and items[0] == BACKGROUND))
            outline_parts.append(0.55 * fill if outlined else fill)
    if polygons:
        style: _Style = {
            "facecolors": np.concatenate(fill_parts),
            "edgecolors": np.concatenate(outline_parts),
            "linewidths": 2 if mesh.dim < 2 else min(0.5, 20 / np.sqrt(len(polygons))),
        }
        (_add_solid if in_space else _add_flat)(axes, polygons, style)


def _with_heights(tiles: FloatArray) -> FloatArray:
    return np.pad(tiles, [(0, 0), (0, 0), (0, 3 - tiles.shape[2])])


def _light(corners: FloatArray) -> FloatArray:
    """Shade faces just enough to show the shape, and leave their colors recognizable."""
    if corners.shape[1] < 3:
        return np.ones(len(corners))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    return 0.68 + 0.32 * abs(normals @ np.array([0.12, -0.48, 0.86]))


def _add_flat(axes: Axes, polygons: list[FloatArray], style: _Style) -> None:
    from matplotlib.collections import PolyCollection

    axes.add_collection(PolyCollection(polygons, **style))
    axes.margins(0.01)
    axes.autoscale_view()
    axes.set_aspect("equal")


def _add_solid(axes: Axes3D, polygons: list[FloatArray], style: _Style) -> None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    corners = np.concatenate(polygons)
    low, high = corners.min(axis=0), corners.max(axis=0)
    extent = np.maximum(high - low, 1e-3 * ((high - low).max() or 1))
    axes.add_collection3d(Poly3DCollection(polygons, clip_on=False, **style))
    for set_limits, start, size in zip(
        (axes.set_xlim, axes.set_ylim, axes.set_zlim), low, extent, strict=True
    ):
        set_limits(start, start + size)
    axes.set_box_aspect(extent, zoom=1.15)
