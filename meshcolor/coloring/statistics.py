"""What a run of a coloring algorithm reports."""

from typing import NamedTuple, Self


class Statistics(NamedTuple):
    """What a run went through. The defaults are those of serial first-fit."""

    rounds: int = 1  # passes through the paper's while-loop
    conflicts: int = 0  # items found defective in them
    threads: int = 1  # the most that colored in one pass: counted, since a worker may come too late

    def then(self, later: Self) -> "Statistics":
        """Add a run on the items that this one left over, as if they had shared round one."""
        return Statistics(
            self.rounds + later.rounds - 1,
            self.conflicts + later.conflicts,
            max(self.threads, later.threads),
        )
