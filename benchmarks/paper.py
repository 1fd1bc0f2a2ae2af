"""Repeat the experiment of Rokos, Gorman and Kelly: RSOC against Çatalyürek's algorithm.

Measures both on real threads, then counts conflicts and rounds under a simulated schedule of many
more. Prints a table for each, and draws paper-measured.png and paper-simulated.png.
"""

import argparse
import os
import sys
import time
from collections import defaultdict
from pathlib import Path

import inputs
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from timing import peak_memory, print_machine, print_table

import meshcolor as mc

ALGORITHMS = {"rsoc": "RSOC", "catalyurek": "Çatalyürek"}
BUILT_IN = ["mesh2d", "stiffness", *(f"RMAT-{kind}" for kind in inputs.RMAT)]
# The simulation spells out the squared graph, which is only affordable for smaller inputs.
SQUARED_MESH_SHRINK, SQUARED_SCALE = 8, 14


def boundary_layer_mesh(count):
    """Triangulate evenly in a metric's own space, and map that to a layer along a wavy wall."""
    points, cells = inputs.scattered(2, count)
    along, across = points.T
    height = np.sinh(8 * across) / np.sinh(8)  # cells at the wall are 190 times as long as high
    return mc.Mesh(np.c_[along, height + 0.05 * np.sin(2 * np.pi * along)], cells)


