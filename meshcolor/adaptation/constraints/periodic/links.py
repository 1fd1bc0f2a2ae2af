"""Which vertices, edges and facets of periodic sides are images of each other."""

import numpy as np

from meshcolor.adaptation.engine.working_mesh import Held
from meshcolor.adaptation.features.groups import components, mask_of, number_rows
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.arrays import NONE, FloatArray, Int32Array, IntArray
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink
from meshcolor.metrics.geometry.domain import Domain


class Periodicity:
    """A mesh's `links` while they grow. New vertices are numbered on from the input's.

    Links with the same map form a *family*, since a file may list a side's rim apart from it.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain, self.count = domain, len(domain.points)
        self.links: list[PeriodicLink] = list(file_extras(domain.mesh).periodic)
        families: dict[object, list[int]] = {}
        for at, link in enumerate(self.links):
            key = at if link.affine is None else tuple(link.affine.round(9).ravel())
            families.setdefault(key, []).append(at)
        self._families = list(families.values())

    def hold(self, frozen: Held, marks: Int32Array) -> tuple[Held, Held]:
        """Return what is frozen with all its images, and that with the sides too."""
        sides = self._sides(marks)
        frozen = self._with_twins(frozen, sides)
        # A held face holds its edges, which could not be flipped if they were listed too.
        is_bare = listed_at(parts_of(sides.faces, 2), sides.edges) == NONE
        return frozen, frozen.joined(sides._replace(edges=sides.edges[is_bare]))

    def images(self, slots: Int32Array, num_slots: int) -> Int32Array:
        """Return `Seam.images`, given the slot of each vertex, or NONE for one that is gone."""
        images = np.full((num_slots, 2 * len(self._families)), NONE, np.int32)
        for at, family in enumerate(self._families):
            pairs = slots[self._pairs(family)]
            sides, masters = pairs[(pairs != NONE).all(axis=1)].T
            images[sides, 2 * at], images[masters, 2 * at + 1] = masters, sides
        return images

    def twins(self, simplices: IntArray) -> IntArray:
        """Return two rows: the simplices that are the image of another, and those others."""
        found = [self._twins(family, simplices) for family in self._families]
        return np.hstack([np.zeros((2, 0), np.intp), *found])

    def orbits(self, vertices: IntArray) -> IntArray:
        """Give equal numbers to the vertices that are images of each other."""
        return components(self._pairs(range(len(self.links))).T, self.count)[vertices]

    def add_middles(self, edges: IntArray) -> IntArray:
        """Number and pair a new vertex on each edge. All of an edge's twins must be listed."""
        first = self.count
        twins = [self._twins(family, edges) for family in self._families]
        for family, (sides, masters) in zip(self._families, twins, strict=True):
            family = sorted(family, key=lambda at: -self.links[at].dim)
            ends = [np.isin(edges[sides], self.links[at].pairs[:, 0]).sum(axis=1) for at in family]
            # A new pair joins the links that have both ends of its edge. Failing that, it joins
            # the link of the highest dimension that has one end.
            joins = np.equal(ends, 2)
            homeless = np.flatnonzero(~joins.any(axis=0))
            joins[np.greater(ends, 0).argmax(axis=0)[homeless], homeless] = True
            new = first + np.column_stack([sides, masters]).astype(np.int32)
            for at, chosen in zip(family, joins, strict=True):
                link = self.links[at]
                self.links[at] = link._replace(pairs=np.concatenate([link.pairs, new[chosen]]))
        self.count += len(edges)
        return np.arange(first, self.count)

    def matched(self, vertices: IntArray, points: FloatArray) -> FloatArray:
        """Give some vertices the images of their masters' points, or NaN if no map is known."""
        dim, unit = self._domain.space_dim, self._domain.unit
        places, points = np.full(self.count, NONE), points.copy()
        places[vertices] = np.arange(len(vertices))
        for link in self.links * dim:  # a master may have a master
            sides, masters = places[link.pairs[(places[link.pairs] != NONE).all(axis=1)]].T
            if link.affine is None:
                points[sides] = np.nan
            else:
                turn, shift = link.affine[:dim, :dim], link.affine[:dim, 3]
                points[sides] = points[masters] @ turn.T + shift / unit
        return points

    def _sides(self, marks: Int32Array) -> Held:
        """Return the linked vertices, and the edges and facets of `marks` that have a twin."""
        facets = marks[marks[:, 2] != NONE]
        edges = np.concatenate([marks[marks[:, 2] == NONE, :2], parts_of(facets, 2)])
        distinct = (rows[number_rows(rows)[1]] for rows in (edges, facets))
        paired = mask_of(self._pairs(range(len(self.links))).ravel(), self.count)
        return Held(paired, *(rows[np.unique(self.twins(rows))] for rows in distinct))

    def _with_twins(self, frozen: Held, sides: Held) -> Held:
        """Add to what is frozen all its images, since they cannot change without it."""
        orbits = self.orbits(np.arange(self.count))
        simplices = []
        for own, rows in zip(frozen[1:], sides[1:], strict=True):
            kinds, is_own = components(self.twins(rows), len(rows)), listed_at(own, rows) != NONE
            simplices.append(np.concatenate([own, rows[np.isin(kinds, kinds[is_own]) & ~is_own]]))
        return Held(np.isin(orbits, orbits[frozen.vertices]), *simplices)

    def _pairs(self, links: range | list[int]) -> IntArray:
        return np.concatenate([np.zeros((0, 2), np.int32), *(self.links[at].pairs for at in links)])

    def _twins(self, family: list[int], simplices: IntArray) -> IntArray:
        masters, pairs = np.full(self.count, NONE), self._pairs(family)
        masters[pairs[:, 0]] = pairs[:, 1]
        sides = np.flatnonzero((masters[simplices] != NONE).all(axis=1))
        found = listed_at(simplices, masters[simplices[sides]])
        return np.stack([sides, found])[:, found != NONE]
