"""What a step reports."""

import dataclasses
import time
from typing import Literal, TypeAlias

from meshcolor.coloring.batches import SortedClasses

Step: TypeAlias = Literal["split", "collapse", "swap", "smooth"]
STEPS: tuple[Step, ...] = ("split", "collapse", "swap", "smooth")  # in the order of a pass


@dataclasses.dataclass(frozen=True, kw_only=True)
class Report:
    """What one step of a `Remesher`, or of `adapt`, did.

    Attributes
    ----------
    step : str
        "swap", "smooth", "split" or "collapse".
    changed : int
        The number of swaps, moves, splits or collapses.
    num_colors : int
        The most classes in any of the step's colorings.
    seconds : float
        The time of the whole step.
    coloring_seconds : float
        The part of it spent on conflicts: finding the changes that overlap, and coloring.
    num_cells : int
        The number of cells afterwards.
    worst_quality : float
        The lowest `quality` afterwards.
    """

    step: Step
    changed: int
    num_colors: int
    seconds: float
    coloring_seconds: float
    num_cells: int
    worst_quality: float


@dataclasses.dataclass
class StepTotals:
    """The running totals of a step."""

    changed: int = 0
    num_colors: int = 0
    coloring_seconds: float = 0.0
    started: float = dataclasses.field(default_factory=time.perf_counter)

    def add_coloring(self, classes: SortedClasses, seconds: float) -> None:
        self.num_colors = max(self.num_colors, len(classes.offsets) - 1)
        self.coloring_seconds += seconds
