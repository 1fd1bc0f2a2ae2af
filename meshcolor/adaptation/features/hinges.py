"""The sides of simplices, and the *hinges*: sides that exactly two facets or segments share."""

import itertools
from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.features.groups import components, number_rows
from meshcolor.arrays import BoolArray, Int32Array, IntArray

SIDES = np.array([[1, 2], [2, 0], [0, 1]])  # the places of the ends of the edge opposite each place


class Hinges(NamedTuple):
    """The sides at which just two simplices meet. Corner `width * s + k` is place `k` of `s`."""

    sides: IntArray  # the vertices of each hinge
    corners: IntArray  # two rows: the corners that lie opposite
    width: int

    @property
    def wings(self) -> IntArray:
        """Two rows: the simplices that meet."""
        return self.corners // self.width

    def only(self, chosen: BoolArray) -> "Hinges":
        return Hinges(self.sides.compress(chosen, 0), self.corners.compress(chosen, 1), self.width)


def find_hinges(simplices: IntArray) -> tuple[Hinges, IntArray]:
    """Return the hinges, and the other sides: those where the simplices end or branch."""
    width = simplices.shape[1]
    sides = simplices[:, without_each(width)].reshape(-1, width - 1)
    numbers, firsts = number_rows(sides)
    is_hinge = np.bincount(numbers) == 2
    lasts = np.empty_like(firsts)
    lasts[numbers] = np.arange(len(numbers))
    corners = np.stack([firsts[is_hinge], lasts[is_hinge]])
    return Hinges(sides.take(corners[0], axis=0), corners, width), sides[firsts[~is_hinge]]


def fans(facets: IntArray, hinges: Hinges) -> IntArray:
    """Return each corner's *fan*: the corners at one vertex whose triangles hinges join."""
    wings, ends = hinges.wings[:, :, None], hinges.sides
    joined = 3 * wings + (facets[wings, 1] == ends) + 2 * (facets[wings, 2] == ends)
    return components(joined.reshape(2, -1), facets.size)


def without_each(width: int) -> IntArray:
    """List, for each place of a row, the other places."""
    return np.array(list(itertools.combinations(range(width), width - 1)))[::-1]


def parts_of(simplices: IntArray, size: int) -> Int32Array:
    """List the edges or the faces of simplices, with repeats."""
    places = np.array(list(itertools.combinations(range(simplices.shape[1]), size)), np.intp)
    return simplices[:, places].reshape(-1, size).astype(np.int32)
