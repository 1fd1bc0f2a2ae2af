"""The steps, in the order in which a pass runs them."""

from collections.abc import Iterable

from meshcolor.adaptation.steps.collapse import COLLAPSE
from meshcolor.adaptation.steps.smooth import SMOOTH
from meshcolor.adaptation.steps.split import SPLIT
from meshcolor.adaptation.steps.swap import SWAP
from meshcolor.arguments import one_of
from meshcolor.errors import InputError

STEPS = {step.name: step for step in (SPLIT, COLLAPSE, SWAP, SMOOTH)}


def choose_steps(steps: object, has_metric: bool) -> set[str]:
    """Check a user's `steps`, and return their names."""
    if steps is None:
        return {name for name, step in STEPS.items() if has_metric or not step.needs_sizes}
    if isinstance(steps, str):
        steps = [name.strip() for name in steps.split(",")]
    if not isinstance(steps, Iterable):
        raise InputError(f"steps must be a list of names, not {type(steps).__name__}")
    if not (names := {one_of("step", name, STEPS) for name in steps}):
        raise InputError(f"steps is empty: choose from {', '.join(STEPS)}")
    return names
