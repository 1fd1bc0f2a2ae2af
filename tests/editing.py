"""A user who edits a mesh in their own arrays, and judges of the blocks that follow."""

import heapq
import itertools

import numpy as np

import meshcolor as mc
from meshcolor.blocks.schedule import schedule_of


class Refiner:
    """Splits, merges and swaps simplices. New cells take dead rows first, and are then appended."""

    def __init__(self, points, cells, seed=0):
        self.points, self.cells = np.array(points), np.array(cells)
        self.rng, self.centers = np.random.default_rng(seed), []

    def mesh(self):
        return mc.Mesh(self.points, self.cells[self.cells[:, 0] >= 0])

    def edit(self, progress):
        """Refine behind a front that crosses the mesh, coarsen elsewhere, and swap anywhere."""
        kind, alive = self.rng.random(), np.flatnonzero(self.cells[:, 0] >= 0)
        if kind < (0.5 if progress < 0.7 else 0.1):
            some = self.rng.permutation(alive)[:40]
            distances = abs(self.points[self.cells[some, 0], 0] - progress)
            return self.split(some[np.argsort(distances)[:4]])
        return self.merge(3) if kind < 0.75 else self.swap(self.rng.choice(alive))

    def split(self, chosen):
        """Put a vertex into each chosen cell."""
        width, centers = self.cells.shape[1], len(self.points) + np.arange(len(chosen))
        self.points = np.vstack([self.points, self.points[self.cells[chosen]].mean(axis=1)])
        parts = np.repeat(self.cells[chosen][:, None], width, axis=1)
        parts[:, range(width), range(width)] = centers[:, None]
        self.centers += centers.tolist()
        return self.replace(chosen, np.vstack([parts[:, 0], parts[:, 1:].reshape(-1, width)]))

    def merge(self, count):
        """Take out up to so many of those vertices again, where they have the fewest cells."""
        width, old, new = self.cells.shape[1], [], []
        for center in self.rng.permutation(self.centers)[:count]:
            star = np.flatnonzero(self.cells == center) // width
            if len(star) == width and not {*star} & {*old}:
                old += star.tolist()
                new.append(sorted({*self.cells[star].flat} - {center}))
                self.centers.remove(center)
        return self.replace(old, np.array(new, int).reshape(-1, width))

    def swap(self, cell):
        """Trade the two cells on a facet for those around the edge between their tips."""
        facet = self.rng.permutation(self.cells[cell])[1:]
        pair = np.flatnonzero(np.isin(self.cells, facet).sum(axis=1) == len(facet))
        tips = sorted({*self.cells[pair].flat} - {*facet})
        if len(pair) != 2 or np.isin(self.cells, tips).sum(axis=1).max() != 1:
            return self.replace([], self.cells[:0])
        sides = itertools.combinations(facet, len(facet) - 1)
        return self.replace(pair, np.array([[*side, *tips] for side in sides]))

    def replace(self, old, new):
        """Edit the array, and return the items that changed and their rows."""
        dead, extra = np.flatnonzero(self.cells[:, 0] < 0), max(len(new) - len(old), 0)
        items = np.r_[old, dead, len(self.cells) + np.arange(extra)][: len(old) + extra].astype(int)
        blank = np.full((max(extra - len(dead), 0), self.cells.shape[1]), -1)
        self.cells = np.vstack([self.cells, blank])
        self.cells[items] = -1
        self.cells[items[: len(new)]] = new
        return items, self.cells[items]


def assert_safe(blocks, rows):
    """Just the items with a resource have a color, and no two blocks of a color share one."""
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    colors, holder = blocks.coloring.colors.tolist(), {}
    assert sorted(blocks.order.tolist()) == list(range(len(rows)))
    assert sorted(set(colors) - {-1}) == list(range(blocks.coloring.num_colors))
    for block, (start, stop) in enumerate(itertools.pairwise(blocks.starts)):
        for item in blocks.order[start:stop].tolist():
            resources = [resource for resource in rows[item] if resource >= 0]
            assert bool(resources) == (colors[block] >= 0)
            assert all(holder.setdefault((r, colors[block]), block) == block for r in resources)


def visits(blocks):
    """The items in the order of a sweep on one thread."""
    schedule = schedule_of(blocks)
    places = [place for run in schedule.runs.tolist() for place in range(*run)]
    return schedule.members[places].tolist() if len(schedule.members) else places


def busy_share(blocks, threads):
    """The share of a sweep's time that threads work, if a free one takes the next block."""
    sizes, time = np.diff(blocks.starts), 0
    for members in blocks.coloring.classes:
        ends = [0] * threads
        for size in sizes[members]:
            heapq.heapreplace(ends, ends[0] + size)
        time += max(ends)
    return sizes[blocks.coloring.order].sum() / (threads * time)
