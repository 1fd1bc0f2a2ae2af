"""The free rows that steps may take, dealt to the blocks so that taking one needs no lock."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meshcolor.arrays import BoolArray, Int32Array, IntArray

_GRAINS_PER_SHARE = 8  # at least: a share starts at a multiple of the grain


class FreeSlots(NamedTuple):
    """The free slots of one kind, as an ascending share for each block."""

    shares: list[Int32Array]

    def joined(self) -> Int32Array:
        """List all slots, ascending."""
        shares = [share for share in self.shares if len(share)]
        free = _end_to_end(shares)
        if any(one[-1] > other[0] for one, other in itertools.pairwise(shares)):
            free.sort(kind="stable")  # which merges the sorted runs
        return free

    def dealt(self, queues: Sequence[Int32Array]) -> "FreeSlots":
        """Deal anew, in proportion to the blocks' items."""
        if len(queues) == 1:
            return FreeSlots([self.joined()])
        free, sizes = self.joined(), np.array([len(queue) for queue in queues])
        cuts = len(free) * np.cumsum(sizes[:-1]) // max(sizes.sum(), 1)
        inner = (cuts > 0) & (cuts < len(free))
        # Round numbers keep two shares out of one page, which only one of them could hold.
        bits = max(len(free) // (_GRAINS_PER_SHARE * len(queues)), 1).bit_length() - 1
        cuts[inner] = np.searchsorted(free, free[cuts[inner]] >> bits << bits)
        bounds = itertools.pairwise([0, *cuts.tolist(), len(free)])
        return FreeSlots([free[first:stop] for first, stop in bounds])

    def given_to(self, owners: IntArray, page_bits: int, num_resources: int) -> "FreeSlots":
        """Move each of the `dealt` slots that is a resource to the owner of its page.

        A step fills its slot without a claim, so no other block may be free to claim it.
        """
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))  # of the runs of one owner's pages
        pieces: list[list[Int32Array]] = [[] for _ in self.shares]
        for block, share in enumerate(self.shares):
            cuts = _cut_at_pages(share, firsts, page_bits, num_resources)
            for run in np.flatnonzero(np.diff(cuts)):
                pieces[owners[firsts[run]]].append(share[cuts[run] : cuts[run + 1]])
            if cuts[-1] < len(share):
                pieces[block].append(share[cuts[-1] :])
        return FreeSlots([_end_to_end(own) for own in pieces])

    def without(self, taken: Sequence[int]) -> "FreeSlots":
        """Drop so many from the start of each share."""
        return FreeSlots([share[count:] for share, count in zip(self.shares, taken, strict=True)])

    def pages(self, page_bits: int, num_resources: int) -> BoolArray:
        """Mark for each block the pages of resources in which it has slots."""
        pages = np.arange((num_resources >> page_bits) + 1)
        cuts = [_cut_at_pages(share, pages, page_bits, num_resources) for share in self.shares]
        return np.diff(cuts) > 0


def _cut_at_pages(
    share: Int32Array, pages: IntArray, page_bits: int, num_resources: int
) -> IntArray:
    """Find where in a share each of some pages starts, and then where the resources end."""
    return share.searchsorted(np.append(pages << page_bits, num_resources).astype(np.int32))


def _end_to_end(pieces: list[Int32Array]) -> Int32Array:
    return pieces[0] if len(pieces) == 1 else np.concatenate([np.zeros(0, np.int32), *pieces])
