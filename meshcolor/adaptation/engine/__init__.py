"""The mesh while it changes, and how changes to it are selected, colored and run.

Start at `engine`. It knows no step, and sees each constraint through `constraint`. It runs two
kinds of `changes`: `plans` that `rewiring` carries out, and `moving` vertices. Both work on the
`working_mesh`, whose arrays are a `store`.
"""
