"""What a step offers to `adapt` and to a `Remesher`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from meshcolor.adaptation.steps.survey import Survey
from meshcolor.adaptation.tuning import Stage

if TYPE_CHECKING:
    from meshcolor.adaptation.engine.engine import Engine


class Pass(NamedTuple):
    """What the steps know of the pass that they run in."""

    stage: Stage
    longest: float  # the metric length up to which this pass leaves edges unsplit
    survey: Survey  # of the mesh before the pass
    steps: set[str]  # the names of all that run


class Step(NamedTuple):
    """A step. Its two functions call `Engine.rewire` or `Engine.move` with the step's kernel."""

    name: str
    in_pass: Callable[["Engine", Pass], None]  # does its share of a pass
    alone: Callable[["Engine"], None]  # for a `Remesher`: repeats until nothing changes
    needs_sizes: bool
