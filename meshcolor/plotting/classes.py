"""The picture of a coloring."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.result import Coloring
from meshcolor.graph.graph import as_graph
from meshcolor.mesh.alignment import colors_on, colors_on_graph
from meshcolor.mesh.mesh import as_mesh, is_mesh
from meshcolor.mesh.relations import PLURALS
from meshcolor.plotting.drawing import BLANK, draw_mesh, new_figure


def plot(mesh: Any, coloring: Any, on: str | None = None) -> Any:
    """Draw a coloring on its mesh, beside a bar chart of the class sizes.

    A solid mesh shows its surface, and a high-order cell its corners. Needs the ``plot`` extra.

    Parameters
    ----------
    mesh : Mesh, meshio.Mesh, Graph, sparse matrix or NetworkX graph
        A graph has no coordinates, and gets the bar chart alone.
    coloring : Coloring or array_like of int
    on : {"vertex", "edge", "cell"}, optional
        What plain colors belong to, as in `verify`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.
    """
    if not is_mesh(mesh):
        classes = Coloring(colors_on_graph(as_graph(mesh, None), coloring))
        figure = new_figure(7, 4.5)
        _draw_sizes(figure.add_subplot(), classes, "vertex")
        return figure
    mesh = as_mesh(mesh)._checked()
    colors, on, _ = colors_on(mesh, coloring, on)
    classes = Coloring(colors)
    figure = new_figure(12, 6)
    picture, chart = figure.add_gridspec(1, 2, width_ratios=(3, 1))
    fills = np.vstack([distinct_colors(classes.num_colors), BLANK])[classes.colors]
    draw_mesh(figure, picture, mesh, on, fills)
    _draw_sizes(figure.add_subplot(chart), classes, on)
    return figure


def distinct_colors(count: int) -> NDArray[np.float64]:
    """Return `count` different RGB colors, the first ones the easiest to tell apart."""
    from matplotlib import colormaps
    from matplotlib.colors import hsv_to_rgb

    strong_then_pale = colormaps["tab20"](np.r_[0:20:2, 1:20:2])[:, :3]
    no_grays = strong_then_pale[np.ptp(strong_then_pale, axis=1) > 0.01]
    more = np.arange(max(count - len(no_grays), 0))
    hues = more * (np.sqrt(5) - 1) / 2 % 1
    spread = np.c_[hues, 0.95 - 0.4 * (more % 2), 0.55 + 0.2 * (more % 3)]
    return np.vstack([no_grays, hsv_to_rgb(spread)])[:count]


def _draw_sizes(axes: Any, coloring: Coloring, on: str) -> None:
    count = coloring.num_colors
    bars = axes.barh(range(count), np.diff(coloring.offsets), color=distinct_colors(count))
    if count <= 30:
        axes.bar_label(bars, fmt="{:,.0f}", padding=2, fontsize=8)
        axes.set_yticks(range(count))
    title = f"{coloring.offsets[-1]:,} {PLURALS[on]} in {count} colors"
    axes.set(xlabel=f"{PLURALS[on]} in the class", ylabel="color", title=title)
    axes.margins(x=0.18, y=0.01)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
