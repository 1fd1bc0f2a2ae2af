"""`plot`: which picture to make, and where."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import as_array
from meshcolor.coloring.result import Coloring
from meshcolor.errors import InputError
from meshcolor.graph.footprints import Footprints, as_relation
from meshcolor.graph.items import On
from meshcolor.graph.relation import count_items
from meshcolor.mesh.colors.alignment import colors_of_items, colors_on
from meshcolor.mesh.colors.of_blocks import by_item
from meshcolor.mesh.mesh import Mesh, as_mesh, checked_copy, is_mesh
from meshcolor.plotting.classes import draw_classes, draw_sizes
from meshcolor.plotting.drawing import BLANK, add_axes, check_axes, draw_mesh, new_figure
from meshcolor.plotting.values import draw_values

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from meshcolor.blocks.result import BlockColoring
    from meshcolor.graph.graph import GraphLike

Drawable: TypeAlias = "Mesh | meshio.Mesh | GraphLike | Footprints"
Paint: TypeAlias = "Coloring | BlockColoring | ArrayLike | None"

_WIRE = (0.3, 0.3, 0.3)  # a bare mesh of lines, which has no outlines


@overload
def plot(
    mesh: Drawable, coloring: Paint = None, on: On | None = None, *, ax: None = None
) -> Figure: ...
@overload
def plot(mesh: Drawable, coloring: Paint = None, on: On | None = None, *, ax: Axes) -> Axes: ...
def plot(
    mesh: Drawable, coloring: Paint = None, on: On | None = None, *, ax: Axes | None = None
) -> Figure | Axes:
    """Draw a mesh: bare, with a coloring and its class sizes, or shaded by values.

    A solid mesh shows its surface, and a high-order cell its corners. Needs the ``plot`` extra.

    Parameters
    ----------
    mesh : Mesh, meshio.Mesh, Graph, sparse matrix, NetworkX graph or Footprints
        A graph or footprints get only the bar chart of the class sizes.
    coloring : Coloring, BlockColoring or array_like, optional
        Integers are colors, and items in blocks are drawn in the color of their block.
        Floating-point numbers, such as those of `quality`, are values and get a color bar. With
        a value for each vertex, a cell shows the mean over its vertices.
    on : {"vertex", "edge", "facet", "cell"}, optional
        What an array belongs to, if its length does not tell. Values on edges or facets need it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A mesh then gets no bar chart, and needs 3D axes unless it is flat.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        `ax` if it was given. Otherwise a new figure that pyplot does not know of: save it with its
        ``savefig``, or end a notebook's cell with it.
    """
    if not is_mesh(mesh):
        return _plot_sizes(mesh, coloring, ax)
    mesh = checked_copy(as_mesh(mesh))
    if ax is not None:
        check_axes(ax, mesh)
    if coloring is not None and not _are_values(coloring):
        return _plot_classes(mesh, coloring, on, ax)
    if ax is None:
        figure = new_figure(8, 6)
        plot(mesh, coloring, on, ax=add_axes(figure, figure.add_gridspec()[0], mesh))
        return figure
    if coloring is None:
        draw_mesh(ax, mesh, "cell", np.tile(BLANK if mesh.dim > 1 else _WIRE, (len(mesh.cells), 1)))
    else:
        draw_values(ax, mesh, as_array("values", coloring).astype(float), on)
    return ax


def _are_values(coloring: object) -> bool:
    array = as_array("colors", getattr(by_item(coloring)[0], "colors", coloring))
    return array.dtype.kind == "f" and array.size > 0


def _plot_classes(mesh: Mesh, coloring: object, on: On | None, ax: Axes | None) -> Figure | Axes:
    plain, block_of = by_item(coloring)
    colors, items, _ = colors_on(mesh, plain, on)
    classes = Coloring(colors)
    if ax is not None:
        draw_classes(ax, mesh, classes, items)
        return ax
    figure = new_figure(12, 6)
    grid = figure.add_gridspec(1, 2, width_ratios=(3, 1))
    draw_classes(add_axes(figure, grid[0], mesh), mesh, classes, items)
    draw_sizes(figure.add_subplot(grid[1]), classes, items, block_of)
    return figure


def _plot_sizes(source: object, coloring: object, ax: Axes | None) -> Figure | Axes:
    count = count_items(as_relation(source, None))
    if coloring is None:
        raise InputError("only a mesh can be drawn bare: give a coloring, to see its class sizes")
    plain, block_of = by_item(coloring)
    noun = "item" if isinstance(source, Footprints) else "vertex"
    classes = Coloring(colors_of_items(plain, count, noun))
    if ax is not None:
        check_axes(ax, None)
        draw_sizes(ax, classes, noun, block_of)
        return ax
    figure = new_figure(7, 4.5)
    draw_sizes(figure.add_subplot(), classes, noun, block_of)
    return figure
