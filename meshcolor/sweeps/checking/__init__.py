"""`check=True`: trial runs on copies of the arrays, in which every read and write is watched.

`trial.py` runs a user's function on an `arena.py` of copies. `shadow.py` notes who touched each
entry, and `verdict.py` tells races from harmless sharing. The trials of a sweep are in
`classes.py`, and those of `morph` in `steps.py`.
"""

from meshcolor.sweeps.checking.classes import check_sweep

__all__ = ["check_sweep"]
