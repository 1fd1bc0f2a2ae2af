"""Make finite_volume.png: the blob of examples/finite_volume.py on its way around the square."""

import runpy
from pathlib import Path

from matplotlib.figure import Figure

example = runpy.run_path(str(Path(__file__).parents[2] / "examples/finite_volume.py"))
states = list(example["simulate"]())
figure = Figure(figsize=(11, 3.1), layout="constrained")
for axes, step in zip(figure.subplots(1, 4), (0, 33, 67, 100), strict=True):
    time, mesh, density = states[step]
    style = {"cmap": "YlOrRd", "vmin": 0, "vmax": 1, "edgecolors": "0.3", "linewidth": 0.2}
    cells = axes.tripcolor(*mesh.points.T, mesh.cells, facecolors=density, **style)
    error = example["error"](time, mesh, density)
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect=1)
    axes.set_title(f"{step} adaptations, error {error:.1%}", fontsize=10)
figure.colorbar(cells, ax=figure.axes, shrink=0.8, pad=0.01, label="density")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
