"""Meshes of mixed cells: the simplices are adapted alone, and the *fixed* cells are put back."""

from typing import Self

import numpy as np

from meshcolor.adaptation.features.groups import mask_of
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.arrays import NONE, BoolArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.flat import Layer
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh, layers_of, topology_of, with_layers, without_colors
from meshcolor.mesh.parts.runs import CellRun
from meshcolor.mesh.seams import vertex_orbits
from meshcolor.mesh.simplices import has_fixed_cells, simplex_mask, simplex_part, take_elements
from meshcolor.mesh.tags import facet_groups
from meshcolor.metrics.geometry.domain import Domain


class MixedCells:
    """A mesh that `has_fixed_cells`, and the mesh of its `simplices`, which has the same points."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self.is_simplex = mesh, simplex_mask(mesh)
        self._rows = mesh.cells[self.is_simplex, : mesh.dim + 1]
        self._on_simplex = self._sort_facets()
        self.simplices = simplex_part(mesh, np.flatnonzero(self._on_simplex))
        # Options may name a tag that only facets of fixed cells have. It stands for no facet here.
        for name in facet_groups(mesh).keys() - facet_groups(self.simplices).keys():
            self.simplices.facet_sets[name] = np.zeros(0, np.int32)

    @classmethod
    def of(cls, mesh: Mesh) -> Self | None:
        """Take a user's mesh apart, if it has fixed cells."""
        return cls(without_colors(mesh)) if has_fixed_cells(mesh) else None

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
        whole, layers, dim = layers_of(self._mesh), layers_of(adapted), adapted.dim
        return with_layers(
            adapted,
            _joined(whole[dim], self.is_simplex, layers[dim], cells, numbers),
            _joined(whole[dim - 1], self._on_simplex, layers[dim - 1], facets, numbers),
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


def _joined(
    whole: Layer, was_adapted: BoolArray, new: Layer, parents: IntArray, numbers: IntArray
) -> Layer:
    """Replace the elements of a layer that were adapted by the `new` ones that stem from them."""
    kept = np.flatnonzero(~was_adapted)
    old = take_elements(whole, kept)
    both = Layer(
        (*(CellRun(kind, numbers[nodes]) for kind, nodes in old.runs), *new.runs),
        np.concatenate([old.tags, new.tags]),
        whole.tag_names,
        {name: np.concatenate([rows, new.fields[name]]) for name, rows in old.fields.items()},
        {name: np.concatenate([at, len(kept) + new.sets[name]]) for name, at in old.sets.items()},
    )
    places = np.concatenate([kept, np.flatnonzero(was_adapted)[parents]])
    return take_elements(both, np.argsort(places, kind="stable"))
