"""A schedule that depends on the input alone: supersteps run in turn, the chunks of one at once."""

from typing import NamedTuple, Self

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.coloring.first_fit import WINDOW
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import atomic_add
from meshcolor.runtime.threads import parts_for, share

# Changing any of these changes the deterministic colors.
LEAST_WORK = 1 << 19  # array entries; less than this is colored in order, on one thread
SAMPLES = 256  # items that are tested to choose between the two kinds of schedule
_WIDE_CHUNK = 1 << 14
_NARROW_CHUNK = 1 << 12  # array entries
_NARROW_CHUNKS = 8
_MOST_SUPERSTEPS = 1024


class Supersteps(NamedTuple):
    """`size` items, cut into `num_supersteps` runs of `width` chunks. Chunk numbers run on."""

    size: int
    num_supersteps: int
    width: int

    @classmethod
    def wide(cls, size: int, extent: int) -> Self:
        """One superstep of long chunks. Few items are on a border if neighbors have close numbers.

        `extent` is the number of items, or of the resources that they share if those are fewer.
        """
        return cls(size, 1, _power_of_two(extent // _WIDE_CHUNK, least=2))

    @classmethod
    def narrow(cls, size: int, work: int) -> Self:
        """Many short supersteps. With scattered numbers, few items have a neighbor in theirs."""
        chunks = work // _NARROW_CHUNK
        width = _power_of_two(chunks // _MOST_SUPERSTEPS, least=_NARROW_CHUNKS)
        return cls(size, min(max(chunks // width, 1), _MOST_SUPERSTEPS), width)

    def parts(self, work: int, threads: int | None) -> int:
        return min(parts_for(work, threads), self.width)


def are_borders_thick(bordering: int) -> bool:
    """Tell whether so many samples border on another chunk that narrow supersteps do better."""
    return 3 * bordering > SAMPLES


def _power_of_two(most: int, least: int) -> int:
    return min(1 << max(most, least).bit_length() - 1, WINDOW)


@inlined
def take_chunks(
    supersteps: Supersteps, superstep: int, handed_out: Int64Array, parts: int
) -> tuple[int, int]:
    """Return the bounds of the next of a superstep's `parts` shares of chunks: empty at the end.

    A part takes shares until none is left. So each part that gets one is a thread of its own.
    """
    number = atomic_add(handed_out, superstep, 1)
    first, width = superstep * supersteps.width, supersteps.width
    start, stop = min(number, parts), min(number + 1, parts)
    return first + width * start // parts, first + width * stop // parts


@inlined
def count_threads(got_chunks: Int64Array) -> int:
    """Count the threads that took part in a superstep, from what its parts returned."""
    count = 0
    for flag in got_chunks:
        count += flag
    return count


@inlined
def chunk_bounds(supersteps: Supersteps, chunk: int) -> tuple[np.uint64, np.uint64]:
    return share(supersteps.size, chunk, supersteps.num_supersteps * supersteps.width)


@inlined
def sample(supersteps: Supersteps, number: int) -> tuple[int, np.uint64]:
    """Return a chunk of a single superstep, and a place in it. Samples spread evenly over both."""
    chunk = number % supersteps.width
    first, last = chunk_bounds(supersteps, chunk)
    offset = (last - first) * np.uint64(number) // np.uint64(SAMPLES)
    return chunk, first + offset
