"""Mesh adaptation: split, collapse, swap and smooth, in parallel over color classes.

`adapt` runs the `passes` of the loop, and a `Remesher` one step at a time. Each sets up a `job`,
which ends in a `result`. `fitness` tells what the loop may leave alone, and `shortfall` what it
must warn of. `mixed` sets aside the cells that are no simplices, and `tuning` has the thresholds.
Below them:

- `steps`: whether a change is worth making, and what replaces its cavity;
- `constraints`: what the steps must respect, such as curved walls and periodic sides;
- `features`: the corners, ridges and patches of the input;
- `engine`: the mesh while it changes, and how changes are selected, colored and run.
"""
