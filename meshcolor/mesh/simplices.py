"""The simplices of a mesh of mixed cells. Adaptation changes only those: the rest are *fixed*."""

import itertools

import numpy as np

from meshcolor.arrays import NONE, BoolArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.flat import Layer
from meshcolor.mesh.mesh import Mesh, layers_of, with_layers
from meshcolor.mesh.parts.runs import CellRun

_SIMPLICES = "triangle", "tetra"
_FIXED = "quad", "polygon", "pyramid", "wedge", "hexahedron"


def has_fixed_cells(mesh: Mesh) -> bool:
    """Tell whether a mesh has linear simplices, and cells of other types too."""
    return {kind in _SIMPLICES for kind, _ in mesh.cell_blocks} == {True, False}


def simplex_mask(mesh: Mesh) -> BoolArray:
    """Tell which cells are linear simplices."""
    runs = mesh.cell_blocks
    return np.repeat([kind in _SIMPLICES for kind, _ in runs], [len(nodes) for _, nodes in runs])


def simplex_part(mesh: Mesh, facets: IntArray | None = None) -> Mesh:
    """Return a mesh with all its points but without its fixed cells, if it `has_fixed_cells`.

    Of its facets, it then keeps only those listed.
    """
    if not has_fixed_cells(mesh):
        return mesh
    _check_cell_types(mesh)
    layers = layers_of(mesh)
    return with_layers(
        mesh,
        take_elements(layers[mesh.dim], np.flatnonzero(simplex_mask(mesh))),
        take_elements(layers[mesh.dim - 1], np.zeros(0, np.intp) if facets is None else facets),
    )


def take_elements(layer: Layer, chosen: IntArray) -> Layer:
    """Return some elements of a layer, in the order given."""
    starts = np.cumsum([0, *(len(nodes) for _, nodes in layer.runs)])
    owners = np.searchsorted(starts, chosen, side="right") - 1
    cuts = np.flatnonzero(np.diff(owners, prepend=NONE, append=NONE)).tolist()
    runs = []
    for start, stop in itertools.pairwise(cuts):
        kind, nodes = layer.runs[owners[start]]
        runs.append(CellRun(kind, nodes[chosen[start:stop] - starts[owners[start]]]))
    return layer._replace(
        runs=tuple(runs),
        tags=layer.tags[chosen],
        fields={name: values[chosen] for name, values in layer.fields.items()},
        sets={name: np.flatnonzero(np.isin(chosen, at)) for name, at in layer.sets.items()},
    )


def _check_cell_types(mesh: Mesh) -> None:
    first = 0
    for kind, nodes in mesh.cell_blocks:
        if kind not in _SIMPLICES + _FIXED:
            raise InputError(
                f"cell {first} is a {kind}: beside the triangles or tetrahedra to adapt, a mesh "
                f"may have only cells of the types {', '.join(_FIXED)}"
            )
        first += len(nodes)
