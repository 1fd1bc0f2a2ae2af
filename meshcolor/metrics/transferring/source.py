"""The old cells that a transfer reads, ready to be searched."""

import numpy as np

from meshcolor.arrays import FloatArray, IntArray
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.location import Places, find_anywhere
from meshcolor.metrics.transferring.simplices import Simplices, nodes_of


class SourceCells:
    """Some `cells` of the old mesh as a `domain`, which is cut open along the interfaces.

    `vertices` has the old vertex at each of the domain's points, and `regions` its cells' regions.
    """

    def __init__(self, old: Simplices, cells: IntArray, threads: int | None) -> None:
        self._old, self.cells, self.regions = old, cells, old.regions.take(cells)
        nodes, self.vertices = nodes_of(old, cells)
        kind = "triangle" if nodes.shape[1] == 3 else "tetra"
        self.domain = Domain(Mesh(old.points.take(self.vertices, 0), [(kind, nodes)]), threads)

    def find(self, targets: FloatArray, regions: IntArray) -> Places:
        """Find each target's nearest cell of its own region, which the source must have.

        Targets and distances are in the old mesh's unit.
        """
        domain = self.domain
        order = curve_order(targets, domain.threads)
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        found = find_anywhere(domain, targets.take(order, 0) / domain.unit)
        hosts, weights = found.hosts[ranks], found.weights.take(ranks, 0)
        distances = found.distances[ranks] * domain.unit
        strays = np.flatnonzero(self.regions[hosts] != regions)  # beyond a curved interface
        for region in np.unique(regions[strays]):
            some, members = (
                strays[regions[strays] == region],
                np.flatnonzero(self.regions == region),
            )
            alone = SourceCells(self._old, self.cells[members], domain.threads)
            nearest, weights[some], distances[some] = alone.find(targets[some], regions[some])
            hosts[some] = members[nearest]
        return Places(hosts, weights, distances)
