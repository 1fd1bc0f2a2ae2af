"""A schedule that depends on the input alone: supersteps run in turn, the chunks of one at once."""

from typing import NamedTuple, Self, TypeAlias

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.coloring.first_fit import WINDOW
from meshcolor.runtime.jit import generic, inlined, kernel
from meshcolor.runtime.numba_internals.fan_out import fan_out
from meshcolor.runtime.numba_internals.intrinsics import atomic_add
from meshcolor.runtime.threads import parts_for, pool_for, share

Job: TypeAlias = tuple[object, ...]  # a named tuple of what `color_chunk` reads and writes

# Changing any of these changes the deterministic colors.
LEAST_WORK = 1 << 19  # array entries; less than this is colored in order, on one thread
SAMPLES = 256  # items that are tested to choose between the two kinds of schedule
_WIDE_CHUNK = 1 << 14
_NARROW_CHUNK = 1 << 12  # array entries
_NARROW_CHUNKS = 8
_MOST_SUPERSTEPS = 1024


class Supersteps(NamedTuple):
    """`size` items, cut into `num_supersteps` times `width` chunks, which are numbered from 0."""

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
        """Many short supersteps. With scattered numbers, neighbors seldom share a superstep."""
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


def run_supersteps(job: Job, supersteps: Supersteps, parts: int) -> int:
    """Color all chunks of a job, and return the most threads that took part in one superstep."""
    got_chunks = np.zeros(parts, np.int64)
    handed_out = np.zeros(supersteps.num_supersteps, np.int64)
    return _run_supersteps(pool_for(parts), got_chunks, job, supersteps, handed_out)


@generic
def color_chunk(job: Job, supersteps: Supersteps, superstep: int, chunk: int) -> None:
    """Color a chunk's items, but for those that may conflict with another chunk of the superstep.

    Each kind of job registers its own version.
    """
    raise NotImplementedError


@generic
def finish_superstep(job: Job, supersteps: Supersteps, superstep: int) -> None:
    """Do what a job needs between two supersteps, on one thread. By default that is nothing."""


@kernel
def _run_supersteps(
    pool: int, got_chunks: Int64Array, job: Job, supersteps: Supersteps, handed_out: Int64Array
) -> int:
    most_threads = 1
    for superstep in range(supersteps.num_supersteps):
        _color_chunks(pool, got_chunks, (job, supersteps, superstep, handed_out))
        threads = 0
        for flag in got_chunks:
            threads += flag
        most_threads = max(most_threads, threads)
        finish_superstep(job, supersteps, superstep)
    return most_threads


@fan_out
def _color_chunks(
    part: int, parts: int, job: Job, supersteps: Supersteps, superstep: int, handed_out: Int64Array
) -> int:
    """Color shares of a superstep's chunks until none is left. Return 1 if this part got any.

    A thread that runs a second part finds no share left, so each part that returns 1 is a thread.
    """
    first, width = superstep * supersteps.width, supersteps.width
    number = atomic_add(handed_out, superstep, 1)
    got_chunks = int(number < parts)
    while number < parts:
        for chunk in range(first + width * number // parts, first + width * (number + 1) // parts):
            color_chunk(job, supersteps, superstep, chunk)
        number = atomic_add(handed_out, superstep, 1)
    return got_chunks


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
