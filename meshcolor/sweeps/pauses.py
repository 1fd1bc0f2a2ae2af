"""When a loop around a user's function pauses, so that Python can notice Ctrl-C.

Nothing is known of what an item costs, and reading the clock costs more than many an item. So a
thread looks at the clock after one item, and then ever more seldom for as long as no time passes.
"""

from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import milliseconds

# In milliseconds. At a pause the threads wait for the slowest item, so pauses should be rare.
_BETWEEN_PAUSES = 400
_SPEEDUP = 4


@inlined
def next_pause() -> int:
    """Return the time of the next pause.

    Pauses come at fixed times of the clock, so a long series of short loops pauses too.
    """
    return (milliseconds() // _BETWEEN_PAUSES + 1) * _BETWEEN_PAUSES


@inlined
def look_at_clock(stride: int, last_look: int, longest_stride: int) -> tuple[int, int]:
    """Return how many items to run before the next look, and the time now."""
    now = milliseconds()
    return min(_SPEEDUP * stride, longest_stride) if now - last_look <= 1 else 1, now
