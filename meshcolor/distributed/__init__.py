"""Coloring of meshes and matrices that are spread over MPI ranks. It needs the `mpi` extra."""

from meshcolor.distributed.entry import color_cells, color_rows, verify

__all__ = ["color_cells", "color_rows", "verify"]


def __dir__() -> list[str]:
    return __all__
