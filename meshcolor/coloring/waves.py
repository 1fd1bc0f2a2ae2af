"""A schedule that depends on the input alone: waves run in turn, a wave's blocks at once."""

from typing import Any, NamedTuple, Self

import numpy as np

from meshcolor.coloring.first_fit import WINDOW
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.threads import parts_for, share

# Changing any of these changes the deterministic colors.
LEAST_WORK = 1 << 19  # array entries; less than this is colored in order, on one thread
SAMPLES = 256  # items that are tested to choose between the two kinds of schedule
_WIDE_BLOCK = 1 << 14
_NARROW_BLOCK = 1 << 12  # array entries
_NARROW_BLOCKS = 8
_MOST_WAVES = 1024


class Waves(NamedTuple):
    """`size` items, cut into `num_waves` runs of `width` blocks. Blocks are numbered throughout."""

    size: int
    num_waves: int
    width: int

    @classmethod
    def wide(cls, size: int, extent: int) -> Self:
        """One wave of long blocks. Few items border on another if neighbors have close numbers.

        `extent` is the number of items, or of the resources that they share if those are fewer.
        """
        return cls(size, 1, _power_of_two(extent // _WIDE_BLOCK, least=2))

    @classmethod
    def narrow(cls, size: int, work: int) -> Self:
        """Many short waves. Few items have a neighbor in their wave if numbers are scattered."""
        blocks = work // _NARROW_BLOCK
        width = _power_of_two(blocks // _MOST_WAVES, least=_NARROW_BLOCKS)
        return cls(size, min(max(blocks // width, 1), _MOST_WAVES), width)

    def parts(self, work: int, threads: int | None) -> int:
        return min(parts_for(work, threads), self.width)


def too_many(bordering: int) -> bool:
    """Tell whether so many of the samples border on another block that narrow waves do better."""
    return 3 * bordering > SAMPLES


def _power_of_two(most: int, least: int) -> int:
    return min(1 << max(most, least).bit_length() - 1, WINDOW)


@inlined
def blocks_of(waves: Waves, wave: int, part: int, parts: int) -> range:
    """Return the blocks of a wave that fall to one thread."""
    first = wave * waves.width
    return range(first + waves.width * part // parts, first + waves.width * (part + 1) // parts)


@inlined
def block_bounds(waves: Waves, block: int) -> tuple[Any, Any]:
    return share(waves.size, block, waves.num_waves * waves.width)


@inlined
def sample(waves: Waves, number: int) -> tuple[int, Any]:
    """Return a block of a single wave, and a place in it. Samples spread evenly over both."""
    block = number % waves.width
    first, last = block_bounds(waves, block)
    offset = (last - first) * np.uint64(number) // np.uint64(SAMPLES)
    return block, first + offset
