"""What a step reports."""

import dataclasses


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

    step: str
    changed: int
    num_colors: int
    seconds: float
    coloring_seconds: float
    num_cells: int
    worst_quality: float
