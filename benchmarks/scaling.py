"""Time and memory from mesh to colors for every on/via row, at two sizes a factor of ten apart.

python benchmarks/scaling.py
"""

import ctypes

import inputs
from timing import fastest, peak_memory, print_machine, print_table

import meshcolor as mc


def measure(points, cells, on, via):
    """Return a table's entries for one mesh. Each run gets a new Mesh, which knows no edges yet."""
    meshes = [mc.Mesh(points, cells) for _ in range(4)]
    seconds = fastest({"": lambda: mc.color(meshes.pop(), on, via)}, runs=2)[""]
    ctypes.CDLL(None).malloc_trim(0)  # or memory that earlier runs freed would go uncounted
    memory = peak_memory(lambda: mc.color(meshes[0], on, via))
    return (
        f"{seconds * 1e3:,.0f} ms, {memory / 1e6:,.0f} MB",
        f"{seconds / len(cells) * 1e9:.0f} ns, {memory / len(cells):.0f} B",
    )


def main():
    print_machine()
    meshes = [inputs.lattice(3, divisions) for divisions in (63, 136)]
    header = [text for _, cells in meshes for text in (f"{len(cells):,} tetrahedra", "per cell")]
    rows = [
        [f"{on} via {via}", *(text for mesh in meshes for text in measure(*mesh, on, via))]
        for on, via in inputs.RELATIONS
    ]
    print_table(["", *header], rows)


if __name__ == "__main__":
    main()
