"""Uses of numba's internals that only buy speed, and are given up if they fail.

`MESHCOLOR_STOCK_NUMBA=1` turns them all off from the start.
"""

import os
from dataclasses import dataclass

STOCK_NUMBA = os.environ.get("MESHCOLOR_STOCK_NUMBA", "") not in ("", "0")


@dataclass
class Shortcut:
    """Whether a shortcut is in use, and the error for which it was given up."""

    is_on: bool = not STOCK_NUMBA
    failure: Exception | None = None

    def give_up(self, failure: Exception) -> None:
        self.is_on, self.failure = False, failure


SHORT_PIPELINE = Shortcut()  # in `pipeline.py`
BORROWED_THREADS = Shortcut()  # in `runtime/spinning.py`
