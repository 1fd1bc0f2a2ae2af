"""What a run of a coloring algorithm reports."""

from typing import NamedTuple, Self


class Statistics(NamedTuple):
    """The counts of one run of an algorithm. The defaults are those of serial first-fit."""

    rounds: int = 1  # passes through the paper's while-loop
    conflicts: int = 0  # items found defective in them
    threads: int = 1  # the most that really colored in one pass, which may be fewer than allowed

    def then(self, later: Self) -> "Statistics":
        """Add the counts of a run on the leftover items. The two first rounds count as one."""
        return Statistics(
            self.rounds + later.rounds - 1,
            self.conflicts + later.conflicts,
            max(self.threads, later.threads),
        )
