"""The options that decide how items are cut into blocks."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from meshcolor.arguments import flag, whole_number
from meshcolor.blocks.sizes import sizes_to_try
from meshcolor.runtime.cores import most_threads
from meshcolor.runtime.threads import default_threads

_REPEATABLE_THREADS = 16  # what blocks are cut for, if they must not depend on the machine


class CutOptions(NamedTuple):
    """The `size`, `threads` and `deterministic` of `color_blocks`, checked and filled in."""

    size: int | None
    sweepers: int  # the threads that the blocks must keep busy
    threads: int  # the most to use now
    deterministic: bool

    @classmethod
    def checked(cls, size: object, threads: object, deterministic: object) -> Self:
        size = None if size is None else whole_number("size", size, least=1)
        threads = default_threads() if threads is None else whole_number("threads", threads, 1)
        deterministic = flag("deterministic", deterministic)
        sweepers = _REPEATABLE_THREADS if deterministic else max(threads, 2)
        return cls(size, sweepers, min(threads, most_threads()), deterministic)

    @property
    def coloring_threads(self) -> int:
        """The most threads to color blocks with. One thread always gives the same colors."""
        return 1 if self.deterministic else self.threads

    def sizes(self, count: int) -> Iterator[int]:
        """Yield the sizes of block to try for `count` items, from the largest down."""
        return iter([self.size]) if self.size else sizes_to_try(count, self.sweepers)
