"""Coloring of meshes and matrices that are spread over MPI ranks. It needs the `mpi` extra.

The algorithm is in `rounds.py`. It works on a rank's `Part`, which `partition` makes.
`masks.py` is a quicker way for cells via vertex, and `repair` is one for a small change.
`cells.py` chooses among them.
"""

from meshcolor.distributed.color_and_verify import color_cells, color_rows, verify

__all__ = ["color_cells", "color_rows", "verify"]


def __dir__() -> list[str]:
    return __all__
