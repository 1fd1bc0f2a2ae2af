"""Conversion to and from meshio's mesh objects."""

from typing import Any

from meshcolor.mesh.cell_types import dimension_of


def arguments_from_meshio(source: Any) -> dict[str, Any]:
    """Return the arguments of the Mesh that matches a `meshio.Mesh`."""
    blocks = [(block.type, block.data) for block in source.cells]
    dim = max(dimension_of(kind) for kind, _ in blocks)
    return {
        "points": source.points,
        "cells": [block for block in blocks if dimension_of(block[0]) == dim],
        "facets": [block for block in blocks if dimension_of(block[0]) == dim - 1],
        "point_data": source.point_data,
    }


def meshio_from(mesh: Any) -> Any:
    """Return the `meshio.Mesh` that matches a Mesh."""
    import meshio

    blocks = [block for block in mesh.cell_blocks + mesh.facet_blocks if len(block.nodes)]
    cells = [(kind, nodes.copy()) for kind, nodes in blocks]
    return meshio.Mesh(mesh.points, cells, point_data=mesh.point_data)
