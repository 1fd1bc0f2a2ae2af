"""What has changed between two meshes, which is all that a conservative transfer works on."""

import numpy as np

from meshcolor.arrays import NONE, BoolArray, FloatArray, IntArray
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.metrics.transferring.balance import sums_by
from meshcolor.metrics.transferring.overlap.integrals import Integrals, integrate
from meshcolor.metrics.transferring.simplices import (
    Simplices,
    connected_nodes,
    corner_means,
    nodes_of,
)
from meshcolor.metrics.transferring.source import SourceCells
from meshcolor.metrics.transferring.twins import find_twins, number_sites

_SAME_VOLUME = 1e-12
# If a moved wall would scale the values in a body's changed cells by more, all its cells share it.
_MOST_SCALING = 0.02
_NOTICEABLE_SCALING = 0.05


class Pairing:
    """Two meshes of one domain, with the same regions. Unless `keep_twins`, all cells change.

    Attributes
    ----------
    twins, origins
        The old cell that is the same as each new one, and the old vertex at each corner of such
        a cell. The others have NONE.
    gone, fresh
        The old and the new cells that have no twin. If `fresh` is empty, the rest is not set.
    source, hosts, distances
        The cells that are gone and those around them. The nearest of these to each fresh cell's
        center, and how far that is.
    bodies
        A number for each old cell. Each body keeps its own integral. It is a region, or where
        walls have moved, a connected part of one.
    scaling
        The greatest relative change in the volume of a body.
    """

    def __init__(
        self, old: Simplices, new: Simplices, threads: int | None, keep_twins: bool = True
    ) -> None:
        self.old, self.new, self._threads = old, new, threads
        self._sites = number_sites(old.points, new.points)
        self.twins, self.origins = find_twins(old, new, *self._sites)
        if not keep_twins:
            self.twins[:] = self.origins[:] = NONE
        self.bodies, self.scaling = old.regions, 0.0
        self._find_changes()
        if self._volume_changes(new.regions[self.fresh]).max() <= _SAME_VOLUME:
            return
        nodes = nodes_of(old, np.arange(len(old.cells)))
        self.bodies = connected_nodes(nodes.cells, len(nodes.vertices))[nodes.cells[:, 0]]
        is_strained = self._volume_changes(self.fresh_bodies()) > _MOST_SCALING
        if (freed := is_strained[self.bodies[self.twins]] & (self.twins != NONE)).any():
            self.twins[freed] = NONE
            self._find_changes()
        self.scaling = float(self._volume_changes(self.fresh_bodies()).max())

    def fresh_bodies(self) -> IntArray:
        return self.bodies[self.source.cells[self.hosts]] if len(self.fresh) else self.fresh

    def integrate(self, corner_values: FloatArray) -> Integrals:
        """Integrate over the fresh cells a field that is given at the source's cells' corners."""
        domain, cells = self.source.domain, self.new.cells.take(self.fresh, 0)
        return integrate(domain, corner_values, self.new.points / domain.unit, cells, self.hosts)

    def warning(self) -> str | None:
        """Say so if keeping the integrals changes the values by more than users would expect."""
        if self.scaling <= _NOTICEABLE_SCALING:
            return None
        return (
            f"moved walls changed the volume of a region by {self.scaling:.0%}: to keep their "
            "integrals, the fields there were scaled by about as much"
        )

    def _find_changes(self) -> None:
        old, new = self.old, self.new
        is_kept = np.zeros(len(old.cells) + 1, np.bool_)  # NONE goes to the last entry
        is_kept[self.twins] = True
        self.gone, self.fresh = np.flatnonzero(~is_kept[:-1]), np.flatnonzero(self.twins == NONE)
        if len(self.fresh) == 0:
            return
        centers = corner_means(new.points, new.cells.take(self.fresh, 0))
        order = curve_order(centers, self._threads)
        self.fresh, regions = self.fresh[order], new.regions[self.fresh[order]]
        is_read = self._is_near_a_change()
        is_missing = np.bincount(old.regions, is_read) == 0
        if is_missing[regions].any():  # the fresh cells of a region touch no old one
            is_read |= is_missing[old.regions]
        self.source = SourceCells(old, np.flatnonzero(is_read), self._threads)
        self.hosts, _, self.distances = self.source.find(centers.take(order, 0), regions)

    def _is_near_a_change(self) -> BoolArray:
        """Tell which old cells share a corner with a changed cell of either mesh."""
        old_sites, new_sites = self._sites
        is_changed = np.zeros(len(old_sites) + len(new_sites), np.bool_)
        is_changed[old_sites[self.old.cells.take(self.gone, 0)]] = True
        is_changed[new_sites[self.new.cells.take(self.fresh, 0)]] = True
        return np.asarray(is_changed[old_sites][self.old.cells.T.copy()].any(axis=0))

    def _volume_changes(self, fresh_bodies: IntArray) -> FloatArray:
        """Return by what share the volume of each body's changed cells differs."""
        count = int(self.bodies.max()) + 1
        before = sums_by(self.bodies[self.gone], self.old.volumes[self.gone], count)
        after = sums_by(fresh_bodies, self.new.volumes[self.fresh], count)
        return abs(after - before) / np.maximum(np.maximum(before, after), np.finfo(float).tiny)