def load(name, scale, shrink=1):
    """Make or read an input, and return the function that builds its graph."""
    if name == "mesh2d":
        mesh = boundary_layer_mesh(250_000 // shrink)
        return lambda: mc.adjacency(mesh)
    if name == "stiffness":
        matrix = inputs.stiffness_matrix(75_000 // shrink)
        return lambda: mc.Graph.from_scipy(matrix)
    if name in BUILT_IN:
        edges = inputs.rmat_edges(name.removeprefix("RMAT-"), scale)
        return lambda: mc.Graph.from_edges(edges, 1 << scale)
    if name.endswith(".npy"):
        edges = np.load(name)
        return lambda: mc.Graph.from_edges(edges)
    source = mc.read(name)
    return lambda: source if isinstance(source, mc.Graph) else mc.adjacency(source)


def build_and_color(build):
    """Return the graph, and the peak memory that building and coloring it once took."""
    graphs = []

    def work():
        graphs.append(build())
        mc.color(graphs[0])

    if sys.platform != "linux":
        return build(), "unknown"
    peak = peak_memory(work)
    return graphs[0], f"{peak / 1e6:,.0f}"


def measure(graph, distance, threads, runs):
    """Return each algorithm's median time, and its mean conflicts, rounds and colors."""
    laps = defaultdict(list)
    for lap in range(runs + 1):
        # Neither always runs in the other's wake.
        for algorithm in sorted(ALGORITHMS, reverse=lap % 2):
            start = time.perf_counter()
            coloring = mc.color(graph, algorithm=algorithm, threads=threads, distance=distance)
            milliseconds = 1e3 * (time.perf_counter() - start)
            if lap == 0:  # which warms up
                mc.verify(graph, coloring)
            else:
                laps[algorithm].append(
                    (milliseconds, coloring.conflicts, coloring.rounds, coloring.num_colors)
                )
    return {
        algorithm: [np.median(np.array(rows)[:, 0]), *np.mean(rows, axis=0)[1:]]
        for algorithm, rows in laps.items()
    }


def count_simulated(graph, threads, seeds, skew):
    """Return each algorithm's mean conflicts, rounds and colors under the modelled schedule."""
    from simulation import simulate

    laps = defaultdict(list)
    for seed in range(seeds):
        for algorithm, (colors, conflicts, rounds) in simulate(graph, threads, seed, skew).items():
            mc.verify(graph, colors)
            laps[algorithm].append((conflicts, rounds, len(np.unique(colors))))
    return {algorithm: np.mean(rows, axis=0) for algorithm, rows in laps.items()}


def power(graph, distance):
    matrix = reach = graph.to_scipy()
    for _ in range(distance - 1):
        reach = reach @ matrix + reach
    return graph if distance == 1 else mc.Graph.from_scipy(reach)


def report(title, quantities, results, picture):
    """Print and draw `results[distance, input, threads][algorithm]`, a value per quantity."""
    if not results:
        return
    print(f"{title}. Each cell: {' / '.join(ALGORITHMS.values())}\n")
    rows = [
        [*case, *map(format_pair, zip(*(values[name] for name in ALGORITHMS), strict=True))]
        for case, values in sorted(results.items(), key=lambda result: result[0][0])
    ]
    print_table(["distance", "input", "threads", *quantities], rows)
    draw(title, quantities, results).savefig(picture, dpi=90)
    print(f"Wrote {picture}\n")


def format_pair(values):
    return " / ".join(f"{value:,.0f}" if max(values) >= 100 else f"{value:.1f}" for value in values)


def draw(title, quantities, results):
    distances, names, threads = (list(dict.fromkeys(keys)) for keys in zip(*results, strict=True))
    figure = Figure((3 * len(quantities) + 1.5, 2.8 * len(distances) + 0.5), layout="constrained")
    grid = figure.subplots(len(distances), len(quantities), squeeze=False)
    styles = dict(zip(ALGORITHMS, ("o-", "x--"), strict=True))
    for (row, column), axes in np.ndenumerate(grid):
        for hue, name in enumerate(names):
            for algorithm, style in styles.items():
                values = [results[distances[row], name, n][algorithm][column] for n in threads]
                axes.plot(threads, values, style, color=f"C{hue}", markersize=4, linewidth=1.2)
        if quantities[column] in ("time (ms)", "colors"):
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        elif quantities[column] == "conflicts":
            axes.set_yscale("symlog", linthresh=1)
            axes.set_ylim(0, 2 * max(axes.dataLim.ymax, 1))
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.set(xscale="log", xlabel="threads")
        axes.set_title(f"{quantities[column]}, distance {distances[row]}", fontsize=11)
        axes.set_xticks(threads, map(str, threads))
        axes.minorticks_off()
    keys = [Line2D([], [], color=f"C{hue}", label=name) for hue, name in enumerate(names)]
    for algorithm, style in styles.items():
        label = ALGORITHMS[algorithm]
        keys.append(Line2D([], [], color="k", marker=style[0], linestyle=style[1:], label=label))
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    figure.suptitle(title)
    return figure


def positive(text):
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add, cores = parser.add_argument, os.cpu_count()
    doubling = sorted({min(1 << step, cores) for step in range(cores.bit_length() + 1)})
    add("inputs", nargs="*", default=BUILT_IN, help="names, .mtx or mesh files, .npy edge lists")
    add("--threads", nargs="*", type=positive, default=doubling, help="real thread counts")
    add("--simulated", nargs="*", type=positive, default=[16, 30, 60, 120, 240], help="modelled")
    add("--distances", nargs="+", type=positive, default=[1, 2], help="distances to color at")
    add("--scale", type=int, choices=range(4, 25), metavar="4..24", default=18, help="R-MAT size")
    add("--runs", type=positive, default=10, help="timed runs of each case")
    add("--seeds", type=positive, default=5, help="simulated runs of each case")
    add("--skew", type=float, default=100.0, help="ticks that simulated threads start apart")
    add("--output", type=Path, default=Path(), help="the folder for the pictures")
    return parser.parse_args()


def run(options):
    options.output.mkdir(parents=True, exist_ok=True)
    print_machine()
    mc.color(mc.Graph.from_edges(inputs.rmat_edges("ER", 14)))  # loading kernels takes memory too
    sizes, measured, simulated = [], {}, {}
    for name in options.inputs:
        graph, peak = build_and_color(load(name, options.scale))
        label, degree = Path(name).name, np.diff(graph.indptr).max(initial=0)
        sizes.append([label, f"{graph.num_vertices:,}", f"{graph.num_edges:,}", degree, peak])
        for distance in options.distances:
            for threads in options.threads:
                measured[distance, label, threads] = measure(graph, distance, threads, options.runs)
            if not options.simulated:
                continue
            model = graph
            if distance > 1 and name in BUILT_IN:
                model = load(name, min(options.scale, SQUARED_SCALE), SQUARED_MESH_SHRINK)()
            model = power(model, distance)
            for threads in options.simulated:
                counts = count_simulated(model, threads, options.seeds, options.skew)
                simulated[distance, label, threads] = counts
    print_table(["input", "vertices", "edges", "highest degree", "peak MB beyond the input"], sizes)
    counts = ["conflicts", "rounds", "colors"]
    title = f"Measured on {os.cpu_count()} cores"
    report(title, ["time (ms)", *counts], measured, options.output / "paper-measured.png")
    title = "SIMULATION of a modelled schedule, not a measurement"
    report(title, counts, simulated, options.output / "paper-simulated.png")


def main():
    options = parse_arguments()
    # numba reads this when it loads, which is on the first call into meshcolor.
    os.environ["NUMBA_NUM_THREADS"] = str(max(options.threads, default=os.cpu_count()))
    try:
        run(options)
    except (mc.MeshColorError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
