"""The cost of adapting in examples/finite_volume.py, beside Mmg's: ``python time_loop.py``.

Both remeshers get the example's metric, and the same conservative transfer follows each.
"""

import runpy
import time
from pathlib import Path

import numpy as np
from adapting import with_mmg
from timing import print_machine, print_table

import meshcolor as mc

example = runpy.run_path(str(Path(__file__).parents[1] / "examples/finite_volume.py"))
REMESHERS = {
    "Mmg": lambda mesh, metric: mc.Mesh(*with_mmg(mesh.points, mesh.cells.copy(), metric)),
    "meshcolor": lambda mesh, metric: mc.adapt(mesh, metric, threads=1),
}


def run(remesher):
    """Return the table's row, with the median milliseconds of a step's three parts."""
    laps = []

    def remesh(mesh, density):
        clock = [time.perf_counter()]
        metric = example["metric"](mesh, density)
        clock.append(time.perf_counter())
        adapted = remesher(mesh, metric)
        clock.append(time.perf_counter())
        density = mc.transfer(mesh, adapted, density, on="cell", conservative=True, threads=1)
        laps.append(np.diff([*clock, time.perf_counter()]))
        return adapted, density

    start, *_, end = example["simulate"](remesh)
    leak = abs(example["mass"](*end[1:]) / example["mass"](*start[1:]) - 1)
    milliseconds = [f"{1e3 * seconds:.1f}" for seconds in np.median(laps, axis=0)]
    return f"{len(end[1].cells):,}", f"{example['error'](*end):.1%}", f"{leak:.0e}", *milliseconds


if __name__ == "__main__":
    print_machine()
    header = ["", "cells", "error", "change in mass", "metric, ms", "adapt, ms", "transfer, ms"]
    print_table(header, [[name, *run(remesher)] for name, remesher in REMESHERS.items()])
