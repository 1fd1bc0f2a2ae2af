"""Curved walls.

Start at `keeper`, the constraint. It asks a `wall` to put points on curved patches: those of the
user's `geometry`, or those that `fitting` makes and `projection` searches. `sizing` tells
how fine facets must be. Where the `clearance` between walls is small, a `guard` keeps them apart.
"""
