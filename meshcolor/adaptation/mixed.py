"""Meshes of mixed cells: the simplices are adapted alone, and the *fixed* cells are put back."""

import itertools

import numpy as np

from meshcolor.adaptation.features.groups import mask_of
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.arrays import NONE, BoolArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.flat import Layer
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh, layers_of, topology_of, with_layers
from meshcolor.mesh.parts.runs import CellRun
from meshcolor.mesh.seams import vertex_orbits
from meshcolor.metrics.geometry.domain import Domain

_SIMPLICES = "triangle", "tetra"
_FIXED = "quad", "polygon", "pyramid", "wedge", "hexahedron"


def has_fixed_cells(mesh: Mesh) -> bool:
    """Tell whether a mesh has simplices, and cells of other types too."""
    return {kind in _SIMPLICES for kind, _ in mesh.cell_blocks} == {True, False}


def simplex_part(mesh: Mesh) -> Mesh:
    """Return a mesh without its fixed cells, but with all its points."""
    return MixedCells(mesh).simplices if has_fixed_cells(mesh) else mesh


class MixedCells:
    """A mesh that `has_fixed_cells`, and the mesh of its `simplices`, which has the same points.

    `is_simplex` tells which cells are in that mesh.
    """

    def __init__(self, mesh: Mesh) -> None:
        _check_cell_types(mesh)
        self._mesh, layers = mesh, layers_of(mesh)
        self._cells, self._facets = layers[mesh.dim], layers[mesh.dim - 1]
        kinds, sizes = zip(*((kind, len(nodes)) for kind, nodes in mesh.cell_blocks), strict=True)
        self.is_simplex: BoolArray = np.repeat(np.isin(kinds, _SIMPLICES), sizes)
        self._rows = mesh.cells[self.is_simplex, : mesh.dim + 1]
        self._on_simplex = self._sort_facets()
        self.simplices = with_layers(
            mesh,
            _take(self._cells, np.flatnonzero(self.is_simplex)),
            _take(self._facets, np.flatnonzero(self._on_simplex)),
        )

    def domain(self, threads: int | None) -> Domain:
        return Domain(self.simplices, threads, np.flatnonzero(self.is_simplex))

    def contacts(self) -> list[IntArray]:
        """List the vertices, edges and faces of simplices whose vertices lie in one fixed cell.

        That includes two triangles on a quadrilateral face, and contacts across a periodic seam.
        """
        mesh, orbits = self._mesh, vertex_orbits(self._mesh)
        fixed = np.append(orbits, NONE)[mesh.cells[~self.is_simplex]]
        is_shared = mask_of(fixed, len(orbits) + 1) & mask_of(orbits[self._rows], len(orbits) + 1)
        fixed, touches = fixed[is_shared[fixed].sum(axis=1) > 1], is_shared[orbits]
        found: list[IntArray] = [np.flatnonzero(touches)[:, None]]
        for size in range(2, mesh.dim + 1):
            parts = parts_of(self._rows[touches[self._rows].sum(axis=1) >= size], size)
            known = parts_of(fixed, size)
            found.append(parts[listed_at(known[is_shared[known].all(1)], orbits[parts]) != NONE])
        return found

    def joined(self, adapted: Mesh, sources: IntArray, cells: IntArray, facets: IntArray) -> Mesh:
        """Put the fixed cells and their facets back, each in its place among the others.

        `sources` has each vertex's number in the input, or NONE. `cells` and `facets` tell from
        which ones of `simplices` those of `adapted` stem.
        """
        numbers, old = np.full(len(self._mesh.points), NONE), np.flatnonzero(sources != NONE)
        numbers[sources[old]] = old
        layers, dim = layers_of(adapted), adapted.dim
        return with_layers(
            adapted,
            _joined(self._cells, self.is_simplex, layers[dim], cells, numbers),
            _joined(self._facets, self._on_simplex, layers[dim - 1], facets, numbers),
        )

    def _sort_facets(self) -> BoolArray:
        """Tell which facets are sides of simplices. The rest must be sides of fixed cells."""
        mesh = self._mesh
        if len(mesh.facets) == 0:
            return np.zeros(0, np.bool_)
        is_stray = listed_at(topology_of(mesh).faces("facet", None), mesh.facets) == NONE
        if is_stray.any():
            row = mesh.facets[is_stray.argmax()]
            raise InputError(
                f"facet {is_stray.argmax()}, with vertices {row[row >= 0].tolist()}, is not a side "
                "of any cell"
            )
        is_near = mask_of(mesh.facets, len(mesh.points) + 1)[self._rows].sum(axis=1) >= mesh.dim
        return listed_at(parts_of(self._rows[is_near], mesh.dim), mesh.facets) != NONE


def _check_cell_types(mesh: Mesh) -> None:
    first = 0
    for kind, nodes in mesh.cell_blocks:
        if kind not in _SIMPLICES + _FIXED:
            raise InputError(
                f"cell {first} is a {kind}: beside the triangles or tetrahedra to adapt, a mesh "
                f"may have only cells of the types {', '.join(_FIXED)}"
            )
        first += len(nodes)


def _take(layer: Layer, chosen: IntArray) -> Layer:
    """Return some elements of a layer, in the order given."""
    starts = np.cumsum([0, *(len(nodes) for _, nodes in layer.runs)])
    owners = np.searchsorted(starts, chosen, side="right") - 1
    cuts = np.flatnonzero(np.diff(owners, prepend=NONE, append=NONE)).tolist()
    runs = []
    for start, stop in itertools.pairwise(cuts):
        kind, nodes = layer.runs[owners[start]]
        runs.append(CellRun(kind, nodes[chosen[start:stop] - starts[owners[start]]]))
    count = len(layer.tags)
    return layer._replace(
        runs=tuple(runs),
        tags=layer.tags[chosen],
        fields={name: values[chosen] for name, values in layer.fields.items()},
        sets={name: np.flatnonzero(mask_of(at, count)[chosen]) for name, at in layer.sets.items()},
    )


def _joined(
    whole: Layer, was_adapted: BoolArray, new: Layer, parents: IntArray, numbers: IntArray
) -> Layer:
    """Replace the elements of a layer that were adapted by the `new` ones that stem from them."""
    kept = np.flatnonzero(~was_adapted)
    old = _take(whole, kept)
    both = Layer(
        (*(CellRun(kind, numbers[nodes]) for kind, nodes in old.runs), *new.runs),
        np.concatenate([old.tags, new.tags]),
        whole.tag_names,
        {name: np.concatenate([rows, new.fields[name]]) for name, rows in old.fields.items()},
        {name: np.concatenate([at, len(kept) + new.sets[name]]) for name, at in old.sets.items()},
    )
    places = np.concatenate([kept, np.flatnonzero(was_adapted)[parents]])
    return _take(both, np.argsort(places, kind="stable"))
